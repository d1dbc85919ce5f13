namespace BinlogBus.Binlog;

/// <summary>The events of one binlog file on this machine.</summary>
internal sealed class LocalFile : EventSource
{
    private readonly Stream _stream;
    private byte[] _buffer = new byte[4096];

    /// <summary>Owns the stream, which may be a pipe.</summary>
    public LocalFile(Stream stream, string name)
    {
        _stream = stream;
        (FileName, FileNumber) = (name, Math.Max(NumberOf(name) ?? 1, 1));
    }

    public override bool WouldWait => false;

    public override bool TryRead(out BinlogEvent next)
    {
        next = default;
        if (Ended) return false;
        if (Offset == FirstOffset) ReadMagic();

        var count = _stream.ReadAtLeast(_buffer.AsSpan(0, BinlogEvent.HeaderSize), BinlogEvent.HeaderSize, throwOnEndOfStream: false);
        Ended = count == 0;
        if (Ended) return false;
        if (count < BinlogEvent.HeaderSize) throw CutShort();

        // The buffer grows with the bytes that are there, not with what a damaged header claims.
        var size = BinlogEvent.SizeOf(_buffer);
        while (count < size)
        {
            if (count == _buffer.Length) Array.Resize(ref _buffer, (int)Math.Min(size, 2L * count));
            var read = _stream.Read(_buffer.AsSpan(count..Math.Min(size, _buffer.Length)));
            count += read > 0 ? read : throw CutShort();
        }

        next = Verify(_buffer.AsMemory(0, size));
        if (Offset == FirstOffset && next.Type != EventType.FormatDescription)
            throw BinlogException.Corrupt($"{FileName} does not begin with a format description");
        if (next.Type == EventType.StartEncryption) throw Encrypted();
        next.Offset = Offset;
        next.End = Offset += (ulong)size;
        return true;
    }

    public override ValueTask WaitAsync(CancellationToken cancellation) => ValueTask.CompletedTask;

    public override void Dispose() => _stream.Dispose();

    private void ReadMagic()
    {
        Span<byte> magic = stackalloc byte[(int)FirstOffset];
        _stream.ReadAtLeast(magic, magic.Length, throwOnEndOfStream: false);
        if (!magic[1..].SequenceEqual("bin"u8) || magic[0] is not (0xFE or 0xFD))
            throw new BinlogException(BinlogError.Corrupt,
                $"{FileName} is not a binlog file.")
            { Remedy = "Give a file that SHOW BINARY LOGS lists." };
        if (magic[0] == 0xFD) throw Encrypted();
    }

    private BinlogException CutShort() => BinlogException.Corrupt($"{FileName} ends in the middle of the event at {Offset}");

    private BinlogException Encrypted() => new(BinlogError.Unsupported, $"{FileName} is encrypted.")
    {
        Remedy = "Fetch it decrypted, with mysqlbinlog --read-from-remote-server --raw.",
    };
}
