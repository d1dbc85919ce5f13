using System.Buffers;
using System.Globalization;
using System.Text.Json;
using BinlogBus.Binlog;
using BinlogBus.Bus;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Api;

/// <summary>Prints a source's binlog topic as JSON lines. What the topic holds twice is printed twice.</summary>
public static class TopicEvents
{
    /// <summary>Ends at what is now the topic's last record, unless it follows.</summary>
    public static async Task WriteAsync(
        IBus bus, string source, EventFilter filter, bool follows, Stream output, CancellationToken cancellation)
    {
        var topic = bus.Topics.Binlog(source);
        var (next, end) = await bus.GetOffsetsAsync(topic, cancellation);
        var lines = new ArrayBufferWriter<byte>();
        await using var json = new Utf8JsonWriter(lines, RowJson.WriterOptions);
        using var reader = bus.Read(topic, next);
        while (follows || next < end)
        {
            if (await reader.ReadAsync(TimeSpan.FromSeconds(5), cancellation) is not { } read)
            {
                // The rest may have been trimmed meanwhile.
                next = Math.Max(next, (await bus.GetOffsetsAsync(topic, cancellation)).First);
                continue;
            }

            next = read.End;
            var record = read.ParseOrNull(topic, BinlogRecord.Parser)
                ?? throw new BusException(
                    $"The record at offset {read.Offset} of {topic} is not a binlog record. Check --topic-prefix.");
            Write(record, read.Offset, filter, json, lines);
            if (lines.WrittenCount == 0)
                continue;
            await output.WriteAsync(lines.WrittenMemory, cancellation);
            await output.FlushAsync(cancellation);
            lines.ResetWrittenCount();
        }
    }

    private static void Write(BinlogRecord record, long offset, EventFilter filter, Utf8JsonWriter json, ArrayBufferWriter<byte> lines)
    {
        var layouts = new RowJson?[record.Layouts.Count];
        var rows = record.Rows.Span;
        foreach (var entry in record.Entries)
        {
            var images = new RowReader(rows[..(int)entry.ByteCount]);
            rows = rows[(int)entry.ByteCount..];
            var position = string.Create(CultureInfo.InvariantCulture, $"{record.FileName}:{entry.FileOffset}");
            var subjects = SubjectsOf(record, entry);
            if (!filter.Takes(position, subjects.Select(name => name.ToModel().ToString())))
                continue;
            for (var line = 0; line < (entry.HasRows ? entry.RowCount : 1); line++)
            {
                BeginLine(json, entry, subjects.FirstOrDefault(), position, offset);
                if (record.Tentative)
                    json.WriteBoolean("tentative", true);
                if (entry.HasRows)
                {
                    var layout = (int)record.Tables[(int)entry.Table].Layout;
                    (layouts[layout] ??= new RowJson(record.Layouts[layout])).WriteChange(json, entry.Kind, ref images);
                }
                else
                {
                    json.WriteString(
                        entry.SchemaChange is null ? "message" : "sql", entry.SchemaChange?.Statement ?? entry.Remark?.Message);
                }

                json.WriteEndObject();
                json.Flush();
                json.Reset();
                lines.Write("\n"u8);
            }
        }
    }

    private static List<ObjectName> SubjectsOf(BinlogRecord record, BinlogEntry entry) =>
        entry.HasRows ? [record.Tables[(int)entry.Table].Name]
        : entry.SchemaChange is { } change
        ? [.. change.Tables.SelectMany(table => new[] { table.NameBefore, table.NameAfter }).OfType<ObjectName>()]
        : [.. entry.Remark?.Tables ?? []];

    private static void BeginLine(Utf8JsonWriter json, BinlogEntry entry, ObjectName? subject, string position, long offset)
    {
        json.WriteStartObject();
        json.WriteString("op", entry.Kind switch
        {
            EntryKind.SchemaChange => "ddl",
            EntryKind.Notice => "notice",
            _ => entry.HasRows ? RowJson.OperationOf(entry.Kind) : "fault",
        });
        if (subject is not null)
            json.WriteString("schema", subject.Schema);
        if (subject is { Table.Length: > 0 })
            json.WriteString("table", subject.Table);
        json.WriteString("position", position);
        json.WriteString("time", DateTimeOffset.FromUnixTimeMilliseconds(entry.CommitUnixMs).UtcDateTime);
        json.WriteNumber("offset", offset);
    }
}
