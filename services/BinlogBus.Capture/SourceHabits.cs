using System.Globalization;
using BinlogBus.Binlog;
using BinlogBus.Schema;

namespace BinlogBus.Capture;

/// <summary>The settings that give a source's names and statements their meaning, and that its binlog does not state.</summary>
internal sealed record SourceHabits(bool LowerCaseNames, bool? ExplicitDefaultsForTimestamp, string SystemTimeZone)
{
    public static SourceHabits Usual { get; } = new(false, null, "+00:00");

    public static async Task<SourceHabits> AskAsync(Source source, CancellationToken cancellation)
    {
        await using var server = await SourceServer.OpenAsync(source.Endpoint, cancellation);
        return await AskAsync(server, cancellation);
    }

    public static async Task<SourceHabits> AskAsync(SourceServer server, CancellationToken cancellation)
    {
        // The server names its zone only by an abbreviation, and CST is both Chicago and Shanghai.
        var rows = await server.Connection.QueryTextAsync(
            "SELECT TIMESTAMPDIFF(MINUTE, UTC_TIMESTAMP(), CONVERT_TZ(UTC_TIMESTAMP(), '+00:00', 'SYSTEM')) LIMIT 1", cancellation);
        var minutes = int.Parse(rows[0][0] ?? "0", CultureInfo.InvariantCulture);
        var zone = (minutes < 0 ? "-" : "+") + TimeSpan.FromMinutes(minutes).ToString(@"hh\:mm", CultureInfo.InvariantCulture);
        return new(server.Settings.LowerCaseTableNames != 0, server.Settings.ExplicitDefaultsForTimestamp, zone);
    }

    /// <summary>The name as the catalog has it.</summary>
    public TableName Normal(TableName name) =>
        LowerCaseNames ? new(name.Schema.ToLowerInvariant(), name.Name.ToLowerInvariant()) : name;

    public StatementContext ContextOf(BinlogStatement statement) => statement.ToContext() with
    {
        SystemTimeZone = SystemTimeZone,
        ExplicitDefaultsForTimestamp = statement.ExplicitDefaultsForTimestamp ?? ExplicitDefaultsForTimestamp,
        LowerCaseNames = LowerCaseNames,
    };
}
