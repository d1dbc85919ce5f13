namespace BinlogBus.Schema.Parsing;

/// <summary>
/// The clauses of ALTER TABLE, sorted by what they touch, since a server resolves them together and not one by one.
/// CREATE TABLE is an edit of a table that has nothing.
/// </summary>
internal sealed class TableEdit
{
    public List<ColumnSpec> Columns { get; } = [];

    public List<ColumnTweak> Tweaks { get; } = [];

    public List<IndexSpec> Indexes { get; } = [];

    public List<(string From, string To, bool IfExists)> RenamedIndexes { get; } = [];

    public List<(string Name, bool Invisible)> IndexVisibility { get; } = [];

    public List<ForeignKeySpec> ForeignKeys { get; } = [];

    public List<CheckSpec> Checks { get; } = [];

    public List<(string Name, bool Enforced)> CheckEnforcement { get; } = [];

    public List<DropSpec> Drops { get; } = [];

    public CharsetSpec Charset { get; set; } = new();

    public CharsetSpec? ConvertTo { get; set; }

    public string? Comment { get; set; }

    public string? Engine { get; set; }

    public bool? SystemVersioned { get; set; }

    public bool? IsSequence { get; set; }

    public ApplicationPeriod? Period { get; set; }

    public bool DropsPeriod { get; set; }

    public PartitionEdit? Partitions { get; set; }

    public TableName? NewName { get; set; }

    public bool OnlyRenames { get; set; }

    /// <summary>The server does not write the table's definition afresh.</summary>
    public bool KeepsDefinition { get; set; }

    /// <summary>What follows ALGORITHM, in upper case.</summary>
    public string? Algorithm { get; set; }

    /// <summary>The table that a partition is exchanged with, made into, or made from.</summary>
    public Touch? OtherTable { get; set; }

    public bool RowsUnlogged { get; set; }

    /// <summary>New names by old, for the columns that CHANGE or RENAME COLUMN names.</summary>
    public Dictionary<string, string> RenamedColumns()
    {
        var renames = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var column in Columns.Where(column => column.Replaces is not null))
        {
            renames.TryAdd(column.Replaces!, column.Column.Name);
        }

        foreach (var tweak in Tweaks.Where(tweak => tweak.NewName is not null)) renames.TryAdd(tweak.Name, tweak.NewName!);
        return renames;
    }
}

/// <summary>CHARACTER SET, COLLATE and BINARY as written. Either name may be <c>default</c>.</summary>
internal sealed record CharsetSpec(string? Charset = null, string? Collation = null, bool Binary = false)
{
    public const string Default = "default";

    public bool IsEmpty => Charset is null && Collation is null && !Binary;
}

/// <summary>A column as written: its character set, final type and default still depend on its table.</summary>
internal sealed class ColumnSpec(Column column)
{
    public Column Column { get; set; } = column;

    public CharsetSpec Charset { get; set; } = new();

    /// <summary>The n of TEXT(n) or BLOB(n).</summary>
    public long? Capacity { get; set; }

    public List<Constant> Members { get; set; } = [];

    public Expr? Default { get; set; }

    public bool SaysNull { get; set; }

    /// <summary>MariaDB's check in the column's own definition.</summary>
    public string? Check { get; set; }

    /// <summary>The column that CHANGE or MODIFY names.</summary>
    public string? Replaces { get; set; }

    /// <summary>IF EXISTS with <see cref="Replaces"/>, else IF NOT EXISTS.</summary>
    public bool Conditional { get; set; }

    /// <summary>The column that it is put after; empty for FIRST.</summary>
    public string? After { get; set; }
}

/// <summary>ALTER COLUMN or RENAME COLUMN.</summary>
internal sealed record ColumnTweak(string Name, bool IfExists)
{
    public string? NewName { get; init; }

    public Expr? Default { get; init; }

    public bool? Invisible { get; init; }
}

/// <summary>An index whose name is empty if the server is to choose one.</summary>
internal sealed record IndexSpec(TableIndex Index, bool IfNotExists = false, bool WithoutOverlaps = false);

/// <summary>A foreign key whose name and parent columns are empty if the server is to choose them.</summary>
internal sealed record ForeignKeySpec(ForeignKey Key, bool IfNotExists, IndexSpec Index);

internal sealed record CheckSpec(CheckConstraint Check, bool IfNotExists = false);

internal enum DropKind { Column, Index, ForeignKey, Check, Constraint }

internal sealed record DropSpec(DropKind Kind, string Name, bool IfExists);

internal abstract record PartitionEdit
{
    /// <summary>PARTITION BY, or with null REMOVE PARTITIONING.</summary>
    public sealed record Replace(Partitioning? Partitioning) : PartitionEdit;

    public sealed record Add(IReadOnlyList<Partition> Partitions, int Count, bool IfNotExists) : PartitionEdit;

    public sealed record Drop(IReadOnlyList<string> Names, bool IfExists) : PartitionEdit;

    /// <summary>No names means ALL.</summary>
    public sealed record Truncate(IReadOnlyList<string> Names) : PartitionEdit;

    public sealed record Coalesce(int Count) : PartitionEdit;

    public sealed record Reorganize(IReadOnlyList<string> Names, IReadOnlyList<Partition> Into) : PartitionEdit;
}
