using BinlogBus.Bus.Kafka;

namespace BinlogBus.Bus.Tests;

public sealed class ReassemblerTests
{
    [Fact]
    public void Mixed_repeated_and_lost_fragments_give_whole_messages_only()
    {
        for (var seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            var (log, whole) = Publish(random);
            var read = ReadFrom(log, 0);

            Assert.Equal(whole.Order(), read.Select(Text).Distinct().Order());
            var again = random.Next(read.Count);
            var followed = ReadFrom(log, read[again].Offset).Select(Text).ToHashSet();
            Assert.All(read.Skip(again).Select(Text), text => Assert.Contains(text, followed));
        }
    }

    [Fact]
    public void An_abandoned_message_stops_holding_the_offset_back()
    {
        var messages = new Reassembler();
        messages.Add(0, null, new Fragment(1, 0, 2), [1]);
        Assert.Equal(0, messages.Add(1, null, null, [2])!.Offset);
        Assert.Equal(Reassembler.Patience + 1, messages.Add(Reassembler.Patience + 1, null, null, [2])!.Offset);
    }

    [Fact]
    public void Open_messages_are_bounded()
    {
        var messages = new Reassembler(maxBytes: 25);
        messages.Add(0, null, new Fragment(1, 0, 2), new byte[20]);
        messages.Add(1, null, new Fragment(2, 0, 2), "0123456789"u8.ToArray());
        Assert.Null(messages.Add(2, null, new Fragment(1, 1, 2), [1]));
        Assert.Equal(11, messages.Add(3, null, new Fragment(2, 1, 2), [1])!.Value.Length);
    }

    [Theory]
    [InlineData("")]
    [InlineData("ff/2/2")]
    [InlineData("ff/-1/2")]
    [InlineData("ff/0/4096")]
    [InlineData("zz/0/2")]
    public void A_bad_header_is_no_fragment(string header) => Assert.Null(Fragment.Parse(System.Text.Encoding.ASCII.GetBytes(header)));

    [Fact]
    public void The_header_is_text() => Assert.Equal("00000000000000ff/1/3"u8, new Fragment(255, 1, 3).ToHeader());

    private static string Text(BusRecord record) => Convert.ToHexString(record.Value.Span);

    private static List<BusRecord> ReadFrom(List<(Fragment? Fragment, byte[] Value)> log, long offset)
    {
        var messages = new Reassembler();
        return [.. log.Index().Skip((int)offset)
            .Select(at => messages.Add(at.Index, null, at.Item.Fragment, at.Item.Value)).OfType<BusRecord>()];
    }

    private static (List<(Fragment?, byte[])> Log, List<string> Whole) Publish(Random random)
    {
        Queue<(Fragment?, byte[])>[] producers = [new(), new(), new()];
        var whole = new List<string>();
        for (byte id = 1; id <= 20; id++)
        {
            var count = random.Next(1, 5);
            var parts = Enumerable.Range(0, count).Select(index => new[] { id, (byte)index }).ToList();
            var lost = id > 1 && random.Next(4) == 0 ? random.Next(count) : -1;
            if (lost < 0)
                whole.Add(Convert.ToHexString([.. parts.SelectMany(part => part)]));
            foreach (var index in Enumerable.Range(0, count).Where(index => index != lost))
            {
                for (var copies = random.Next(5) == 0 ? 2 : 1; copies > 0; copies--)
                    producers[id % 3].Enqueue((count == 1 ? null : new Fragment(id, index, count), parts[index]));
            }
        }

        var log = new List<(Fragment?, byte[])>();
        while (producers.Any(producer => producer.Count > 0))
        {
            if (producers[random.Next(3)].TryDequeue(out var record))
                log.Add(record);
        }

        return (log, whole);
    }
}
