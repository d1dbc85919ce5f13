namespace BinlogBus.MySql;

/// <summary>Where a database server is and how to sign in to it.</summary>
public sealed record ServerEndpoint(string Host, int Port, string User, string Password)
{
    public TlsSettings? Tls { get; init; }

    /// <summary>Never shows the password, so an endpoint is safe in any message.</summary>
    public override string ToString() => $"{User}@{Host}:{Port}";
}

/// <summary>DM's <c>security:</c> block, with its files read in as PEM text.</summary>
public sealed record TlsSettings(string? CaPem, string? CertificatePem, string? KeyPem)
{
    /// <summary>When not empty, the server's certificate must have one of these common names.</summary>
    public IReadOnlyList<string> AllowedCommonNames { get; init; } = [];

    public override string ToString() => "TLS";
}
