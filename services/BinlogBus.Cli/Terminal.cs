using System.Text;
using Microsoft.Win32.SafeHandles;

namespace BinlogBus.Cli;

/// <summary>What a command has of its process: the standard streams and the environment.</summary>
internal sealed class Terminal(TextReader input, Stream output, TextWriter error, Func<string, string?> variables)
{
    public TextReader Input => input;

    public Stream RawOutput => output;

    public TextWriter Output { get; } = new StreamWriter(output, new UTF8Encoding(false)) { AutoFlush = true };

    public TextWriter Error => error;

    /// <summary>Null unless a person is looking at the output.</summary>
    public int? Width { get; private init; }

    public static Terminal OfProcess() => new(
        new StreamReader(Console.OpenStandardInput()),
        OpenOutput(),
        TextWriter.Synchronized(new StreamWriter(Console.OpenStandardError()) { AutoFlush = true }),
        Environment.GetEnvironmentVariable)
    {
        Width = Console.IsOutputRedirected || Console.WindowWidth <= 0 ? null : Console.WindowWidth,
    };

    /// <summary>Names and messages come from users' servers, and must not reach a terminal as its control codes.</summary>
    public static string Printable(string text) =>
        text.Any(IsCode) ? string.Concat(text.Select(c => IsCode(c) ? $"\\x{(int)c:x2}" : c.ToString())) : text;

    /// <summary>Whoever read the output has gone: EPIPE.</summary>
    public static bool IsClosedPipe(Exception error) => error.GetBaseException() is IOException { HResult: 32 };

    public string? Variable(string name) => variables(name) is { Length: > 0 } value ? value : null;

    public void Say(string text) => Output.WriteLine(Printable(text));

    public void Warn(string text) => Error.WriteLine($"warning: {Printable(text)}");

    public void Fail(string text) => Error.WriteLine($"error: {Printable(text)}");

    // The console's own stream hides a closed pipe, and `events --follow | head` would never end.
    private static Stream OpenOutput() =>
        !OperatingSystem.IsWindows() && Console.IsOutputRedirected
        && new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0) is { CanSeek: false } pipe
            ? pipe
            : Console.OpenStandardOutput();

    private static bool IsCode(char c) => char.IsControl(c) && c is not ('\n' or '\t');
}
