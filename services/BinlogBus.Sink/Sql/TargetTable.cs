using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Sql;

/// <summary>A table as the target really has it, which may be more or less than the coordinator made.</summary>
internal sealed class TargetTable(TableName name, Table definition, ServerTraits server)
{
    public TableName Name { get; } = name;

    public Table Definition { get; } = definition;

    public ServerTraits Server { get; } = server;

    public byte[] Sql { get; } = Encoding.UTF8.GetBytes(name.Quoted);

    /// <summary>The primary key first.</summary>
    public TableIndex[] UniqueKeys { get; } =
        [.. definition.Indexes.Where(index => index.IsUnique).OrderBy(index => index.Kind != IndexKind.Primary)];

    /// <summary>The table may have changed since it was read.</summary>
    public bool IsStale { get; set; }
}
