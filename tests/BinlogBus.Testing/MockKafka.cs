using System.Runtime.InteropServices;
using System.Text;

namespace BinlogBus.Testing;

/// <summary>
/// librdkafka's mock cluster: one broker on a loopback port, which other processes can reach too. It keeps only about
/// the last 5 MiB of a partition, does not compact, and makes any topic on first use with four partitions.
/// </summary>
public sealed class MockKafka : IDisposable
{
    private const string Library = "librdkafka";
    private const int Broker = 1;
    private const short ProduceRequest = 0;

    private readonly nint _client;
    private nint _cluster;

    static MockKafka() => NativeLibrary.SetDllImportResolver(typeof(MockKafka).Assembly, (name, assembly, paths) =>
    {
        // The plain build needs a libsasl2 that Debian does not have.
        foreach (var build in name == Library ? new[] { "centos8-librdkafka", "alpine-librdkafka" } : [])
        {
            if (NativeLibrary.TryLoad(build, assembly, paths, out var handle))
                return handle;
        }

        return 0;
    });

    private MockKafka()
    {
        var error = new byte[512];
        var settings = ConfNew();
        Check(ConfSet(settings, Text("log_level"), Text("0"), error, error.Length));
        _client = New(0, settings, error, error.Length);
        _cluster = _client == 0 ? 0 : ClusterNew(_client, 1);
        if (_cluster == 0)
            throw new InvalidOperationException($"The mock cluster did not start: {Encoding.UTF8.GetString(error).TrimEnd('\0')}");
        SetInitialRebalanceDelay(_cluster, 0);
        Bootstrap = Marshal.PtrToStringUTF8(Bootstraps(_cluster))!;
    }

    /// <summary>HOST:PORT, for <c>--kafka</c>.</summary>
    public string Bootstrap { get; }

    public static MockKafka Start() => new();

    /// <summary>Drops every connection and refuses new ones. The records stay.</summary>
    public void SetDown() => Check(BrokerSetDown(_cluster, Broker));

    public void SetUp() => Check(BrokerSetUp(_cluster, Broker));

    public void DeleteTopic(string topic) => Check(TopicDelete(_cluster, Text(topic)));

    /// <summary>Answers the next produce requests with these Kafka error codes.</summary>
    public void FailProduceRequests(params int[] errors) => PushRequestErrors(_cluster, ProduceRequest, errors.Length, errors);

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _cluster, 0) is not 0 and var cluster)
        {
            ClusterDestroy(cluster);
            Destroy(_client);
        }
    }

    private static byte[] Text(string text) => Encoding.UTF8.GetBytes(text + '\0');

    private static void Check(int error)
    {
        if (error != 0)
            throw new InvalidOperationException($"The mock cluster answered with error {error}.");
    }

    [DllImport(Library, EntryPoint = "rd_kafka_conf_new")]
    private static extern nint ConfNew();

    [DllImport(Library, EntryPoint = "rd_kafka_conf_set")]
    private static extern int ConfSet(nint settings, byte[] name, byte[] value, byte[] error, nint errorSize);

    [DllImport(Library, EntryPoint = "rd_kafka_new")]
    private static extern nint New(int type, nint settings, byte[] error, nint errorSize);

    [DllImport(Library, EntryPoint = "rd_kafka_destroy")]
    private static extern void Destroy(nint client);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_cluster_new")]
    private static extern nint ClusterNew(nint client, int brokers);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_cluster_destroy")]
    private static extern void ClusterDestroy(nint cluster);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_cluster_bootstraps")]
    private static extern nint Bootstraps(nint cluster);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_group_initial_rebalance_delay_ms")]
    private static extern void SetInitialRebalanceDelay(nint cluster, int milliseconds);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_broker_set_down")]
    private static extern int BrokerSetDown(nint cluster, int broker);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_broker_set_up")]
    private static extern int BrokerSetUp(nint cluster, int broker);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_topic_delete")]
    private static extern int TopicDelete(nint cluster, byte[] topic);

    [DllImport(Library, EntryPoint = "rd_kafka_mock_push_request_errors_array")]
    private static extern void PushRequestErrors(nint cluster, short apiKey, nint count, int[] errors);
}
