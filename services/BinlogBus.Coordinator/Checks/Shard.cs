using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>A source's table that the task wants, and where it goes.</summary>
internal sealed class Shard(SourceSurvey source, TableName name, TableName target, string engine)
{
    public SourceSurvey Source => source;

    public TableName Name => name;

    public TableName Target => target;

    public string Engine => engine;

    /// <summary>Null if it could not be read.</summary>
    public Table? Definition { get; set; }

    /// <summary>The column that <c>partition id</c> maps.</summary>
    public Column? Mapped { get; set; }

    public IReadOnlyList<OriginColumn> OriginColumns => field ??= source.Rules.Router.OriginColumns(name);

    /// <summary>The primary key, if it is one integer column.</summary>
    public Column? IntegerKey =>
        Definition?.PrimaryKey?.Parts is [{ Column: { } column }] && Definition.FindColumn(column) is { Type.IsInteger: true } key
            ? key
            : null;

    /// <summary>The least and the greatest value of its integer primary key, if they were needed and it has rows.</summary>
    public (Int128 Low, Int128 High)? Keys { get; set; }

    public override string ToString() => $"{source.Id}/{name}";
}
