using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Sink;

/// <summary>A task's settings and rules for one of its sources.</summary>
internal sealed class SourceRules(TaskSettings task, InstanceSettings instance, SourceSettings source)
{
    public TaskSettings Task { get; } = task;

    public InstanceSettings Instance { get; } = instance;

    public TaskRules Rules { get; } = instance.Rules.With(source);

    public string Source => Instance.SourceId;

    public bool FollowsBinlog => Task.Mode != TaskMode.Full;

    public static SourceRules Parse(string taskYaml, string sourceYaml, SecretKey key)
    {
        var (task, source) = (TaskFile.Parse(taskYaml, key), SourceFile.Parse(sourceYaml, key));
        return new SourceRules(task, task.FindInstance(source.Id)!, source);
    }

    public bool Wants(TableName name) => Rules.Selection.Wants(name);

    public bool Tracks(string database) => Rules.Selection.Tracks(database);

    public TableName Route(TableName name) => Rules.Router.Route(name);

    /// <summary>The table that an online schema change will replace with this one, if any.</summary>
    public TableName? ShadowOf(TableName name) => RealOf(name, OnlineTableKind.Shadow);

    public TableName? TrashOf(TableName name) => RealOf(name, OnlineTableKind.Trash);

    /// <summary>Marks a change that an event filter ignores or forbids.</summary>
    /// <param name="effect">What the statement did to the source's table, which may be more than the shard sees.</param>
    public void Filter(ShardChange change, TableChange? effect)
    {
        var verdict = change.Database is { } database
            ? Rules.Events.ForDdl(change.Statement, database)
            : Rules.Events.ForDdl(change.Statement, effect ?? change.Table);
        change.Filtered = verdict.Action == EventAction.Ignore;
        if (verdict.Action == EventAction.Error) change.RefusedBy = verdict.Rule;
    }

    private TableName? RealOf(TableName name, OnlineTableKind kind) =>
        Rules.OnlineDdl.Classify(name) is var table && table.Kind == kind ? table.Real : null;
}
