using System.Buffers;
using System.Text;
using System.Text.Json;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Binlog.Tests;

public sealed class SyntheticFileTests
{
    private const EventType FutureEvent = (EventType)99;
    private const ushort Ignorable = 0x80;

    [Fact]
    public async Task Incidents_and_unknown_events_are_faults_unless_they_are_ignorable()
    {
        var seen = await new BinlogBuilder()
            .Event(FutureEvent, [1], Ignorable)
            .Event(EventType.Incident, [1, 0, 4, .. "full"u8])
            .Begin().Insert(1).Event(FutureEvent, [1]).Event(FutureEvent, [1], Ignorable).Insert(2).Commit()
            .ReadAsync();

        Assert.Equal(["fault", "insert t (1)", "fault", "insert t (2)"], seen.Steps());
        Assert.Collection(
            seen.Where(item => item.Remark is not null),
            incident => Assert.EndsWith("full", incident.Remark!.Message),
            unknown => Assert.Contains("type 99", unknown.Remark!.Message));
    }

    [Theory]
    [InlineData("InnoDB", new string[0])]
    [InlineData("MyISAM", new[] { "fault t" })]
    [InlineData(null, new[] { "notice t" })]
    public async Task Rolled_back_rows_vanish_silently_only_from_a_transactional_table(string? engine, string[] expected)
    {
        var options = BinlogBuilder.AllTables with { FindTable = _ => engine is null ? null : new Table([]) { Engine = engine } };

        var seen = await new BinlogBuilder().Begin().Insert(1).Query("ROLLBACK").ReadAsync(options);

        Assert.Equal(expected, seen.Steps());
    }

    [Fact]
    public void Values_longer_than_one_piece_of_json_are_shown_whole()
    {
        var text = string.Concat(Enumerable.Repeat("é😀", 700_000));
        var (bytes, cells, output) = (Encoding.UTF8.GetBytes(text), new RowWriter(), new ArrayBufferWriter<byte>());
        foreach (var value in new[] { bytes, bytes, [], [0xFF] }) cells.WriteValue(value);
        var images = new RowReader(cells.Written.Span);

        using (var writer = new Utf8JsonWriter(output))
        {
            new RowJson(["t", "b", "e", "bad"], ["longtext character set utf8mb4", "longblob", "text", "text"])
                .WriteImage(writer, ref images);
        }

        var row = JsonElement.Parse(output.WrittenSpan);
        Assert.True(text == row.GetProperty("t").GetString());
        Assert.True(bytes.SequenceEqual(row.GetProperty("b").GetProperty("base64").GetBytesFromBase64()));
        Assert.Equal(("", "/w=="), (row.GetProperty("e").GetString(), row.GetProperty("bad").GetProperty("base64").GetString()));
    }

    [Fact]
    public async Task A_rollback_to_an_unknown_savepoint_is_a_fault()
    {
        var seen = await new BinlogBuilder().Begin().Insert(1).Query("ROLLBACK TO `p`").Insert(2).Commit().ReadAsync();

        Assert.Equal(["fault t", "insert t (2)"], seen.Steps());
    }

    [Fact]
    public async Task A_transaction_that_a_crash_cut_short_gives_nothing()
    {
        using var reader = new BinlogBuilder().Begin().Insert(1).Commit().Begin().Insert(2).Open();

        Assert.Equal(["insert t (1)"], (await Seen.AllAsync(reader)).Steps());
        Assert.True(reader.IsInsideTransaction);
    }

    [Fact]
    public async Task An_unknown_column_type_harms_only_a_wanted_table()
    {
        var file = new BinlogBuilder().Begin().Map("odd", [(FieldType)77], []).Row(1, 1).Insert(2).Commit();

        Assert.Equal(["insert t (2)"], (await file.ReadAsync(BinlogBuilder.AllTables with { Wants = name => name.Name == "t" })).Steps());
        Assert.Equal(BinlogError.Unsupported, (await Assert.ThrowsAsync<BinlogException>(() => file.ReadAsync())).Error);
    }

    [Fact]
    public void Any_flipped_bit_after_the_description_is_caught()
    {
        var file = new BinlogBuilder();
        var first = file.Length;
        var original = file.Begin().Insert(1).Commit().ToArray();

        for (var bit = first * 8; bit < original.Length * 8; bit++)
        {
            var bytes = original.ToArray();
            bytes[bit / 8] ^= (byte)(1 << (bit % 8));
            var error = Record.Exception(() => BinlogFileDump.WriteJsonLines(new MemoryStream(bytes), "f", Stream.Null));
            Assert.True(error is BinlogException { Error: BinlogError.Corrupt }, $"Bit {bit}: {error}");
        }
    }

    [Theory]
    [InlineData(new byte[0], "not a binlog")]
    [InlineData(new byte[] { 0xFD, 0x62, 0x69, 0x6E }, "encrypted")]
    [InlineData(new byte[] { 0xFE, 0x62, 0x69, 0x6E, 1, 2 }, "ends in the middle")]
    public void A_file_that_cannot_be_read_says_why(byte[] content, string reason) => Assert.Contains(
        reason, Assert.Throws<BinlogException>(() => BinlogFileDump.WriteJsonLines(new MemoryStream(content), "f", Stream.Null)).Message);

    [Fact]
    public async Task A_compressed_transaction_must_be_whole()
    {
        var events = new BinlogBuilder(version: null).Begin().Insert(1).Insert(2).Commit().ToArray();

        Assert.Equal(["insert t (1)", "insert t (2)"], (await new BinlogBuilder().Compressed(events).ReadAsync()).Steps());
        await Assert.ThrowsAsync<BinlogException>(() => new BinlogBuilder().Compressed(events[..^1]).ReadAsync());
        await Assert.ThrowsAsync<BinlogException>(() => new BinlogBuilder().Compressed(events[..^27]).ReadAsync());
        await Assert.ThrowsAsync<BinlogException>(() => new BinlogBuilder().Compressed([.. events, .. events]).ReadAsync());
    }

    [Fact]
    public async Task MariaDb_11_tells_the_collations_that_its_character_sets_take()
    {
        var seen = await new BinlogBuilder("11.4.2-MariaDB-log")
            .Query("CREATE TABLE t (a INT)", 131, 1, 45, 0, 46, 0, 128, 7, 0, 0)
            .ReadAsync();

        var context = seen.Single(item => item.IsStep).Statement!.ToContext();
        Assert.Equal(("utf8mb4_bin", 7), (context.CharsetCollations!["utf8mb4"], context.UnixMicroseconds % 1000));
    }

    [Fact]
    public void A_backlog_of_small_transactions_allocates_nothing()
    {
        var file = new BinlogBuilder();
        for (var i = 0; i < 2000; i++) file.Begin().Insert(7).Commit();
        using var reader = file.Open();
        var (table, cells) = (new Table([new Column("a", new ColumnType(TypeKind.TinyInt))]), new RowWriter(1 << 16));
        Read(1000);

        var before = GC.GetAllocatedBytesForCurrentThread();
        Read(1000);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 999);
        Assert.Equal(4000, cells.Length);

        void Read(int rows)
        {
            while (rows > 0 && reader.TryRead())
            {
                if (reader.Item == BinlogItem.Rows) rows -= reader.Rows.Decode(table, cells).RowCount;
            }
        }
    }

    [Fact]
    public void A_refused_event_leaves_the_output_as_it_was()
    {
        using var reader = new BinlogBuilder().Begin().Map("t", [FieldType.Tiny, FieldType.Long], []).Row(2, 1, 2).Commit().Open();
        while (reader.Item != BinlogItem.Rows) Assert.True(reader.TryRead());
        var (table, cells) = (reader.Rows.Map.GuessTable(), new RowWriter());
        cells.WriteNull();

        Assert.Equal(BinlogError.Corrupt, Refusal(table));
        Assert.Equal(BinlogError.TableMismatch, Refusal(new Table([table.Columns[0]])));
        Assert.Equal(BinlogError.TableMismatch, Refusal(table with { SystemVersioned = true }));
        Assert.Equal(1, cells.Length);

        BinlogError Refusal(Table definition) => Assert.Throws<BinlogException>(() => reader.Rows.Decode(definition, cells)).Error;
    }

    [Fact]
    public void Json_may_neither_nest_nor_grow_without_bound()
    {
        var cells = new RowWriter();
        JsonText.WriteValue(Nested(JsonText.MaxDepth, 1), cells);

        Assert.Equal([new string('[', 100) + new string(']', 100)], Seen.TextOf(cells.Written.Span));
        Assert.Contains(
            "nested",
            Assert.Throws<BinlogException>(() => JsonText.WriteValue(Nested(JsonText.MaxDepth + 1, 1), cells)).Message);
        Assert.Contains("grows", Assert.Throws<BinlogException>(() => JsonText.WriteValue(Nested(60, 2), cells)).Message);

        // Every element of an array points at the same inner array.
        static byte[] Nested(int depth, int elements)
        {
            byte[] array = [0, 0, 4, 0];
            for (var level = 1; level < depth; level++)
            {
                var header = 4 + (3 * elements);
                var size = header + array.Length;
                var entries = Enumerable.Repeat<byte[]>([2, (byte)header, 0], elements).SelectMany(entry => entry);
                array = [(byte)elements, 0, (byte)size, (byte)(size >> 8), .. entries, .. array];
            }

            return [2, .. array];
        }
    }
}
