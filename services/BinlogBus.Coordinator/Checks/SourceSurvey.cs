using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>What a source holds, as a task's rules see it.</summary>
internal sealed class SourceSurvey(string id, TaskRules rules, string identity)
{
    public string Id => id;

    public TaskRules Rules => rules;

    public string Identity => identity;

    /// <summary>The databases that the task wants.</summary>
    public List<string> Databases { get; } = [];

    /// <summary>Where those databases themselves go.</summary>
    public List<TableName> TargetDatabases { get; } = [];

    public List<TableName> Wanted { get; } = [];

    /// <summary>The wanted tables that have a route.</summary>
    public List<Shard> Shards { get; } = [];

    public static async Task<SourceSurvey> ReadAsync(ServerProbe server, string id, TaskRules rules, CheckLog log)
    {
        var survey = new SourceSurvey(id, rules, server.Identity);
        survey.Databases.AddRange(
            (await server.QueryAsync("SHOW DATABASES")).Select(row => row[0]).Where(rules.Selection.Tracks));
        var rows = survey.Databases.Count == 0 ? [] : await server.QueryAsync(
            "SELECT table_schema, table_name, table_type, engine FROM information_schema.tables "
            + $"WHERE table_schema IN ({string.Join(", ", survey.Databases.Select(SqlText.Literal))})");

        List<TableName> others = [], working = [];
        List<string> ambiguous = [];
        foreach (var row in rows.OrderBy(row => row[0], StringComparer.Ordinal).ThenBy(row => row[1], StringComparer.Ordinal))
        {
            var name = new TableName(row[0], row[1]);
            if (rules.OnlineDdl.Classify(name) is { Kind: not OnlineTableKind.Real } online && rules.Selection.Wants(online.Real))
            {
                working.Add(name);
            }

            if (!rules.Selection.Wants(name)) continue;
            if (row[2] is not ("BASE TABLE" or "SYSTEM VERSIONED"))
            {
                others.Add(name);
                continue;
            }

            survey.Wanted.Add(name);
            if (RouteOf(name) is { } target) survey.Shards.Add(new Shard(survey, name, target, row[3]));
        }

        survey.TargetDatabases.AddRange(survey.Databases.Select(name => RouteOf(TableName.Database(name))).OfType<TableName>());
        log.WarnEach(ambiguous, CheckItems.Rules, id, "Until then it is not replicated.");
        log.WarnOf(
            others, CheckItems.TableSchema, id, "Views and sequences are not replicated",
            "Create them on the target if you need them.");
        log.WarnOf(
            working, CheckItems.OnlineDdl, id,
            "These are named like the working tables of gh-ost or pt-online-schema-change, and are not replicated",
            "If they are real tables, set 'online-ddl: false'.");
        if (survey.Wanted.Count == 0)
        {
            log.Warn(
                CheckItems.Rules, id, "The task wants none of the tables that the account can see.",
                "Check 'block-allow-list' and the account's SELECT privilege.");
        }

        return survey;

        TableName? RouteOf(TableName name)
        {
            try
            {
                return rules.Router.Route(name);
            }
            catch (AmbiguousRouteException e)
            {
                ambiguous.Add(e.Message);
                return null;
            }
        }
    }
}
