using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Streams;
using Google.Protobuf;

namespace BinlogBus.Sink.Tests;

public class RecordParserTests
{
    private static readonly Topic Topic = new Topics("test").Binlog("s1");

    [Fact]
    public void A_record_is_read_as_protobuf_reads_it_however_it_is_cut_or_changed()
    {
        var whole = new BinlogRecord
        {
            FormatVersion = Topics.FormatVersion,
            Source = "s1",
            Entries = { new BinlogEntry { Kind = EntryKind.Insert, RowCount = 1, ByteCount = 300 } },
            Rows = ByteString.CopyFromUtf8(new string('r', 300)),
            FileName = "binlog.000001",
            IdleUnixMs = 1_800_000_000_000,
        }.ToByteArray();
        var random = new Random(1);
        for (var round = 0; round < 3000; round++)
        {
            var bytes = whole[..(round <= whole.Length ? round : whole.Length)];

            // The first two bytes are the format's version.
            if (round > whole.Length) bytes[round % 2 == 0 ? random.Next(2, 24) : ^random.Next(1, 24)] = (byte)random.Next(256);
            var arrived = new BusRecord(0, 1, null, bytes);

            Assert.Equal(arrived.ParseOrNull(Topic, BinlogRecord.Parser), RecordParser.ParseOrNull(arrived, Topic));
        }
    }
}
