using BinlogBus.MySql.Protocol;
using MySqlConnector;

namespace BinlogBus.MySql;

/// <summary>Opens MySqlConnector connections under the same TLS rules as <see cref="WireConnection"/>.</summary>
public static class SqlConnections
{
    /// <summary>An unpooled connection whose commands have no time limit, since DDL may run for hours.</summary>
    public static async Task<MySqlConnection> OpenAsync(ServerEndpoint endpoint, CancellationToken cancellation)
    {
        var policy = endpoint.Tls is { } tls ? new TlsPolicy(endpoint.Host, tls) : null;
        var connection = new MySqlConnection(Settings(endpoint).ConnectionString);
        if (policy is not null) connection.RemoteCertificateValidationCallback = policy.Accepts;

        // MySqlConnector fails if this callback gives no certificate.
        if (policy is { ClientChain.Count: > 0 })
        {
            connection.ProvideClientCertificatesCallback = certificates =>
            {
                certificates.AddRange(policy.ClientChain);
                return ValueTask.CompletedTask;
            };
        }

        try
        {
            await connection.OpenAsync(cancellation);
            return connection;
        }
        catch (Exception error)
        {
            await connection.DisposeAsync();
            cancellation.ThrowIfCancellationRequested();
            if (policy?.Refusal is { } refusal) throw new ConnectionException(ConnectionException.TlsRefused, refusal, error);
            throw;
        }
    }

    private static MySqlConnectionStringBuilder Settings(ServerEndpoint endpoint) => new()
    {
        Server = endpoint.Host,
        Port = (uint)endpoint.Port,
        UserID = endpoint.User,
        Password = endpoint.Password,
        SslMode = endpoint.Tls is null ? MySqlSslMode.None : MySqlSslMode.Required,
        AllowPublicKeyRetrieval = true,
        AllowUserVariables = true,
        AllowLoadLocalInfile = false,
        Pooling = false,
        AutoEnlist = false,
        IgnoreCommandTransaction = true,
        GuidFormat = MySqlGuidFormat.None,
        TreatTinyAsBoolean = false,
        ConnectionTimeout = WireConnection.ConnectSeconds,
        Keepalive = WireConnection.KeepAliveSeconds,
        DefaultCommandTimeout = 0,
        CancellationTimeout = -1,
    };
}
