using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BinlogBus.Binlog;

/// <summary>What is kept of a step beside its event's body.</summary>
/// <param name="Number">The step's number in its transaction.</param>
/// <param name="Offset">Where its event starts in the file.</param>
/// <param name="Length">The size of the body.</param>
/// <param name="Map">For rows, an index into the transaction's table maps. Else -1.</param>
/// <param name="Timestamp">From the event's header.</param>
/// <param name="Type">From the event's header.</param>
internal readonly record struct Step(ulong Number, ulong Offset, int Length, int Map, uint Timestamp, EventType Type);

/// <summary>Holds a transaction's steps until it ends: in memory up to a limit, then in a temporary file.</summary>
internal sealed class Spool(string directory, int memoryLimit) : IDisposable
{
    private const int FirstSize = 1024;
    private static readonly int HeaderSize = Unsafe.SizeOf<Step>();

    private byte[] _buffer = new byte[FirstSize];
    private int _start;
    private int _end;
    private FileStream? _file;

    public void Add(in Step step, ReadOnlySpan<byte> body)
    {
        var size = HeaderSize + body.Length;
        if (_end > 0 && (long)_end + size > memoryLimit) Flush();
        if (_buffer.Length - _end < size)
            Array.Resize(ref _buffer, Math.Max(_end + size, (int)Math.Min(2L * _buffer.Length, memoryLimit)));
        MemoryMarshal.Write(_buffer.AsSpan(_end), step);
        body.CopyTo(_buffer.AsSpan(_end + HeaderSize));
        _end += size;
    }

    /// <summary>Gives up memory beyond a small share, for a transaction that may wait long among many others.</summary>
    public void Park()
    {
        if (_file is not null || _end > memoryLimit / 64) Flush();
        Array.Resize(ref _buffer, _end);
    }

    /// <summary>Ends the writing and begins the reading.</summary>
    public void Rewind()
    {
        if (_file is null) return;
        Flush();
        _file.Position = 0;
    }

    /// <summary>The body is valid until the next call.</summary>
    public bool TryRead(out Step step, out ReadOnlyMemory<byte> body)
    {
        if (_start == _end && (_file is null || _file.Position == _file.Length))
        {
            (step, body) = (default, default);
            return false;
        }

        if (_end - _start < HeaderSize) Refill(HeaderSize);
        step = MemoryMarshal.Read<Step>(_buffer.AsSpan(_start));
        _start += HeaderSize;
        if (_end - _start < step.Length) Refill(step.Length);
        body = new ReadOnlyMemory<byte>(_buffer, _start, step.Length);
        _start += step.Length;
        return true;
    }

    public void Clear()
    {
        _file?.Dispose();
        (_file, _start, _end) = (null, 0, 0);
        if (_buffer.Length > Math.Max(memoryLimit, FirstSize)) _buffer = new byte[FirstSize];
    }

    public void Dispose() => Clear();

    private void Flush()
    {
        try
        {
            (_file ??= CreateFile()).Write(_buffer, 0, _end);
            _end = 0;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"A large transaction cannot be held in {directory}: {error.Message} Make room there.", error);
        }
    }

    private FileStream CreateFile()
    {
        var path = Path.Combine(Directory.CreateDirectory(directory).FullName, $"binlogbus-{Guid.NewGuid():N}.spool");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, BufferSize = 0 };
        if (OperatingSystem.IsWindows())
        {
            options.Options = FileOptions.DeleteOnClose;
            return new FileStream(path, options);
        }

        // It holds users' rows. With no name, it cannot be opened by others or outlive a crash.
        options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var file = new FileStream(path, options);
        File.Delete(path);
        return file;
    }

    private void Refill(int needed)
    {
        var size = Math.Max(needed, Math.Min(memoryLimit, 1 << 20));
        var target = _buffer.Length >= size ? _buffer : new byte[size];
        _buffer.AsSpan(_start.._end).CopyTo(target);
        (_buffer, _start, _end) = (target, 0, _end - _start);
        _end += _file!.ReadAtLeast(_buffer.AsSpan(_end), needed - _end);
    }
}
