using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Coordinator.Tests.Execution;

/// <summary>Which server takes the statements as they are, and which takes the plans. TiDB's plans run on MySQL.</summary>
public enum Pairing { MySqlToMySql, MySqlToTiDb, MySqlToMariaDb, MariaDbToMariaDb, MariaDbToMySql, MariaDbToTiDb }

/// <summary>A table <c>t</c> that is changed by statements in one database, and by plans in another.</summary>
internal sealed class MirroredTable : IAsyncDisposable
{
    private const string Strict = "STRICT_ALL_TABLES,ALLOW_INVALID_DATES";
    private const ulong StrictBit = 1UL << 22;
    private const long Seconds = 1_600_000_000;

    private readonly Catalog _catalog = new(_ => true);
    private readonly string _database = $"s{Guid.NewGuid():N}";
    private StatementContext _context = null!;

    private MirroredTable(TestServer server, TestSession source, TestSession target, TargetDialect? dialect)
    {
        (Server, Source, Target) = (server, source, target);
        Executor = new TargetExecutor(server.Endpoint, [], NullLogger.Instance, dialect);
    }

    public TestServer Server { get; }

    public TestSession Source { get; }

    public TestSession Target { get; }

    public TargetExecutor Executor { get; }

    public TableName Name { get; } = new($"t{Guid.NewGuid():N}", "t");

    public StatementContext Context => _context;

    /// <summary>The source's table, as its statements were tracked.</summary>
    public Table Tracked => _catalog.Find(new(_database, "t"))!;

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static async Task<MirroredTable> OpenAsync(Pairing pairing)
    {
        var from = pairing.ToString().StartsWith("MySql", StringComparison.Ordinal) ? TestFlavor.MySql : TestFlavor.MariaDb;
        var to = pairing is Pairing.MySqlToMariaDb or Pairing.MariaDbToMariaDb ? TestFlavor.MariaDb : TestFlavor.MySql;
        var source = await TestServers.SharedAsync(from, TestRole.Target);
        var target = await TestServers.SharedAsync(to, TestRole.Target);
        var dialect = pairing is Pairing.MySqlToTiDb or Pairing.MariaDbToTiDb ? KnownDialects.TiDb : null;
        var mirror = new MirroredTable(target, await source.OpenSessionAsync(), await target.OpenSessionAsync(), dialect);
        mirror._context = new(ServerTraits.Parse(mirror.Source.Connection.ServerVersion))
        {
            Database = mirror._database,
            TimeZone = "+08:00",
            UnixMicroseconds = Seconds * 1_000_000,
            SqlMode = StrictBit,
        };
        var create = $"CREATE DATABASE {mirror._database} CHARSET utf8mb4";
        mirror._catalog.Apply(create, mirror._context);
        var session = $"SET time_zone = '+08:00', timestamp = {Seconds}, sql_mode = '{Strict}', foreign_key_checks = 0";
        await mirror.Source.ExecuteAsync($"{session}; {create}; USE {mirror._database}");
        await mirror.Target.ExecuteAsync($"{session}; CREATE DATABASE {mirror.Name.Schema}; USE {mirror.Name.Schema}");
        return mirror;
    }

    /// <summary>Creates the table on both sides, with the same rows.</summary>
    public async Task CreateAsync(string definition, string? rows = null, string? handMade = null)
    {
        await TrackAsync($"CREATE TABLE t {definition}");
        if (handMade is not null) await Target.ExecuteAsync($"CREATE TABLE t {handMade}");
        await ApplyAsync(new TargetChange.EnsureTable(Tracked));
        if (rows is null) return;
        var columns = string.Join(
            ", ", Tracked.Columns.Where(column => column.Generated is null).Select(column => SqlText.Identifier(column.Name)));
        await Source.ExecuteAsync($"INSERT INTO t ({columns}) VALUES {rows}");
        await Target.ExecuteAsync($"INSERT INTO t ({columns}) VALUES {rows}");
    }

    /// <summary>Inserts on the source, and copies the rows that this gives to the target.</summary>
    public async Task FillAsync(string insert)
    {
        await Source.ExecuteAsync(insert);
        var columns = Tracked.Columns.Where(column => column.Generated is null).ToList();
        var literals = columns.Select(column => $"QUOTE({(column.Type.Kind == TypeKind.Bit ? "CONCAT" : "")}({Value(column)}))");
        foreach (var row in await Source.QueryAsync($"SELECT {string.Join(", ", literals)} FROM t"))
        {
            var values = row.Zip(columns, (text, column) => column.Type.Kind == TypeKind.Bit ? text!.Trim('\'') : text);
            await Target.ExecuteAsync(
                $"INSERT IGNORE INTO t ({string.Join(", ", columns.Select(column => SqlText.Identifier(column.Name)))}) "
                    + $"VALUES ({string.Join(", ", values)})");
        }
    }

    public async Task LeaveStrictModeAsync()
    {
        _context = _context with { SqlMode = 0 };
        await Source.ExecuteAsync("SET sql_mode = ''");
    }

    /// <summary>Runs a statement on the source. Gives null unless it alters the table.</summary>
    public async Task<TargetChange.AlterTable?> TrackAsync(string statement)
    {
        await Source.ExecuteAsync(statement);
        var outcome = _catalog.Apply(statement, _context);
        Assert.False(outcome is StatementOutcome.Fault, $"{statement}: {outcome}");
        if (outcome is not StatementOutcome.Changed { Change: { Tables: [{ Before: not null, After: not null } table] } change })
            return null;
        return new(table.Before.ToModel(), table.After.ToModel(), [.. table.ColumnOrigins], [.. table.IndexOrigins])
        {
            Session = change.Session,
            EmptiedPartitions = [.. table.EmptiedPartitions],
            Lockstep = true,
        };
    }

    public async Task<TargetPlan> PlanAsync(TargetChange change, TableName? name = null)
    {
        var result = await Executor.PlanAsync(name ?? Name, change, Cancellation);
        Assert.True(result.Plan is not null, result.Refusal?.Message);
        return result.Plan;
    }

    public Task<TargetRefusal?> RunAsync(TargetPlan plan, PlanProgress? progress = null) =>
        Executor.RunAsync(plan, progress ?? PlanProgress.Start, (_, _) => Task.CompletedTask, Cancellation);

    public async Task<TargetPlan> ApplyAsync(TargetChange change, TableName? name = null)
    {
        var plan = await PlanAsync(change, name);
        var refusal = await RunAsync(plan);
        Assert.True(refusal is null, $"{refusal?.Message}\n{string.Join('\n', plan.Steps.Select(step => step.Sql))}");
        return plan;
    }

    public async Task<TargetPlan> AlterAsync(string clauses) => await ApplyAsync((await TrackAsync($"ALTER TABLE t {clauses}"))!);

    public async Task AssertSameRowsAsync()
    {
        var columns = Tracked.Columns.Select(column => $"CONCAT({Value(column)})");
        var query = $"SELECT {string.Join(", ", columns)} FROM t";
        Assert.Equal(Sorted(await Source.QueryAsync(query)), Sorted(await Target.QueryAsync(query)));
    }

    /// <summary>The altered table must be the one that would be created for the source's table now.</summary>
    public async Task AssertSameTableAsync()
    {
        var dialect = await Executor.GetDialectAsync(Cancellation);
        var fresh = Name with { Name = "fresh" };
        var keys = Tracked.ForeignKeys.Select(key => key with { Name = "" });
        var checks = Tracked.Checks.Select(check => dialect.IsMariaDb ? check : check with { Name = "" });
        await ApplyAsync(new TargetChange.EnsureTable(Tracked with { ForeignKeys = [.. keys], Checks = [.. checks] }), fresh);
        var wanted = await Executor.ReadTableAsync(fresh, Cancellation);
        var found = await Executor.ReadTableAsync(Name, Cancellation);
        await Target.ExecuteAsync("DROP TABLE fresh");
        var (expected, actual) = (Lines(wanted!, dialect), Lines(found!, dialect));
        Assert.True(
            expected.SequenceEqual(actual),
            $"Missing: {string.Join('\n', expected.Except(actual))}\nExtra: {string.Join('\n', actual.Except(expected))}");
    }

    public async ValueTask DisposeAsync()
    {
        await Executor.DisposeAsync();
        await Source.DisposeAsync();
        await Target.DisposeAsync();
    }

    private static string Value(Column column) =>
        SqlText.Identifier(column.Name) + (column.Type.Kind == TypeKind.Bit ? " + 0" : "");

    /// <summary>What TiDB's plans leave otherwise than a new table, each time with a notice.</summary>
    private static Column WithoutHistory(Column column) => column with
    {
        Type = column.Type with { Charset = null, Collation = null },
        Generated = column.Generated is { } generated ? generated with { Stored = false } : null,
        AutoIncrement = false,
    };

    /// <summary>A server names the index that it makes for a foreign key after that key.</summary>
    private static string Comparable(TableIndex index, Table table)
    {
        var servesKey = table.ForeignKeys.Any(key => key.Columns.SequenceEqual(index.Parts.Select(part => part.Column)));
        return (index with { Name = servesKey ? "" : index.Name, Implicit = false, Hashed = false }).ToString();
    }

    private static string Sorted(List<string?[]> rows) =>
        string.Join(
            '\n', rows.Select(row => string.Join(" | ", row.Select(cell => cell ?? "NULL"))).Order(StringComparer.Ordinal));

    private static List<object?> Lines(Table table, TargetDialect dialect) =>
    [
        .. table.Columns.Select(column => dialect.IsTiDb ? WithoutHistory(column) : column),
        .. table.Indexes.Select(index => Comparable(index, table)).Order(StringComparer.Ordinal),
        .. table.ForeignKeys.Select(key => (key with { Name = "" }).ToString()).Order(StringComparer.Ordinal),
        .. table.Checks.Select(check => $"{check.Expression} {check.Enforced}").Order(StringComparer.Ordinal),
        table.Partitioning,
        table.Comment,
    ];
}
