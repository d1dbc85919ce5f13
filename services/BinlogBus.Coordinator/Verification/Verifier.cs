using System.Globalization;
using BinlogBus.Coordinator.Api;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Verification;

/// <summary>One comparison of a task's tables with their shards.</summary>
internal sealed class Verifier(Scope scope)
{
    private const int RowsNamedPerTable = 100;
    private const int RowsNamed = 1000;

    private readonly Settling _settling = new(scope);
    private readonly long _began = scope.Time.GetTimestamp();
    private volatile Stage _stage = new("", 0, 0, 0, 0, new(0));

    /// <summary>Safe for any thread.</summary>
    public VerifyProgress Progress()
    {
        var (table, done, count, earlier, estimated, tally) = _stage;
        var rows = earlier + tally.Rows;
        var rate = Math.Round(rows / Math.Max(scope.Time.GetElapsedTime(_began).TotalSeconds, 1));
        double? left = rate > 0 && estimated > rows ? Math.Ceiling((estimated - rows) / rate) : null;
        return new(table, done, count, rows, estimated, rate, left, _settling.IsWaiting);
    }

    /// <param name="mannerOf">How to compare a group, or null to leave it out.</param>
    /// <param name="findsUnknown">Also look for source tables that the task should have, and does not.</param>
    /// <param name="told">Is given each table's verdict as it comes.</param>
    public async Task<List<TableVerdict>> RunAsync(
        Func<Group, Manner?> mannerOf, bool findsUnknown, Action<TableVerdict>? told, CancellationToken cancellation)
    {
        try
        {
            // Listed first: once the sinks have settled, the task must know each of these that is still there.
            var listed = await ListTablesAsync(cancellation);
            await CatchUpAsync(listed, cancellation);
            var groups = await new StoredGroups(scope).ReadAsync(null, cancellation);
            var unknown = findsUnknown ? await UnknownAsync(listed, groups.Values, cancellation) : [];
            var chosen = groups.Select(entry => (entry.Key, Group: entry.Value, Manner: mannerOf(entry.Value)))
                .Where(entry => entry.Manner is not null).ToList();
            var estimates = await EstimateAsync([.. chosen.Select(entry => entry.Group.Target)], cancellation);

            var (verdicts, rows, room, estimated) = (new List<TableVerdict>(), 0L, RowsNamed, estimates.Values.Sum());
            foreach (var (key, group, manner) in chosen)
            {
                var tally = new Tally(Math.Clamp(room, 1, RowsNamedPerTable));
                _stage = new(group.Target.ToString(), verdicts.Count, chosen.Count, rows, estimated, tally);
                var verdict = await new TableCheck(scope, _settling, key, manner!, tally, cancellation)
                    .RunAsync(group, estimates.GetValueOrDefault(group.Target));
                verdicts.Add(verdict);
                told?.Invoke(verdict);
                (rows, room) = (rows + verdict.Rows, room - verdict.Findings.Count);
            }

            return [.. verdicts, .. unknown];
        }
        catch (NotComparedException error)
        {
            throw ApiException.Refused($"Task '{scope.Task.Name}' cannot be compared now. {error.Message}");
        }
    }

    private async Task<List<(string Source, TableName Name)>> ListTablesAsync(CancellationToken cancellation)
    {
        List<(string Source, TableName Name)> tables = [];
        foreach (var (id, source) in scope.Sources)
        {
            var rows = await source.Server.QueryAsync(
                "SELECT table_schema, table_name FROM information_schema.tables "
                + "WHERE table_type IN ('BASE TABLE', 'SYSTEM VERSIONED')",
                cancellation);
            var names = rows.Select(row => new TableName(row[0]!, row[1]!));
            tables.AddRange(names.Where(source.Rules.Selection.Wants).Select(name => (id, name)));
        }

        return tables;
    }

    private async Task CatchUpAsync(List<(string Source, TableName Name)> tables, CancellationToken cancellation)
    {
        try
        {
            await _settling.SettleAsync(tables.ToLookup(table => table.Source, table => table.Name), cancellation);
        }
        catch (NotComparedException)
        {
            // Each table that this concerns meets it again, and says so.
        }
    }

    private async Task<List<TableVerdict>> UnknownAsync(
        List<(string Source, TableName Name)> listed, IEnumerable<Group> groups, CancellationToken cancellation)
    {
        var known = groups.SelectMany(group => group.Shards.Values).Select(shard => shard.ToString())
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        var unknown = listed.FindAll(table => !known.Contains($"{table.Source}/{table.Name}"));
        return unknown.Count == 0 ? [] :
        [
            .. unknown.Intersect(await ListTablesAsync(cancellation)).Select(table => TableVerdict.Absent(
                $"{table.Source}/{table.Name}",
                "The task's rules take this table, and it has not reached the target. See 'binlogbus query-status'.")),
        ];
    }

    private async Task<Dictionary<TableName, long>> EstimateAsync(HashSet<TableName> tables, CancellationToken cancellation)
    {
        Dictionary<TableName, long> estimates = [];
        foreach (var schema in tables.Select(table => table.Schema).Distinct())
        {
            var sql = "SELECT table_name, IFNULL(table_rows, 0) FROM information_schema.tables "
                + $"WHERE table_schema = {SqlText.Literal(schema)}";
            foreach (var row in await scope.Target.QueryAsync(sql, cancellation))
            {
                if (tables.Contains(new(schema, row[0]!)) && long.TryParse(row[1], CultureInfo.InvariantCulture, out var rows))
                    estimates[new(schema, row[0]!)] = rows;
            }
        }

        return estimates;
    }

    private sealed record Stage(string Table, int Done, int Count, long EarlierRows, long Estimated, Tally Tally);
}
