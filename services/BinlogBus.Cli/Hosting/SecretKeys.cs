using System.Security.Cryptography;
using BinlogBus.Tasks;

namespace BinlogBus.Cli.Hosting;

/// <summary>Finds the key that seals passwords.</summary>
internal static class SecretKeys
{
    public const string FileName = "secret-key";

    private const string FileVariable = SecretKey.Variable + "_FILE";

    public static byte[]? Given(Terminal terminal) =>
        terminal.Variable(SecretKey.Variable) is { } hex ? Parse(hex, SecretKey.Variable)
        : terminal.Variable(FileVariable) is { } path ? Read(path)
        : null;

    public static byte[] Required(Terminal terminal) => Given(terminal) ?? throw new CommandException(
        $"Set {SecretKey.Variable}, the key that seals passwords, to the same 64 hex digits for every process. "
        + "Make them with 'openssl rand -hex 32'.");

    public static byte[] Read(string path) => Parse(File.ReadAllText(path), path);

    /// <summary>The key in a data directory, made if there is none.</summary>
    public static byte[] KeptIn(string directory)
    {
        var path = Path.Combine(directory, FileName);
        if (File.Exists(path))
            return Read(path);

        // It gets its name only when whole, so a crash cannot leave half a key.
        var key = RandomNumberGenerator.GetBytes(SecretKey.Length);
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        using (var file = new FileStream($"{path}.new", options))
        {
            file.Write(System.Text.Encoding.ASCII.GetBytes($"{Convert.ToHexStringLower(key)}\n"));
            file.Flush(flushToDisk: true);
        }

        File.Move($"{path}.new", path);
        return key;
    }

    private static byte[] Parse(string text, string origin) =>
        text.Trim() is { Length: SecretKey.Length * 2 } hex && hex.All(char.IsAsciiHexDigit)
            ? Convert.FromHexString(hex)
            : throw new CommandException($"{origin} must hold 64 hex digits. Make them with 'openssl rand -hex 32'.");
}
