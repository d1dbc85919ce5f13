namespace BinlogBus.Schema;

/// <summary>A table's definition. It has no name, so that equal shards have equal definitions.</summary>
public sealed record Table(ValueList<Column> Columns)
{
    private readonly Incidental<string> _engine = new("InnoDB");

    /// <summary>The primary key, then unique keys, then the rest; each sort in the order of their names.</summary>
    public ValueList<TableIndex> Indexes { get; init; } = [];

    public ValueList<ForeignKey> ForeignKeys { get; init; } = [];

    public ValueList<CheckConstraint> Checks { get; init; } = [];

    public Partitioning? Partitioning { get; init; }

    /// <summary>What new text columns inherit.</summary>
    public string Charset { get; init; } = "utf8mb4";

    public string Collation { get; init; } = "utf8mb4_bin";

    public string Comment { get; init; } = "";

    /// <summary>Spelled as the server shows it. It takes no part in equality.</summary>
    public string Engine { get => _engine.Value; init => _engine = new(value); }

    /// <summary>
    /// MariaDB keeps the rows' history. If no column has a <see cref="Column.Period"/>, row events carry two more
    /// TIMESTAMP(6) columns after those listed here.
    /// </summary>
    public bool SystemVersioned { get; init; }

    /// <summary>MariaDB's PERIOD FOR. A key WITHOUT OVERLAPS lists the period's end and start as its last parts.</summary>
    public ApplicationPeriod? Period { get; init; }

    /// <summary>A MariaDB sequence, which is a table of one row.</summary>
    public bool IsSequence { get; init; }

    public TableIndex? PrimaryKey => Indexes.FirstOrDefault(index => index.Kind == IndexKind.Primary);

    /// <summary>The column's place, or -1. Column names ignore case.</summary>
    public int IndexOfColumn(string name)
    {
        for (var i = 0; i < Columns.Count; i++)
        {
            if (string.Equals(Columns[i].Name, name, StringComparison.OrdinalIgnoreCase)) return i;
        }

        return -1;
    }

    public Column? FindColumn(string name) => IndexOfColumn(name) is >= 0 and var i ? Columns[i] : null;
}

public sealed record ApplicationPeriod(string Name, string StartColumn, string EndColumn);

public enum IndexKind { Plain, Primary, Unique, FullText, Spatial, Vector }

/// <summary>An index under the name that the server gave it. The primary key is called PRIMARY.</summary>
public sealed record TableIndex(string Name, IndexKind Kind, ValueList<IndexPart> Parts)
{
    private readonly Incidental<bool> _implicit;
    private readonly Incidental<bool> _hashed;
    private readonly Incidental<bool> _clustered;

    public bool Invisible { get; init; }

    public string Comment { get; init; } = "";

    /// <summary>The server made it for a foreign key, and drops it for one that serves as well. Not part of equality.</summary>
    public bool Implicit { get => _implicit.Value; init => _implicit = new(value); }

    /// <summary>MariaDB's long unique key: row events carry one more BIGINT at their end. Not part of equality.</summary>
    public bool Hashed { get => _hashed.Value; init => _hashed = new(value); }

    /// <summary>TiDB stores the rows by this primary key. Not part of equality.</summary>
    public bool Clustered { get => _clustered.Value; init => _clustered = new(value); }

    public bool IsUnique => Kind is IndexKind.Primary or IndexKind.Unique;
}

/// <summary>A column, or with no <see cref="Column"/> an <see cref="Expression"/>.</summary>
public sealed record IndexPart(string? Column)
{
    public string? Expression { get; init; }

    public int? PrefixLength { get; init; }

    public bool Descending { get; init; }
}

/// <summary>NO ACTION is <see cref="Restrict"/>, as it is to InnoDB.</summary>
public enum ReferenceAction { Restrict, Cascade, SetNull, SetDefault }

public sealed record ForeignKey(string Name, ValueList<string> Columns, TableName Parent, ValueList<string> ParentColumns)
{
    public ReferenceAction OnDelete { get; init; }

    public ReferenceAction OnUpdate { get; init; }

    public bool Cascades => OnDelete != ReferenceAction.Restrict || OnUpdate != ReferenceAction.Restrict;
}

public sealed record CheckConstraint(string Name, string Expression, bool Enforced = true)
{
    /// <summary>MariaDB keeps it in the definition of the column that it is named after.</summary>
    public bool OnColumn { get; init; }
}

/// <summary>How rows are spread over partitions.</summary>
/// <param name="Method">SQL text in normal form, such as <c>RANGE (`id`)</c> or <c>LINEAR KEY (`a`)</c>.</param>
/// <param name="Partitions">Every partition, also those that the server named itself.</param>
public sealed record Partitioning(string Method, ValueList<Partition> Partitions)
{
    /// <summary>What follows SUBPARTITION BY, or null.</summary>
    public string? Subpartitioning { get; init; }
}

/// <summary>One partition. <paramref name="Values"/> is what follows VALUES, or empty: <c>LESS THAN (10)</c>.</summary>
public sealed record Partition(string Name, string Values);
