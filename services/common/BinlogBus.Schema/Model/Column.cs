namespace BinlogBus.Schema;

public sealed record Column(string Name, ColumnType Type)
{
    public bool Nullable { get; init; } = true;

    /// <summary>Null for no default, and for <c>DEFAULT NULL</c>.</summary>
    public ColumnDefault? Default { get; init; }

    public bool OnUpdateNow { get; init; }

    public bool AutoIncrement { get; init; }

    public Generation? Generated { get; init; }

    public bool Invisible { get; init; }

    public string Comment { get; init; } = "";

    /// <summary>The column's part in the period of a system-versioned table.</summary>
    public RowPeriod Period { get; init; }

    /// <summary>The column after a statement that does not name it, but makes the server write the table's definition afresh.</summary>
    public Column CarriedOver() => Tracking.Defaults.CarriedOver(this);
}

public enum RowPeriod { None, RowStart, RowEnd }

public enum DefaultKind
{
    /// <summary>The value as the server would show it, unquoted: <c>-1.50</c>, <c>it's</c>. A TIMESTAMP is in UTC.</summary>
    Literal,

    /// <summary>Hex digits: the value of a BIT or of a column of bytes.</summary>
    Bytes,

    /// <summary>CURRENT_TIMESTAMP or a synonym.</summary>
    Now,

    /// <summary>SQL text in normal form, without the outer parentheses.</summary>
    Expression,
}

public sealed record ColumnDefault(DefaultKind Kind, string Text = "");

/// <summary>How a generated column is computed. The expression is SQL text in normal form.</summary>
public sealed record Generation(string Expression, bool Stored);
