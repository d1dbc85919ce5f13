using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Checks the target's settings, the account's privileges there, and whether it can hold the sources' tables.</summary>
internal sealed class TargetChecks(TaskSettings task, ServerProbe server, ILookup<TableName, Shard> targets, CheckLog log)
{
    private static readonly string[] RowPrivileges = ["SELECT", "INSERT", "UPDATE", "DELETE"];
    private static readonly string[] DdlPrivileges = ["CREATE", "ALTER", "DROP", "INDEX"];

    private bool IgnoresCase => server.Traits.Flavor == SqlFlavor.TiDb || server.Number("lower_case_table_names") > 0;

    /// <param name="databases">Those that the sources' databases themselves go to.</param>
    public async Task RunAsync(IReadOnlyList<TableName> databases)
    {
        CheckPrivileges();
        CheckDatabases(databases);
        CheckSettings();
        CheckNames();
        var existing = await ReadColumnsAsync();
        var collations = await server.QueryAsync(TargetDialect.CollationsQuery(server.Traits));
        CheckNewTables(
            new TargetDialect(server.Traits, collations.Select(row => row[0])),
            [.. targets.Where(group => !existing.Contains(Fold(group.Key)))]);
        CheckColumns(existing);

        // Last, since these statements change the session.
        var answers = await server.TryQueryEachAsync([.. task.SessionStatements()]);
        log.WarnEach(
            task.Session.Keys.Zip(answers).Where(pair => pair.Second.Refusal is not null)
                .Select(pair => $"The target refuses the session variable {pair.First}: {pair.Second.Refusal!.Message}."),
            CheckItems.Version, "", "Correct or remove it under 'session'.");
    }

    private void CheckPrivileges()
    {
        void Report(Action<string, string, string, string> note, string[] needed, IEnumerable<TableName> objects, string purpose)
        {
            var lacking = (
                from name in objects
                from privilege in needed
                where !server.Grants.Allows(privilege, name)
                select (name, privilege)).ToList();
            if (lacking.Count == 0) return;
            var privileges = string.Join(", ", lacking.Select(lack => lack.privilege).Distinct());
            var databases = lacking.Select(lack => lack.name.Schema).Distinct().ToList();
            note(
                CheckItems.TargetPrivilege, "",
                $"To {purpose}, the target's account needs {privileges} on {CheckLog.Some(databases)}.",
                $"Run GRANT {privileges} ON {SqlText.Identifier(databases[0])}.* TO {server.Account}"
                + (databases.Count > 1 ? ", and likewise for the others." : "."));
        }

        Report(log.Error, [.. RowPrivileges, "CREATE"], [TableName.Database(task.MetaSchema)], "keep progress");
        Report(log.Error, RowPrivileges, targets.Select(group => group.Key), "write rows");
        Report(log.Warn, DdlPrivileges, targets.Select(group => group.Key), "create and change tables");
    }

    private void CheckDatabases(IReadOnlyList<TableName> databases)
    {
        var filled = targets.Select(group => group.Key.Schema).ToHashSet();
        log.WarnOf(
            databases.Where(name => !filled.Contains(name.Schema) && !server.Grants.Allows("CREATE", name)).Select(name => name.Schema),
            CheckItems.TargetPrivilege, "", "The task will try to create these empty databases, which the target's account may not do",
            "Add a route with no 'table-pattern' that sends them where their tables go, or grant CREATE on them.");
    }

    private void CheckSettings()
    {
        if (server.IsOn("read_only"))
        {
            log.Warn(
                CheckItems.TargetPrivilege, "", "The target has read_only = ON.",
                "Turn it off, or name the primary as the target.");
        }

        var asked = task.Instances.Sum(instance =>
            instance.WorkersOn(server.Traits.Flavor == SqlFlavor.TiDb) + (task.Mode == TaskMode.Incremental ? 0 : instance.LoadThreads));
        if (server.Number("max_connections") is > 0 and var limit && asked >= limit)
        {
            log.Warn(
                CheckItems.Connections, "",
                $"The task may open more than {asked} connections, and the target's max_connections is {limit}.",
                "Raise it, or lower 'worker-count' and 'pool-size'.");
        }
    }

    private void CheckNames()
    {
        log.WarnEach(
            targets.GroupBy(group => Fold(group.Key), group => group.Key).Where(same => same.Count() > 1)
                .Select(same => $"The target ignores case in names, so {CheckLog.Some(same)} are one table there."),
            CheckItems.TableSchema, "", "Route them to different names, with 'case-sensitive: true'.");
        log.WarnOf(
            targets.SelectMany(group => group)
                .Where(shard => shard.Source.Identity == server.Identity && shard.Source.Rules.Selection.Wants(shard.Target)),
            CheckItems.ServerId, "", "The target is the source's own server, and the task would read back what it writes for",
            "Correct 'target-database', or route them to a database that 'block-allow-list' leaves out.");
    }

    private async Task<ILookup<TableName, (string Name, string Type)>> ReadColumnsAsync()
    {
        var databases = targets.Select(group => SqlText.Literal(group.Key.Schema)).Distinct().ToList();
        var rows = databases.Count == 0 ? [] : await server.QueryAsync(
            "SELECT table_schema, table_name, column_name, data_type FROM information_schema.columns "
            + $"WHERE table_schema IN ({string.Join(", ", databases)})");
        return rows.ToLookup(row => Fold(new TableName(row[0], row[1])), row => (row[2], row[3]));
    }

    private void CheckNewTables(TargetDialect dialect, List<IGrouping<TableName, Shard>> groups)
    {
        // Tables that were parsed once are mapped once.
        var mapped = groups.SelectMany(group => group).Where(shard => shard.Definition is not null)
            .GroupBy(shard => shard.Definition!, shard => shard.Target, ReferenceEqualityComparer.Instance)
            .Select(same => (Result: dialect.Map((Table)same.Key!), Targets: same.Distinct())).ToList();
        IEnumerable<string> Worded(Func<MappedTable, IEnumerable<string>> sentences, string lead) => mapped
            .SelectMany(table => sentences(table.Result), (table, sentence) => (table.Targets, Sentence: sentence))
            .GroupBy(said => said.Sentence)
            .Select(same => $"{lead} {CheckLog.Some(same.SelectMany(said => said.Targets).Distinct())}: {same.Key}");

        log.WarnEach(
            Worded(table => table.Obstacles, $"{dialect.Name} cannot create"), CheckItems.TableSchema, "",
            "Create the table on the target yourself, or leave it out with 'block-allow-list'.");
        log.WarnEach(
            Worded(table => table.Notices, $"{dialect.Name} changes"), CheckItems.TableSchema, "",
            "To choose otherwise, create the table there first.");
    }

    private void CheckColumns(ILookup<TableName, (string Name, string Type)> existing)
    {
        List<string> missing = [], origins = [], narrow = [];
        foreach (var group in targets)
        {
            var columns = existing[Fold(group.Key)].DistinctBy(column => column.Name, StringComparer.OrdinalIgnoreCase)
                .ToDictionary(column => column.Name, column => column.Type, StringComparer.OrdinalIgnoreCase);
            string Absent(IEnumerable<string> names) => CheckLog.Some(names.Distinct().Where(name => !columns.ContainsKey(name)));

            var needed = group.SelectMany(shard => shard.Definition?.Columns ?? []).Select(column => column.Name);
            if (columns.Count > 0 && Absent(needed) is { Length: > 0 } names)
            {
                missing.Add($"{group.Key} exists on the target without the source's {names}.");
            }

            var filled = group.SelectMany(shard => shard.OriginColumns).Select(origin => origin.Column);
            if (columns.Count > 0 && Absent(filled) is { Length: > 0 } extracted)
            {
                origins.Add($"Routes extract values into {extracted}, which {group.Key} does not have on the target.");
            }

            narrow.AddRange(
                from column in @group.Select(shard => shard.Mapped).OfType<Column>().DistinctBy(column => column.Name)
                where columns.GetValueOrDefault(column.Name) is "tinyint" or "smallint" or "mediumint" or "int"
                select $"'partition id' makes values too large for column {column.Name} of {@group.Key}.");
        }

        log.WarnEach(missing, CheckItems.TableSchema, "", "Add what is missing, unless the task has yet to replay that change.");
        log.WarnEach(origins, CheckItems.Rules, "", "Add those columns to the table, and to its unique keys.");
        log.WarnEach(narrow, CheckItems.Rules, "", "Change it to BIGINT on the target.");
    }

    private TableName Fold(TableName name) => IgnoresCase
        ? new(name.Schema.ToUpperInvariant(), name.Name.ToUpperInvariant())
        : name;
}
