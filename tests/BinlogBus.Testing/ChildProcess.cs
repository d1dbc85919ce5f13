using System.Diagnostics;
using System.Globalization;

namespace BinlogBus.Testing;

/// <summary>A program that writes to a log file and dies with the test process, even if that is killed.</summary>
public sealed class ChildProcess : IAsyncDisposable
{
    // The watcher sees the end of its input when this process dies. A line tells it that the child has gone already.
    private const string Launcher = """
        log=$1; shift
        exec 3<&0 >>"$log" 2>&1
        (trap '' INT TERM HUP; read -r _ <&3 || kill -KILL $$) &
        exec "$@" </dev/null 3<&-
        """;

    private readonly Process _process;

    private ChildProcess(Process process, string logPath)
    {
        _process = process;
        Id = process.Id;
        LogPath = logPath;
        Exited = WatchAsync();
    }

    public int Id { get; }

    public string LogPath { get; }

    /// <summary>Completes with the exit code.</summary>
    public Task<int> Exited { get; }

    public static ChildProcess Start(
        string program, IEnumerable<string> arguments, string logPath, IReadOnlyDictionary<string, string?>? environment = null)
    {
        var start = new ProcessStartInfo("/bin/sh", ["-c", Launcher, "sh", logPath, program, .. arguments])
        {
            RedirectStandardInput = true,
            WorkingDirectory = Path.GetDirectoryName(logPath),
        };
        foreach (var (name, value) in environment ?? new Dictionary<string, string?>())
        {
            start.Environment[name] = value;
        }

        File.AppendAllText(logPath, "");
        return new ChildProcess(Process.Start(start)!, logPath);
    }

    /// <summary>The program's full path, or null if it is neither installed nor unpacked by <c>scripts/test</c>.</summary>
    public static string? Find(string program) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':', StringSplitOptions.RemoveEmptyEntries)
            .Concat(["/usr/sbin", Path.Combine(UserCache.Root, "binlogbus-tools", "bin")])
            .Select(folder => Path.Combine(folder, program))
            .FirstOrDefault(File.Exists);

    /// <summary>Sends a signal by its short name, such as STOP, CONT or TERM.</summary>
    public async Task SignalAsync(string signal)
    {
        if (!Exited.IsCompleted)
        {
            using var kill = Process.Start(
                "/bin/sh", ["-c", "kill -s \"$0\" \"$1\"", signal, Id.ToString(CultureInfo.InvariantCulture)]);
            await kill.WaitForExitAsync();
        }
    }

    public async Task KillAsync()
    {
        if (!Exited.IsCompleted)
        {
            _process.Kill();
        }

        await Exited;
    }

    public string ReadLog()
    {
        using var reader = new StreamReader(File.Open(LogPath, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
        return reader.ReadToEnd();
    }

    public string LogTail(int lines = 30) => string.Join('\n', ReadLog().TrimEnd().Split('\n').TakeLast(lines));

    public async ValueTask DisposeAsync()
    {
        await KillAsync();
        _process.Dispose();
    }

    private async Task<int> WatchAsync()
    {
        await _process.WaitForExitAsync();
        try
        {
            await _process.StandardInput.WriteLineAsync();
            _process.StandardInput.Close();
        }
        catch (IOException)
        {
            // The watcher was killed together with the child.
        }

        return _process.ExitCode;
    }
}
