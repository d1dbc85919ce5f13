using System.Text;
using BinlogBus.Contracts;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Binlog.Tests;

/// <summary>A copy of one item of a reader, with a line of text for it such as <c>insert t (1,a)</c>.</summary>
internal sealed record Seen(BinlogItem Item, StreamPoint Point, ulong FileOffset, string Text)
{
    public Position Position => Position.Of(Point);

    public byte[] Cells { get; init; } = [];

    public bool Partial { get; init; }

    public TableMap? Map { get; init; }

    public BinlogStatement? Statement { get; init; }

    public Remark? Remark { get; init; }

    public bool IsStep => Item < BinlogItem.Boundary;

    /// <summary>Every step and boundary up to the end.</summary>
    public static async Task<List<Seen>> AllAsync(BinlogReader reader, Func<TableName, Table?>? findTable = null)
    {
        List<Seen> seen = [];
        while (await reader.ReadAsync(TestContext.Current.CancellationToken))
        {
            if (reader.Item <= BinlogItem.Boundary) seen.Add(Of(reader, findTable));
        }

        return seen;
    }

    public static Seen Of(BinlogReader reader, Func<TableName, Table?>? findTable = null)
    {
        var seen = new Seen(reader.Item, reader.Point(), reader.FileOffset, reader.Item.ToString().ToLowerInvariant());
        switch (reader.Item)
        {
            case BinlogItem.Rows:
                var rows = reader.Rows;
                var table = findTable?.Invoke(rows.Table) ?? rows.Map.GuessTable();
                var cells = new RowWriter();
                var decoded = rows.Decode(table, cells);
                var images = TextOf(cells.Written.Span).Chunk(table.Columns.Count).Select(image => $"({string.Join(',', image)})").ToList();
                Assert.Equal(images.Count, decoded.RowCount * (decoded.Kind == EntryKind.Update ? 2 : 1));
                return seen with
                {
                    Text = $"{RowJson.OperationOf(decoded.Kind)} {rows.Table.Name} {string.Concat(images)}",
                    Cells = cells.Written.ToArray(),
                    Partial = decoded.Partial,
                    Map = rows.Map,
                };
            case BinlogItem.Statement:
                return seen with { Text = Encoding.Latin1.GetString(reader.Statement.Text.Span), Statement = reader.Statement };
            case BinlogItem.Fault or BinlogItem.Notice:
                return seen with
                {
                    Text = string.Join(' ', [seen.Text, .. reader.Remark.Tables.Select(name => name.Table)]),
                    Remark = reader.Remark,
                };
            default:
                return seen;
        }
    }

    /// <summary>One character for each byte, so that equal text means equal bytes. An absent cell is a question mark.</summary>
    public static List<string> TextOf(ReadOnlySpan<byte> images)
    {
        List<string> cells = [];
        for (var reader = new RowReader(images); !reader.AtEnd;)
        {
            var cell = reader.Read();
            cells.Add(cell.Kind switch
            {
                CellKind.Null => "<null>",
                CellKind.Absent => "?",
                CellKind.JsonPatch => $"patch{Encoding.Latin1.GetString(cell.Bytes)}",
                _ => Encoding.Latin1.GetString(cell.Bytes),
            });
        }

        return cells;
    }
}

internal static class SeenLists
{
    public static string[] Steps(this IEnumerable<Seen> seen) => [.. seen.Where(item => item.IsStep).Select(item => item.Text)];
}
