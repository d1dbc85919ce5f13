using System.Data;
using System.Text.RegularExpressions;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Databases;

/// <summary>A server in a scenario's hands. Its statements share one session and the checks another.</summary>
internal sealed partial class Database(TestServer server, Tenure tenure)
{
    private readonly Stack<string> _undo = [];
    private TestSession? _statements;
    private TestSession? _checks;

    public TestServer Server => server;

    public Tenure Tenure => tenure;

    public static string Quote(string name) => $"`{name.Replace("`", "``", StringComparison.Ordinal)}`";

    public async Task ExecuteAsync(string sql)
    {
        if (GlobalSetting().Match(sql) is { Success: true, Groups: [_, { Value: var name }] })
        {
            var before = (await QueryAsync($"SELECT @@GLOBAL.{name}"))[0][0]!;
            _undo.Push($"SET GLOBAL {name} = {(before.All(char.IsAsciiDigit) ? before : $"'{before}'")}");
        }

        _statements = await KeepOpenAsync(_statements);
        await _statements.ExecuteAsync(sql);
    }

    public async Task<List<string?[]>> QueryAsync(string sql)
    {
        _checks = await KeepOpenAsync(_checks);
        return await _checks.QueryAsync(sql);
    }

    public async Task<bool> HasRowAsync(string sql) => (await QueryAsync(sql)).Count > 0;

    public async Task<List<string>> SchemasAsync() => [.. (await QueryAsync("SHOW DATABASES")).Select(row => row[0]!)];

    public async Task<(string File, string Offset)> PositionAsync()
    {
        var row = (await QueryAsync(server.Flavor == TestFlavor.MySql ? "SHOW BINARY LOG STATUS" : "SHOW MASTER STATUS"))[0];
        return (row[0]!, row[1]!);
    }

    public async Task DisconnectAsync()
    {
        foreach (var session in new[] { _statements, _checks }.OfType<TestSession>())
        {
            await session.DisposeAsync();
        }

        _statements = _checks = null;
    }

    /// <summary>Undoes the scenario's global settings, and drops every database but those named.</summary>
    public async Task WipeAsync(IEnumerable<string> kept)
    {
        await DisconnectAsync();
        var drops = (await SchemasAsync()).Except(kept).Select(schema => $"DROP DATABASE {Quote(schema)}");
        await server.ExecuteAsync(string.Join(";\n", ["SET foreign_key_checks = 0", .. _undo, .. drops]));
        await DisconnectAsync();
    }

    private async Task<TestSession> KeepOpenAsync(TestSession? session) =>
        session?.Connection.State == ConnectionState.Open ? session : await server.OpenSessionAsync();

    [GeneratedRegex(@"\ASET GLOBAL (\w+)")]
    private static partial Regex GlobalSetting();
}
