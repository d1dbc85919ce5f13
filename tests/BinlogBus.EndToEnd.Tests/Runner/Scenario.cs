using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Runner;

/// <summary>One scenario in one of the set-ups that its <c>on:</c> line names.</summary>
internal sealed record Scenario(string Name, Setup Setup, ILookup<string, string> Settings, IReadOnlyList<Step> Steps)
{
    public string FullName => $"{Name} on {Setup.Text}";

    public string? Mode => Setup.Mode ?? Settings["mode"].SingleOrDefault();

    public string[] Sources => Mode is null ? ["s1"] : ["s1", "s2"];
}

/// <summary>A verb and the rest of its line. The verb of <c>s1&gt; SQL</c> is <see cref="Sql"/>.</summary>
internal sealed record Step(string Verb, string Argument, string Location)
{
    public const string Sql = ">";

    public override string ToString() => $"{Location}: {(Verb == Sql ? Argument : $"{Verb} {Argument}").Split('\n')[0]}";
}

/// <summary>The servers and the bus that a scenario runs on.</summary>
internal sealed record Setup(string Text)
{
    public TestFlavor Source { get; private init; } = TestFlavor.MariaDb;

    /// <summary>Null for the target that the environment names, or else one like the sources.</summary>
    public TestFlavor? Target { get; private init; }

    public bool ToTiDb { get; private init; }

    public Topology Topology { get; private init; } = Topology.Embedded;

    public string? Mode { get; private init; }

    public static Setup Parse(string text) => Words.Split(text).Aggregate(new Setup(text), (setup, word) => word switch
    {
        "mariadb" => setup with { Source = TestFlavor.MariaDb },
        "mysql" => setup with { Source = TestFlavor.MySql },
        "to-mariadb" => setup with { Target = TestFlavor.MariaDb },
        "to-mysql" => setup with { Target = TestFlavor.MySql },
        "to-tidb" => setup with { ToTiDb = true },
        "embedded" => setup with { Topology = Topology.Embedded },
        "kafka" => setup with { Topology = Topology.Kafka },
        "services" => setup with { Topology = Topology.Services },
        "pessimistic" or "optimistic" => setup with { Mode = word },
        _ => throw new FormatException($"`on: {text}` has the unknown word {word}."),
    });
}
