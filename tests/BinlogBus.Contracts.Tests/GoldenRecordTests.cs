using BinlogBus.Contracts.V1;
using Google.Protobuf;
using Google.Protobuf.Reflection;

namespace BinlogBus.Contracts.Tests;

public class GoldenRecordTests
{
    private static readonly MessageDescriptor[] RecordTypes =
    [
        BinlogRecord.Descriptor, CopyChunk.Descriptor, CaptureRequest.Descriptor, CaptureReply.Descriptor, ShardReport.Descriptor,
        ShardDecision.Descriptor, ConfigRecord.Descriptor, CommandRecord.Descriptor, StatusRecord.Descriptor,
    ];

    private static readonly string[][] Golden = [.. File.ReadLines(Path.Combine(AppContext.BaseDirectory, "golden-records.txt"))
        .Where(line => line.Length > 0 && line[0] != '#')
        .Chunk(3)];

    public static TheoryData<int> Numbers => [.. Enumerable.Range(0, Golden.Length)];

    [Theory]
    [MemberData(nameof(Numbers))]
    public void A_record_has_fixed_bytes(int number)
    {
        var type = RecordTypes.Single(type => type.Name == Golden[number][0]);
        var message = JsonParser.Default.Parse(Golden[number][1], type);

        Assert.Equal(Golden[number][2], Convert.ToHexStringLower(message.ToByteArray()));
        Assert.Equal(message, type.Parser.ParseFrom(Convert.FromHexString(Golden[number][2])));
    }

    [Fact]
    public void Every_type_of_record_has_golden_bytes_and_starts_with_its_format_version() => Assert.All(RecordTypes, type =>
    {
        Assert.Contains(Golden, record => record[0] == type.Name);
        Assert.Equal(("format_version", FieldType.UInt32), (type.Fields[1].Name, type.Fields[1].FieldType));
    });

    [Fact]
    public void Topics_have_fixed_names()
    {
        var topics = new Topics("p");
        Topic[] all =
        [
            topics.Config, topics.Status, topics.Commands, topics.DdlReports, topics.DdlDecisions, topics.Work("sink"),
            topics.Binlog("db-1"), topics.Snapshot("db.1"), topics.Requests("db_1"), topics.Replies("é"),
        ];

        Assert.Equal(
            "p.config p.status p.commands p.ddl.reports p.ddl.decisions p.work.sink p.source.db-1.binlog "
            + "p.source.db_2e_1.snapshot p.source.db_5f_1.requests p.source._e9_.replies",
            string.Join(' ', all.Select(topic => topic.Name)));
    }
}
