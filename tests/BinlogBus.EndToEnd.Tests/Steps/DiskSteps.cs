using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>A small disk under the data directory. It is mounted for one process alone, and ends with it.</summary>
internal static class DiskSteps
{
    private static readonly string[] OnSmallDisk =
    [
        "unshare", "--map-root-user", "--mount", "sh", "-ec", "mkdir -p data; mount -t tmpfs -o size=32m tmpfs data; exec \"$@\"", "sh",
    ];

    [Step("small-disk")]
    public static async Task UseSmallDiskAsync(ScenarioRun run)
    {
        await using var trial = ChildProcess.Start(OnSmallDisk[0], [.. OnSmallDisk[1..], "true"], Path.Combine(run.Home, "disk.log"));
        Assert.SkipWhen(await trial.Exited != 0, $"This user cannot mount a small disk: {trial.LogTail()}");
        run.Product.Launcher = OnSmallDisk;
    }

    [Step("fill-disk")]
    public static void Fill(ScenarioRun run)
    {
        using var ballast = new FileStream(BallastOf(run), FileMode.CreateNew, FileAccess.Write, FileShare.None, bufferSize: 0);
        Assert.Throws<IOException>(() => ballast.Write(new byte[33 << 20]));
    }

    [Step("free-disk")]
    public static void Free(ScenarioRun run) => File.Delete(BallastOf(run));

    private static string BallastOf(ScenarioRun run) => $"/proc/{run.Product.Members.Single().Process!.Id}/cwd/data/ballast";
}
