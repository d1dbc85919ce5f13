using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>What the binlog says of a table before its rows. A reader gives the same object while the table stays the same.</summary>
public sealed class TableMap
{
    private readonly int _columnsAt;
    private RowDecoder? _decoder;

    internal TableMap(byte[] content, ServerTraits server, Func<TableName, bool> wants)
    {
        var reader = new ByteReader(content);
        var schema = reader.ShortText();
        reader.Take(1);
        Name = new TableName(schema, reader.ShortText());
        reader.Take(1);
        (Content, Server, IsWanted, _columnsAt) = (content, server, wants(Name), content.Length - reader.Rest.Length);
    }

    public TableName Name { get; }

    /// <summary>Free for the reader's caller, to keep what it has worked out for this table.</summary>
    public object? Tag { get; set; }

    /// <summary>The source logs with <c>binlog_row_metadata = FULL</c>.</summary>
    internal bool HasFullMetadata => Columns.All(column => column.Name is not null);

    internal byte[] Content { get; }

    internal ServerTraits Server { get; }

    internal bool IsWanted { get; }

    // Parsed only on demand, so that an unknown type in an unwanted table does no harm.
    internal MapColumn[] Columns => field ??= MapColumnParser.Parse(Content.AsSpan(_columnsAt), Server.IsMariaDb);

    /// <summary>
    /// The table as FULL metadata gives it, or null without that. It has the primary key but no other index, no default
    /// and no generation. MariaDB logs UUID and INET columns as BINARY.
    /// </summary>
    public Table? ToTable() => HasFullMetadata ? GuessTable() : null;

    /// <summary>
    /// A table that decodes the rows, for showing them. Without metadata its columns are called <c>@1</c>, <c>@2</c>, ...,
    /// its numbers are signed and its text has no character set.
    /// </summary>
    public Table GuessTable() => TableInference.Infer(Columns);

    /// <summary>Why a definition cannot be that of these rows, or null if it can.</summary>
    internal string? FindMismatch(Table table) => TableFit.FindMismatch(Columns, table, Server.IsMariaDb);

    internal RowDecoder DecoderFor(Table table) =>
        ReferenceEquals(_decoder?.Table, table) ? _decoder : _decoder = new RowDecoder(this, table);
}
