using BinlogBus.Bus.Kafka;
using BinlogBus.Contracts;

namespace BinlogBus.Bus.Tests;

public sealed class TopicPolicyTests
{
    [Theory]
    [InlineData(TopicKind.Compacted, "cleanup.policy=compact", null)]
    [InlineData(TopicKind.Compacted, "cleanup.policy=delete retention.ms=-1", null)]
    [InlineData(TopicKind.Compacted, "cleanup.policy=delete retention.ms=-1 retention.bytes=1000", "cleanup.policy=compact")]
    [InlineData(TopicKind.Compacted, "cleanup.policy=compact,delete retention.ms=1000", "cleanup.policy=compact")]
    [InlineData(TopicKind.Data, "cleanup.policy=compact", "cleanup.policy=delete")]
    [InlineData(TopicKind.Data, "cleanup.policy=delete max.message.bytes=100000", "1000000 or more")]
    [InlineData(TopicKind.Control, "cleanup.policy=delete max.message.bytes=1000012", null)]
    public void A_topic_made_beforehand_is_checked(TopicKind kind, string settings, string? remedy)
    {
        var found = settings.Split(' ').Select(setting => setting.Split('=')).ToDictionary(pair => pair[0], pair => pair[1]);
        var fault = TopicPolicy.FaultOf(new Topic("t", kind), kind == TopicKind.Compacted, found);
        if (remedy is null)
            Assert.Null(fault);
        else
            Assert.Contains(remedy, fault);
    }
}
