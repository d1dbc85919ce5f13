using System.Text;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Capture.Tests;

/// <summary>An entry with its table's name and its row images.</summary>
internal sealed record Seen(BinlogEntry Entry, string Table, List<string> Images)
{
    public override string ToString() => $"{Entry.Kind} {Table} {string.Join(' ', Images)}".TrimEnd();
}

internal static class Images
{
    /// <summary>Each image as its cells' bytes between bars, with nothing for NULL.</summary>
    public static List<string> Of(ReadOnlySpan<byte> rows, RowLayout layout)
    {
        var images = new List<string>();
        var reader = new RowReader(rows);
        while (!reader.AtEnd)
        {
            var cells = new string[layout.ColumnNames.Count];
            for (var i = 0; i < cells.Length; i++) cells[i] = Encoding.Latin1.GetString(reader.Read().Bytes);
            images.Add(string.Join('|', cells));
        }

        return images;
    }
}

/// <summary>Reads the records for one request or subscription, and checks that they form an unbroken chain.</summary>
internal sealed class Tail(CaptureRig rig, string id, StreamPoint from)
{
    private long _offset;

    public StreamPoint Point { get; private set; } = from;

    public List<BinlogRecord> Records { get; } = [];

    public List<Seen> Entries { get; } = [];

    public async Task<BinlogRecord> NextAsync()
    {
        using var reader = rig.Bus.Read(rig.Bus.Topics.Binlog(CaptureRig.SourceId), _offset);
        while (true)
        {
            var read = await reader.ReadAsync(Timeout.InfiniteTimeSpan, rig.Deadline);
            _offset = read!.End;
            var record = read.Parse(BinlogRecord.Parser);
            if (!record.Readers.Any(mine => mine.RequestId == id || mine.Subscription == id)) continue;
            Take(record);
            return record;
        }
    }

    public async Task UntilAsync(Func<BinlogRecord, bool> awaited)
    {
        while (!awaited(await NextAsync()))
        {
        }
    }

    /// <summary>Reads past everything that the source has logged by now.</summary>
    public async Task<List<string>> CatchUpAsync()
    {
        var now = Position.Of((await rig.BaselineAsync()).Point);
        if (Position.Of(Point) < now) await UntilAsync(record => Position.Of(record.Through) >= now);
        return [.. Entries.Where(seen => seen.Entry.Kind != EntryKind.Notice).Select(seen => seen.ToString())];
    }

    /// <summary>A copy's rows with the changes after its position applied, as a sink would.</summary>
    public List<string> Apply(CopySeal seal, List<string> copied)
    {
        var counts = copied.CountBy(row => row).ToDictionary();
        foreach (var (entry, _, images) in Entries.Where(
            seen => seen.Table == seal.Table.Table && seen.Entry.Position > Position.Of(seal.Point)))
        {
            for (var i = 0; i < images.Count; i++)
            {
                var leaves = entry.Kind == EntryKind.Delete || (entry.Kind == EntryKind.Update && i % 2 == 0);
                counts[images[i]] = counts.GetValueOrDefault(images[i]) + (leaves ? -1 : 1);
                Assert.True(counts[images[i]] >= 0, $"The row {images[i]} left at {entry.Position} and was not there.");
            }
        }

        return [.. counts.SelectMany(row => Enumerable.Repeat(row.Key, row.Value)).Order(StringComparer.Ordinal)];
    }

    private void Take(BinlogRecord record)
    {
        var position = Position.Of(Point);
        Assert.Equal(position, Position.Of(record.From));
        var rows = record.Rows.Memory;
        foreach (var entry in record.Entries)
        {
            Assert.True(entry.Position > position);
            position = entry.Position;
            var table = entry.HasRows ? record.Tables[(int)entry.Table] : null;
            var images = table is null ? [] : Images.Of(rows.Span[..(int)entry.ByteCount], record.Layouts[(int)table.Layout]);
            Assert.Equal(entry.RowCount * (entry.Kind == EntryKind.Update ? 2 : 1), images.Count);
            rows = rows[(int)entry.ByteCount..];
            var name = table?.Name ?? entry.Remark?.Tables.FirstOrDefault() ?? entry.SchemaChange?.Tables.FirstOrDefault()?.NameAfter;
            Entries.Add(new Seen(entry, name?.Table ?? "", images));
        }

        Assert.True(rows.IsEmpty);
        Assert.True(Position.Of(record.Through) >= position);
        Point = record.Through;
        Records.Add(record);
    }
}
