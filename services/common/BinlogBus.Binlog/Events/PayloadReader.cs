using System.Buffers;
using ZstdSharp;

namespace BinlogBus.Binlog;

/// <summary>Expands one of MySQL's compressed transactions event by event, since the whole may not fit in memory.</summary>
internal sealed class PayloadReader : IDisposable
{
    private const int BufferSize = 128 * 1024;
    private const ulong EndOfFields = 0;
    private const ulong MethodField = 2;
    private const ulong Zstd = 0;
    private const ulong Uncompressed = 255;

    private readonly Decompressor _decompressor = new();
    private byte[] _buffer = new byte[BufferSize];
    private ReadOnlyMemory<byte> _input;
    private bool _compressed;
    private bool _outputPending;
    private int _start;
    private int _end;

    public void Open(ReadOnlyMemory<byte> body)
    {
        var reader = new ByteReader(body.Span);
        var method = Zstd;
        for (ulong field; (field = reader.Packed()) != EndOfFields;)
        {
            var value = reader.PackedBytes();
            if (field == MethodField) method = new ByteReader(value).Packed();
        }

        if (method is not (Zstd or Uncompressed))
            throw new BinlogException(BinlogError.Unsupported, $"A transaction is compressed with the unknown method {method}.");
        if (_buffer.Length > BufferSize) _buffer = new byte[BufferSize];
        _decompressor.ResetStream();
        (_input, _compressed, _start, _end) = (body[^reader.Rest.Length..], method == Zstd, 0, 0);
    }

    public bool TryRead(out BinlogEvent next)
    {
        next = default;
        if (!Fill(BinlogEvent.HeaderSize)) return _start == _end && !_outputPending ? false : throw CutShort();
        var size = BinlogEvent.SizeOf(_buffer.AsSpan(_start));
        if (!Fill(size)) throw CutShort();
        next = BinlogEvent.Parse(_buffer.AsMemory(_start, size));
        _start += size;
        return true;
    }

    public void Dispose() => _decompressor.Dispose();

    private static BinlogException CutShort() => BinlogException.Corrupt("a compressed transaction is cut short");

    private bool Fill(int needed)
    {
        while (_end - _start < needed)
        {
            if (_input.IsEmpty && !_outputPending) return false;
            _buffer.AsSpan(_start.._end).CopyTo(_buffer);
            (_start, _end) = (0, _end - _start);
            if (_end == _buffer.Length) Array.Resize(ref _buffer, (int)Math.Min(needed, 2L * _end));

            var (consumed, written) = Expand(_buffer.AsSpan(_end));
            if (consumed == 0 && written == 0) return false;
            _input = _input[consumed..];
            _end += written;
        }

        return true;
    }

    private (int Consumed, int Written) Expand(Span<byte> room)
    {
        if (!_compressed)
        {
            var count = Math.Min(room.Length, _input.Length);
            _input.Span[..count].CopyTo(room);
            return (count, count);
        }

        var status = _decompressor.UnwrapStream(_input.Span, room, out var consumed, out var written);
        if (status == OperationStatus.InvalidData) throw BinlogException.Corrupt("a compressed transaction cannot be expanded");

        // MySQL flushes its frame and may leave it open, so only a full buffer means that more is to come.
        _outputPending = written == room.Length;
        return (consumed, written);
    }
}
