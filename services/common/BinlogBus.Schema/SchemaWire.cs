using BinlogBus.Contracts.V1;

namespace BinlogBus.Schema;

/// <summary>Turns the model into the messages of the bus and back, losing nothing.</summary>
public static class SchemaWire
{
    public static ObjectName ToMessage(this TableName name) => new() { Schema = name.Schema, Table = name.Name };

    public static TableName ToModel(this ObjectName name) => new(name.Schema, name.Table);

    public static RowLayout ToLayout(this Table table) => new()
    {
        ColumnNames = { table.Columns.Select(column => column.Name) },
        ColumnTypes = { table.Columns.Select(column => column.Type.ToLayoutSql()) },
    };

    public static TableDefinition ToMessage(this Table table) => new()
    {
        Columns = { table.Columns.Select(ToMessage) },
        Indexes = { table.Indexes.Select(ToMessage) },
        ForeignKeys = { table.ForeignKeys.Select(ToMessage) },
        Checks = { table.Checks.Select(ToMessage) },
        Partitioning = table.Partitioning is null ? null : ToMessage(table.Partitioning),
        Charset = table.Charset,
        Collation = table.Collation,
        Comment = table.Comment,
        Engine = table.Engine,
        SystemVersioned = table.SystemVersioned,
        Sequence = table.IsSequence,
        Period = table.Period is { } period
            ? new() { Name = period.Name, Start = period.StartColumn, End = period.EndColumn }
            : null,
    };

    /// <exception cref="InvalidDataException">The message names a type or a kind that this version does not know.</exception>
    public static Table ToModel(this TableDefinition table) => new([.. table.Columns.Select(ToModel)])
    {
        Indexes = [.. table.Indexes.Select(ToModel)],
        ForeignKeys = [.. table.ForeignKeys.Select(ToModel)],
        Checks = [.. table.Checks.Select(ToModel)],
        Partitioning = table.Partitioning is null ? null : ToModel(table.Partitioning),
        Charset = table.Charset,
        Collation = table.Collation,
        Comment = table.Comment,
        Engine = table.Engine,
        SystemVersioned = table.SystemVersioned,
        IsSequence = table.Sequence,
        Period = table.Period is { } period ? new(period.Name, period.Start, period.End) : null,
    };

    public static ColumnDefinition ToMessage(this Column column)
    {
        var message = new ColumnDefinition
        {
            Name = column.Name,
            Type = ToMessage(column.Type),
            Nullable = column.Nullable,
            OnUpdateNow = column.OnUpdateNow,
            AutoIncrement = column.AutoIncrement,
            Stored = column.Generated is { Stored: true },
            Invisible = column.Invisible,
            Comment = column.Comment,
            Period = column.Period == RowPeriod.None ? "" : Word(column.Period),
        };
        if (column.Generated is not null) message.GeneratedAs = column.Generated.Expression;
        if (column.Default is { Kind: DefaultKind.Literal } literal) message.DefaultLiteral = literal.Text;
        if (column.Default is { Kind: DefaultKind.Bytes } bytes) message.DefaultHex = bytes.Text;
        if (column.Default is { Kind: DefaultKind.Now }) message.DefaultNow = true;
        if (column.Default is { Kind: DefaultKind.Expression } expression) message.DefaultExpression = expression.Text;
        return message;
    }

    public static Column ToModel(this ColumnDefinition column) => new(column.Name, ToModel(column.Type))
    {
        Nullable = column.Nullable,
        Default = column.DefaultValueCase switch
        {
            ColumnDefinition.DefaultValueOneofCase.DefaultLiteral => new(DefaultKind.Literal, column.DefaultLiteral),
            ColumnDefinition.DefaultValueOneofCase.DefaultHex => new(DefaultKind.Bytes, column.DefaultHex),
            ColumnDefinition.DefaultValueOneofCase.DefaultNow => new(DefaultKind.Now),
            ColumnDefinition.DefaultValueOneofCase.DefaultExpression => new(DefaultKind.Expression, column.DefaultExpression),
            _ => null,
        },
        OnUpdateNow = column.OnUpdateNow,
        AutoIncrement = column.AutoIncrement,
        Generated = column.HasGeneratedAs ? new(column.GeneratedAs, column.Stored) : null,
        Invisible = column.Invisible,
        Comment = column.Comment,
        Period = column.Period.Length == 0 ? RowPeriod.None : Known<RowPeriod>(column.Period),
    };

    public static IndexDefinition ToMessage(this TableIndex index) => new()
    {
        Name = index.Name,
        Kind = Word(index.Kind),
        Parts = { index.Parts.Select(ToMessage) },
        Invisible = index.Invisible,
        Comment = index.Comment,
        Implicit = index.Implicit,
        Hashed = index.Hashed,
        Clustered = index.Clustered,
    };

    public static TableIndex ToModel(this IndexDefinition index) =>
        new(index.Name, Known<IndexKind>(index.Kind), [.. index.Parts.Select(ToModel)])
        {
            Invisible = index.Invisible,
            Comment = index.Comment,
            Implicit = index.Implicit,
            Hashed = index.Hashed,
            Clustered = index.Clustered,
        };

    private static TypeDefinition ToMessage(ColumnType type)
    {
        var message = new TypeDefinition
        {
            Name = Word(type.Kind),
            Unsigned = type.Unsigned,
            Zerofill = type.Zerofill,
            Members = { type.Members },
            Compressed = type.Compressed,
        };
        if (type.Length is { } length) message.Length = length;
        if (type.Scale is { } scale) message.Scale = scale;
        if (type.Charset is { } charset) message.Charset = charset;
        if (type.Collation is { } collation) message.Collation = collation;
        if (type.Srid is { } srid) message.Srid = srid;
        return message;
    }

    private static ColumnType ToModel(TypeDefinition type) => new(Known<TypeKind>(type.Name))
    {
        Length = type.HasLength ? type.Length : null,
        Scale = type.HasScale ? type.Scale : null,
        Unsigned = type.Unsigned,
        Zerofill = type.Zerofill,
        Charset = type.HasCharset ? type.Charset : null,
        Collation = type.HasCollation ? type.Collation : null,
        Members = [.. type.Members],
        Srid = type.HasSrid ? type.Srid : null,
        Compressed = type.Compressed,
    };

    private static IndexPartDefinition ToMessage(IndexPart part)
    {
        var message = new IndexPartDefinition { Descending = part.Descending };
        if (part.Column is not null) message.Column = part.Column;
        else if (part.Expression is not null) message.Expression = part.Expression;
        if (part.PrefixLength is { } length) message.PrefixLength = length;
        return message;
    }

    private static IndexPart ToModel(IndexPartDefinition part) => new(part.HasColumn ? part.Column : null)
    {
        Expression = part.HasExpression ? part.Expression : null,
        PrefixLength = part.HasPrefixLength ? part.PrefixLength : null,
        Descending = part.Descending,
    };

    private static ForeignKeyDefinition ToMessage(ForeignKey key) => new()
    {
        Name = key.Name,
        Columns = { key.Columns },
        Parent = key.Parent.ToMessage(),
        ParentColumns = { key.ParentColumns },
        OnDelete = Word(key.OnDelete),
        OnUpdate = Word(key.OnUpdate),
    };

    private static ForeignKey ToModel(ForeignKeyDefinition key) =>
        new(key.Name, [.. key.Columns], key.Parent.ToModel(), [.. key.ParentColumns])
        {
            OnDelete = Known<ReferenceAction>(key.OnDelete),
            OnUpdate = Known<ReferenceAction>(key.OnUpdate),
        };

    private static CheckDefinition ToMessage(CheckConstraint check) =>
        new() { Name = check.Name, Expression = check.Expression, Enforced = check.Enforced, OnColumn = check.OnColumn };

    private static CheckConstraint ToModel(CheckDefinition check) =>
        new(check.Name, check.Expression, check.Enforced) { OnColumn = check.OnColumn };

    private static PartitioningDefinition ToMessage(Partitioning partitioning)
    {
        var message = new PartitioningDefinition
        {
            Method = partitioning.Method,
            Partitions = { partitioning.Partitions.Select(ToMessage) },
        };
        if (partitioning.Subpartitioning is not null) message.Subpartitioning = partitioning.Subpartitioning;
        return message;
    }

    private static PartitionDefinition ToMessage(Partition partition) =>
        new() { Name = partition.Name, Values = partition.Values };

    private static Partitioning ToModel(PartitioningDefinition partitioning) =>
        new(partitioning.Method, [.. partitioning.Partitions.Select(part => new Partition(part.Name, part.Values))])
        {
            Subpartitioning = partitioning.HasSubpartitioning ? partitioning.Subpartitioning : null,
        };

    private static string Word<T>(T value)
        where T : struct, Enum => value.ToString().ToLowerInvariant();

    private static T Known<T>(string word)
        where T : struct, Enum =>
        Enum.TryParse<T>(word, ignoreCase: true, out var value) && Enum.IsDefined(value)
            ? value
            : throw new InvalidDataException(
                $"A table definition holds '{word}', which this version does not know. Upgrade BinlogBus.");
}
