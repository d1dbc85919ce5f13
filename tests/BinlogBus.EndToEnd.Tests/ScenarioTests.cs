using BinlogBus.EndToEnd.Tests.Runner;
using Xunit.Sdk;
using Xunit.v3;

[assembly: Parallelization(Mode = ParallelMode.All, MaxThreads = 2)]

namespace BinlogBus.EndToEnd.Tests;

/// <summary>Plays the files in <c>Scenarios/</c>. Their format is described in the README beside them.</summary>
public sealed class ScenarioTests
{
    private static readonly List<Scenario> All = ScenarioFile.ReadAll(Repository.PathOf("tests/BinlogBus.EndToEnd.Tests/Scenarios"));

    public static IEnumerable<TheoryDataRow<string>> Names() => All.Select(scenario =>
        new TheoryDataRow<string>(scenario.FullName) { Label = "", TestDisplayName = scenario.FullName }
            .WithTrait("scenario", scenario.FullName));

    [Theory]
    [MemberData(nameof(Names))]
    public Task Scenario_holds(string name) =>
        ScenarioRun.PlayAsync(All.Single(scenario => scenario.FullName == name), TestContext.Current.CancellationToken);

    [Fact]
    public void Every_step_is_in_the_manual_and_in_some_scenario()
    {
        var manual = File.ReadAllText(Repository.PathOf("tests/BinlogBus.EndToEnd.Tests/Scenarios/README.md"));
        var used = All.SelectMany(scenario => scenario.Steps).Select(step => step.Verb).ToHashSet();

        Assert.All(StepTable.Verbs, verb => Assert.Matches($"`{verb}[ `]", manual));
        Assert.All(StepTable.Verbs, verb => Assert.Contains(verb, used));
    }
}
