using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Hosting;

/// <summary>Writes each event as one line, plain or JSON. Stack traces appear at the debug level only.</summary>
internal sealed class LineLogger(TextWriter output, LogLevel least, bool json, string category = "") : ILoggerFactory, ILogger
{
    public ILogger CreateLogger(string categoryName)
    {
        // The web server's own chatter, a failed start included, is told in our words.
        var isOurs = !categoryName.StartsWith("Microsoft.", StringComparison.Ordinal);
        return new LineLogger(output, isOurs || least <= LogLevel.Debug ? least : LogLevel.Critical, json, categoryName);
    }

    public bool IsEnabled(LogLevel logLevel) => logLevel >= least;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?,
        string> formatter)
    {
        if (!IsEnabled(logLevel))
            return;
        var time = DateTime.UtcNow.ToString("yyyy-MM-ddTHH:mm:ss.fffZ", CultureInfo.InvariantCulture);
        var message = formatter(state, exception);
        if (exception is not null && !message.Contains(exception.Message, StringComparison.Ordinal))
            message = $"{message}: {exception.Message}";
        var trace = least <= LogLevel.Debug ? exception?.ToString() : null;
        try
        {
            output.WriteLine(json
                ? JsonLine(time, logLevel, eventId, message, state as IEnumerable<KeyValuePair<string, object?>>, trace)
                : $"{time} {NameOf(logLevel),-7} {Terminal.Printable(message).ReplaceLineEndings("\\n")}"
                    + (trace is null ? "" : $"\n{trace}"));
        }
        catch (IOException)
        {
            // A log on a full disk must not stop replication.
        }
    }

    public void AddProvider(ILoggerProvider provider) => throw new NotSupportedException("The log has one destination.");

    public void Dispose()
    {
    }

    private static string NameOf(LogLevel level) => level switch
    {
        <= LogLevel.Debug => "debug",
        LogLevel.Information => "info",
        LogLevel.Warning => "warning",
        _ => "error",
    };

    private string JsonLine(string time, LogLevel level, EventId id, string message, IEnumerable<KeyValuePair<string,
        object?>>? fields, string? trace)
    {
        var line = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(line))
        {
            writer.WriteStartObject();
            writer.WriteString("time", time);
            writer.WriteString("level", NameOf(level));
            writer.WriteString("category", category);
            writer.WriteNumber("event", id.Id);
            writer.WriteString("message", message);
            writer.WriteStartObject("fields");
            foreach (var (name, value) in (fields ?? []).Where(field => !field.Key.StartsWith('{')))
                writer.WriteString(
                    JsonNamingPolicy.SnakeCaseLower.ConvertName(name), Convert.ToString(value, CultureInfo.InvariantCulture));
            writer.WriteEndObject();
            if (trace is not null)
                writer.WriteString("exception", trace);
            writer.WriteEndObject();
        }

        return Encoding.UTF8.GetString(line.WrittenSpan);
    }
}
