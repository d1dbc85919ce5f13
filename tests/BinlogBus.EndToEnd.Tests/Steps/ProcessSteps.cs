using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.EndToEnd.Tests.Runner;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>Starting the product, and what happens to its processes.</summary>
internal static class ProcessSteps
{
    [Step("from-here")]
    public static async Task FromHereAsync(ScenarioRun run)
    {
        foreach (var source in run.Scenario.Sources)
        {
            await run.Target.ExecuteAsync($"CREATE DATABASE side_{source}; CREATE TABLE side_{source}.beat (id INT PRIMARY KEY)");
            run.Files.Starts[source] = await run.Servers[source].PositionAsync();
        }
    }

    [Step("launch")]
    public static async Task LaunchAsync(ScenarioRun run)
    {
        run.Files.Write();
        if (run.Product.Topology != Topology.Services)
        {
            var sources = run.Scenario.Sources.SelectMany(source => new[] { "--source", $"{source}.yaml" });
            run.Product.Add(Member.Run, ["--task", "task.yaml", .. sources, "--data-dir", "data"]);
            return;
        }

        await AddAsync(run, "coordinator capture capture sink sink");
        foreach (var source in run.Scenario.Sources)
        {
            await CommandSteps.ControlAsync(run, $"operate-source create {source}.yaml");
        }

        await CommandSteps.ControlAsync(run, "start-task task.yaml");
    }

    /// <summary>The first row may come with the full load. The second can only come through the binlog.</summary>
    [Step("start")]
    public static async Task StartAsync(ScenarioRun run)
    {
        await LaunchAsync(run);
        await TableChecks.OthersFlowAsync(run);
        await TableChecks.OthersFlowAsync(run);
        await TableChecks.FlowsAsync(run, "");
    }

    [Step("add")]
    public static async Task AddAsync(ScenarioRun run, string roles)
    {
        foreach (var role in Words.Split(roles))
        {
            run.Product.Add(role);
        }

        foreach (var member in run.Product.Members.Where(member => member.IsAwake))
        {
            await run.EventuallyAsync(new Api(member.Port).RequireReadyAsync);
        }
    }

    [Step("kill")]
    public static async Task KillAsync(ScenarioRun run)
    {
        run.Product.ThrowIfAnyDied();
        var member = run.Product.Members[run.Random.Next(run.Product.Members.Count)];
        await member.KillAsync();
        run.Product.Start(member);
    }

    [Step("lose")]
    public static async Task LoseAsync(ScenarioRun run, string roles)
    {
        foreach (var member in await HoldersAsync(run, roles))
        {
            await member.KillAsync();
        }
    }

    [Step("freeze")]
    public static async Task FreezeAsync(ScenarioRun run, string roles)
    {
        foreach (var member in await HoldersAsync(run, roles))
        {
            member.IsFrozen = true;
            await member.Process!.SignalAsync("STOP");
        }
    }

    [Step("thaw")]
    public static async Task ThawAsync(ScenarioRun run)
    {
        foreach (var member in run.Product.Members.Where(member => member.IsFrozen))
        {
            member.IsFrozen = false;
            await member.Process!.SignalAsync("CONT");
        }
    }

    [Step("down")]
    public static async Task DownAsync(ScenarioRun run)
    {
        run.Product.ThrowIfAnyDied();
        foreach (var member in run.Product.Members)
        {
            await member.KillAsync();
        }
    }

    [Step("terminate")]
    public static async Task TerminateAsync(ScenarioRun run)
    {
        foreach (var member in run.Product.Members.Where(member => member.IsAwake))
        {
            await member.Process!.SignalAsync("TERM");
            var code = await member.Process.Exited.WaitAsync(Check.Patience, run.Cancellation);
            await member.KillAsync();
            Check.That(code == 0, $"{member.Name} exited with code {code}.");
        }
    }

    [Step("up")]
    public static void Up(ScenarioRun run) => run.Product.Members.ForEach(run.Product.Start);

    [Step("remove-data-dir")]
    public static void RemoveDataDirectory(ScenarioRun run) => Directory.Delete(Path.Combine(run.Home, "data"), recursive: true);

    private static async Task<List<Member>> HoldersAsync(ScenarioRun run, string roles)
    {
        List<Member> holders = [];
        foreach (var role in Words.Split(roles))
        {
            await run.EventuallyAsync(async () => holders.Add(await run.Product.HolderAsync(role)));
        }

        return holders;
    }
}
