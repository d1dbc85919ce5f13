using System.Security.Cryptography;
using System.Text;
using Xunit;

namespace BinlogBus.Testing;

/// <summary>Finds a flavour's server program, and gives out copies of a data directory that is initialised only once.</summary>
internal sealed class ServerInstall(TestFlavor flavor, string program)
{
    private static readonly ServerInstall? MariaDb =
        ChildProcess.Find("mariadbd") is { } path ? new ServerInstall(TestFlavor.MariaDb, path) : null;

    private static readonly ServerInstall? MySql = File.Exists(Path.Combine(MySqlFolder, "mysqlbinlog"))
        ? new ServerInstall(TestFlavor.MySql, Path.Combine(MySqlFolder, "mysqld"))
        : null;

    private readonly Lock _gate = new();
    private Task<string>? _template;

    public static string MySqlFolder => Path.Combine(UserCache.Root, "binlogbus-mysql", "bin");

    public string Program => program;

    /// <summary>The options that a data directory is both made and run with.</summary>
    public string[] BaseOptions => flavor == TestFlavor.MariaDb
        ? ["--no-defaults", $"--user={Environment.UserName}", "--innodb-log-file-size=32M", "--innodb-doublewrite=0"]
        : [$"--user={Environment.UserName}", "--innodb-redo-log-capacity=32M", "--innodb-doublewrite=OFF"];

    public static ServerInstall Of(TestFlavor flavor)
    {
        var install = flavor == TestFlavor.MariaDb ? MariaDb : MySql;
        Assert.SkipWhen(install is null, flavor == TestFlavor.MariaDb
            ? "MariaDB is not installed: install mariadb-server, or run scripts/test."
            : "MySQL is not unpacked: run scripts/get-mysql.");
        return install!;
    }

    public async Task CopyDataDirectoryAsync(string destination)
    {
        lock (_gate)
        {
            _template ??= Task.Run(FindOrMakeTemplateAsync);
        }

        var template = await _template;
        Directory.CreateDirectory(destination);
        foreach (var entry in new DirectoryInfo(template).EnumerateFileSystemInfos("*", SearchOption.AllDirectories))
        {
            var copy = Path.Combine(destination, Path.GetRelativePath(template, entry.FullName));
            Directory.CreateDirectory(entry is FileInfo ? Path.GetDirectoryName(copy)! : copy);
            (entry as FileInfo)?.CopyTo(copy);
        }
    }

    private async Task<string> FindOrMakeTemplateAsync()
    {
        var version = await RunAsync(program, ["--version"]);
        var key = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(version + string.Concat(BaseOptions))), 0, 6);
        var template = Path.Combine(Directory.CreateDirectory(Path.Combine(UserCache.Root, "binlogbus-tests")).FullName, $"{flavor}-{key}");
        await using var turn = await LockAsync(template + ".lock");
        if (!Directory.Exists(template))
        {
            var partial = template + ".partial";
            if (Directory.Exists(partial))
            {
                Directory.Delete(partial, recursive: true);
            }

            await InitialiseAsync(partial);
            Directory.Move(partial, template);
        }

        return template;
    }

    private async Task InitialiseAsync(string folder)
    {
        string[] options = [.. BaseOptions, $"--datadir={folder}", $"--tmpdir={Scratch.NewFolder("tmp")}"];
        if (flavor == TestFlavor.MariaDb)
        {
            await RunAsync(
                ChildProcess.Find("mariadb-install-db") ?? "mariadb-install-db",
                [.. options, "--skip-test-db", "--auth-root-authentication-method=normal"]);
        }
        else
        {
            await RunAsync(program, [.. options, "--initialize-insecure"]);

            // Without this file each copy makes up its own server uuid.
            File.Delete(Path.Combine(folder, "auto.cnf"));
        }
    }

    private static async Task<FileStream> LockAsync(string path)
    {
        var deadline = DateTime.UtcNow.AddMinutes(10);
        while (true)
        {
            try
            {
                return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
            }
            catch (IOException) when (DateTime.UtcNow < deadline)
            {
                await Task.Delay(100);
            }
        }
    }

    private static async Task<string> RunAsync(string tool, string[] arguments)
    {
        await using var process = ChildProcess.Start(tool, arguments, Path.Combine(Scratch.NewFolder("install"), "log"));
        return await process.Exited == 0
            ? process.ReadLog()
            : throw new InvalidOperationException($"{tool} failed:\n{process.LogTail()}");
    }
}
