using System.Text.Json;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli.Output;

/// <summary>Passes on the event lines that a filter takes. Each write must hold whole lines.</summary>
internal sealed class FilteredLines(Stream output, EventFilter filter) : Stream
{
    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (buffer.IndexOf((byte)'\n') is >= 0 and var end)
        {
            if (Takes(buffer[..end]))
                output.Write(buffer[..(end + 1)]);
            buffer = buffer[(end + 1)..];
        }
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush() => output.Flush();

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    // The names and the position come before the row's images, which are not read.
    private bool Takes(ReadOnlySpan<byte> line)
    {
        var fields = new Dictionary<string, string>();
        var json = new Utf8JsonReader(line);
        json.Read();
        while (json.Read() && json.TokenType == JsonTokenType.PropertyName && json.GetString() is { } name && json.Read()
            && json.TokenType == JsonTokenType.String)
            fields[name] = json.GetString()!;
        var table = $"{fields.GetValueOrDefault("schema")}.{fields.GetValueOrDefault("table")}";
        return filter.Takes(fields.GetValueOrDefault("position", ""), [table]);
    }
}
