using System.Globalization;
using System.Text;
using BinlogBus.MySql;
using BinlogBus.Schema;
using MySqlConnector;

namespace BinlogBus.Coordinator.Checks;

/// <summary>One connection to a server that is being checked. It only reads.</summary>
internal sealed class ServerProbe : IAsyncDisposable
{
    private const int StatementsInOneTrip = 200;

    private const string VariablesQuery = """
        SHOW GLOBAL VARIABLES WHERE Variable_name IN (
          'version', 'server_id', 'server_uuid', 'hostname', 'port', 'datadir', 'log_bin', 'binlog_format', 'binlog_row_image',
          'gtid_mode', 'log_slave_updates', 'log_replica_updates', 'binlog_expire_logs_seconds',
          'read_only', 'max_connections', 'lower_case_table_names', 'innodb_native_foreign_keys')
        """;

    private readonly MySqlConnection _connection;
    private readonly CancellationToken _cancellation;
    private Dictionary<string, string> _variables = [];

    private ServerProbe(MySqlConnection connection, CancellationToken cancellation)
    {
        _connection = connection;
        _cancellation = cancellation;
    }

    public ServerTraits Traits { get; private set; } = null!;

    public Grants Grants { get; private set; } = null!;

    /// <summary>The account as SQL text, for a GRANT statement in a remedy.</summary>
    public string Account { get; private set; } = "";

    /// <summary>Equal for two addresses of one server.</summary>
    public string Identity => $"{this["server_uuid"]} {this["server_id"]} {this["hostname"]} {this["port"]} {this["datadir"]}";

    /// <summary>A global variable, or "" if the server has none of that name.</summary>
    public string this[string variable] => _variables.GetValueOrDefault(variable, "");

    public static async Task<ServerProbe> OpenAsync(ServerEndpoint endpoint, CancellationToken cancellation)
    {
        var probe = new ServerProbe(await SqlConnections.OpenAsync(endpoint, cancellation), cancellation);
        try
        {
            // The short wait keeps a check from queueing behind a long ALTER TABLE.
            var user = (await probe.QueryAsync(
                "SET time_zone = '+00:00', sql_mode = '', sql_quote_show_create = 1, lock_wait_timeout = 2; SELECT CURRENT_USER()"))[0][0];
            var at = user.LastIndexOf('@');
            probe.Account = at < 0 ? SqlText.Literal(user) : $"{SqlText.Literal(user[..at])}@{SqlText.Literal(user[(at + 1)..])}";
            probe._variables = (await probe.QueryAsync(VariablesQuery)).ToDictionary(row => row[0], row => row[1]);
            probe.Traits = ServerTraits.Parse(probe["version"]);
            probe.Grants = new Grants((await probe.TryQueryAsync("SHOW GRANTS")).Rows.Select(row => row[0]));
            return probe;
        }
        catch
        {
            await probe.DisposeAsync();
            throw;
        }
    }

    public long? Number(string variable) => long.TryParse(this[variable], CultureInfo.InvariantCulture, out var number)
        ? number
        : null;

    public bool IsOn(string variable) => this[variable] is "ON" or "1";

    /// <summary>The rows as text, with "" for NULL.</summary>
    public async Task<List<string[]>> QueryAsync(string sql)
    {
        await using var command = new MySqlCommand(sql, _connection);
        await using var reader = await command.ExecuteReaderAsync(_cancellation);
        while (reader.FieldCount == 0)
        {
            if (!await reader.NextResultAsync(_cancellation)) return [];
        }

        return await ReadRowsAsync(reader);
    }

    /// <summary>A statement that the server may refuse. A lost connection still throws.</summary>
    public async Task<Answer> TryQueryAsync(string sql) => (await TryQueryEachAsync([sql]))[0];

    /// <summary>An answer for each statement, in few round trips.</summary>
    public async Task<List<Answer>> TryQueryEachAsync(IReadOnlyList<string> statements)
    {
        List<Answer> answers = [];
        while (answers.Count < statements.Count)
        {
            var end = Math.Min(answers.Count + StatementsInOneTrip, statements.Count);
            try
            {
                await using var command = new MySqlCommand(string.Join(";\n", statements.Take(answers.Count..end)), _connection);
                await using var reader = await command.ExecuteReaderAsync(_cancellation);
                do
                {
                    answers.Add(new Answer(await ReadRowsAsync(reader), null));
                }
                while (await reader.NextResultAsync(_cancellation));
            }
            catch (MySqlException e) when (e.Number > 0 && !ServerErrors.IsConnectionLost(e))
            {
                // The server runs nothing after a statement that fails.
                answers.Add(new Answer([], e));
            }
        }

        return answers;
    }

    public ValueTask DisposeAsync() => _connection.DisposeAsync();

    private async Task<List<string[]>> ReadRowsAsync(MySqlDataReader reader)
    {
        List<string[]> rows = [];
        while (await reader.ReadAsync(_cancellation))
        {
            rows.Add([.. Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue).Select(value =>
                value is byte[] bytes
                    ? Encoding.UTF8.GetString(bytes)
                    : Convert.ToString(value, CultureInfo.InvariantCulture) ?? "")]);
        }

        return rows;
    }
}

/// <summary>A statement's rows, or why the server refused it.</summary>
internal sealed record Answer(List<string[]> Rows, MySqlException? Refusal)
{
    public bool IsDenied => Refusal?.Number is 1044 or 1142 or 1143 or 1227;
}
