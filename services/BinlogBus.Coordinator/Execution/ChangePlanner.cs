using System.Security.Cryptography;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Execution;

/// <summary>Looks at what the target has, and plans one change to it.</summary>
internal sealed class ChangePlanner(
    TargetSession session, TargetDialect dialect, TableName target, CancellationToken cancellation)
{
    // The bits of STRICT_TRANS_TABLES and STRICT_ALL_TABLES.
    private const ulong StrictModes = (1UL << 21) | (1UL << 22);

    /// <exception cref="RefusedChangeException">The target cannot take the change.</exception>
    public async Task<TargetPlan> PlanAsync(TargetChange change) => change switch
    {
        TargetChange.CreateDatabase create =>
            Plan(Repeatable(dialect.CreateDatabase(target.Schema, CollationOf(create.Charset, create.Collation)))),
        TargetChange.AlterDatabase alter => AlterDatabase(CollationOf(alter.Charset, alter.Collation)),
        TargetChange.DropDatabaseIfEmpty =>
            Plan(new PlanStep($"DROP DATABASE IF EXISTS {target.Quoted}") { Kind = StepKind.DropEmptyDatabase }),
        TargetChange.EnsureTable ensure => await EnsureAsync(ensure),
        TargetChange.AlterTable alter => await AlterAsync(alter),
        TargetChange.TruncateTable => await ExistsAsync(target) ? Plan(Repeatable($"TRUNCATE TABLE {target.Quoted}")) : Plan(),
        TargetChange.DropTable => await ExistsAsync(target)
            ? Plan(new PlanStep($"DROP TABLE IF EXISTS {target.Quoted}"))
            : Plan(),
        TargetChange.RenameTable rename => await ExistsAsync(target) ? Plan(Rename(target, rename.To)) : Plan(),
        TargetChange.RunStatements run => Plan([.. run.Statements.SelectMany(UserSteps)]),
        _ => throw new ArgumentOutOfRangeException(nameof(change), change, "This kind of change is not known."),
    };

    private static PlanStep Repeatable(string sql) => new(sql) { Kind = StepKind.Repeatable };

    private static PlanStep Rename(TableName from, TableName to) =>
        new($"RENAME TABLE {from.Quoted} TO {to.Quoted}") { Database = to.Schema };

    private static SqlFlavor? ConversionRules(StatementSession? source) => source?.Flavor switch
    {
        SourceFlavor.Mysql when (source.SqlMode & SqlModes.MySqlTimeTruncateFractional) == 0 => SqlFlavor.MySql,
        SourceFlavor.Mariadb when (source.SqlMode & SqlModes.MariaDbTimeRoundFractional) == 0 => SqlFlavor.MariaDb,
        _ => null,
    };

    private TargetPlan Plan(params PlanStep[] steps) =>
        new(RandomNumberGenerator.GetHexString(16, lowercase: true), target, [.. steps]);

    private IEnumerable<PlanStep> UserSteps(string text)
    {
        try
        {
            return Ddl.Split(text, new(dialect.Server))
                .Select(sql => new PlanStep(sql) { Kind = StepKind.User, Database = target.Schema });
        }
        catch (DdlException error)
        {
            throw new RefusedChangeException(
                $"The statement cannot be read. {error.Message}", RefusedChangeException.ReplaceOrSkip);
        }
    }

    private string CollationOf(string charset, string collation) =>
        collation.Length > 0 || charset.Length == 0 ? collation : Charsets.DefaultCollation(charset, dialect.Server);

    private async Task<bool> ExistsAsync(TableName table) =>
        await session.ShowAsync(table, cancellation) is { } shown && !shown.IsNamesakeOf(table, session.Server);

    private TargetPlan AlterDatabase(string collation) => collation.Length == 0
        ? Plan()
        : Plan(Repeatable(dialect.AlterDatabase(target.Schema, collation)) with { Database = target.Schema });

    private async Task<ShownTable?> ShowTargetAsync()
    {
        var shown = await session.ShowAsync(target, cancellation);
        if (shown is null || !shown.IsNamesakeOf(target, session.Server)) return shown;
        throw new RefusedChangeException(
            $"TiDB's names ignore case, so {target} would share the table {shown.Name}.",
            "Route the source table to another name, or rename the table on the target, then `resume-task`.");
    }

    private async Task<TargetPlan> EnsureAsync(TargetChange.EnsureTable ensure)
    {
        if (await ShowTargetAsync() is not null)
        {
            return Plan() with { Origin = TableOrigin.Existing, Notices = [$"The target already has {target}, which is used as it is."] };
        }

        if (ensure.Parked is { } parked && await ExistsAsync(parked))
            return Plan(Rename(parked, target)) with { Origin = TableOrigin.Adopted };

        var mapped = dialect.Map(ensure.Table, ensure.StandIns);
        if (mapped.Obstacles.Count > 0)
        {
            throw new RefusedChangeException(
                $"{target} cannot be created. {string.Join(" ", mapped.Obstacles)}",
                "Create the table on the target by hand, with types that can hold its values, then `resume-task`.");
        }

        var create = new PlanStep(dialect.CreateTable(target, mapped)) { Kind = StepKind.Create, Database = target.Schema };
        return Plan(create) with { Origin = TableOrigin.Created, Notices = mapped.Notices };
    }

    private async Task<TargetPlan> AlterAsync(TargetChange.AlterTable alter)
    {
        var shown = await ShowTargetAsync() ?? throw new RefusedChangeException(
            $"The target has no table {target} to change.",
            "Create it in its new shape with `binlog replace`, then copy its shards with `resync`.");
        var actual = await new ShownDetails(target, session.Server, sql => session.QueryAsync(sql, cancellation))
            .MendAsync(Ddl.ParseCreateTable(shown.Definition, session.Server, target.Schema));
        var source = alter.Session is { UnixUs: not 0 } ? alter.Session : null;
        var delta = new TableDelta(alter.Before, alter.After, alter.ColumnOrigins, alter.IndexOrigins)
        {
            EmptiedPartitions = alter.EmptiedPartitions,
            UtcOffset = TimeSpan.FromSeconds(source?.UtcOffsetSeconds ?? 0),
            Strict = source is null || (source.SqlMode & StrictModes) != 0,
            Source = ConversionRules(source),
            Lockstep = alter.Lockstep,
            StandInsBefore = alter.StandInsBefore,
            StandInsAfter = alter.StandInsAfter,
        };

        await session.AssumeAsync(source, lenient: false, cancellation);
        if (AlterPlanner.BoundsToEvaluate(delta, actual) is { Count: > 0 } formulas)
        {
            var values = (await session.QueryAsync($"SELECT {string.Join(", ", formulas)}", cancellation))[0];
            delta = delta with { Bounds = formulas.Zip(values).ToDictionary(pair => pair.First, pair => pair.Second ?? "NULL") };
        }

        var planned = AlterPlanner.Plan(dialect, target, actual, delta);
        var steps = planned.Steps.Select(step => step.Repeatable ? Repeatable(step.Sql) : new(step.Sql) { Lenient = step.Lenient });
        var plan = Plan([.. steps]) with { Notices = planned.Notices, Session = source };
        foreach (var doubt in planned.Doubts) plan = await WeighAsync(plan, doubt, alter.Lockstep);
        foreach (var column in alter.CaughtUp.Select(actual.FindColumn).OfType<Column>().Where(column => column.Default is null))
        {
            var reason = $"The target lacks the default of column {column.Name}, so the rows of a shard that adds it may hold NULL.";
            plan = await WeighAsync(plan, new($"{SqlText.Identifier(column.Name)} IS NULL", reason), canCopy: true);
        }

        return plan;
    }

    private async Task<TargetPlan> WeighAsync(TargetPlan plan, RowDoubt doubt, bool canCopy)
    {
        if ((await session.QueryAsync($"SELECT 1 FROM {target.Quoted} WHERE {doubt.Condition} LIMIT 1", cancellation)).Count == 0)
            return plan;
        if (canCopy)
            return plan with { NeedsCopy = true, Notices = [.. plan.Notices, $"{doubt.Reason} The table is copied again."] };
        if (doubt.Slight) return plan with { Notices = [.. plan.Notices, $"{doubt.Reason} Check the table with `verify`."] };
        throw new RefusedChangeException(
            doubt.Reason, "Make the change with `binlog replace`, then copy each shard of the table with `resync`.");
    }
}
