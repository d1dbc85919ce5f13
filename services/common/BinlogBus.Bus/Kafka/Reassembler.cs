using System.Text;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

/// <summary>
/// Turns a partition's records back into messages. Fragments may be repeated, lost or mixed with other producers'
/// records. A message comes out whole or not at all.
/// </summary>
internal sealed class Reassembler(long maxBytes = (long)Fragment.MaxCount * Fragment.Bytes)
{
    private const int MaxOpen = 64;

    // A message whose producer died is given up once this many records have passed its last fragment.
    internal const int Patience = 1024;

    // In the order of their first offsets.
    private readonly List<OpenMessage> _open = [];

    public void Clear() => _open.Clear();

    public BusRecord? Add(ConsumeResult<byte[]?, byte[]?> consumed)
    {
        Fragment? fragment = null;
        if (consumed.Message.Headers.TryGetLastBytes(Fragment.Header, out var header) && (fragment = Fragment.Parse(header)) is null)
            return null;
        var key = consumed.Message.Key is { } bytes ? Encoding.UTF8.GetString(bytes) : null;
        return Add(consumed.Offset.Value, key, fragment, consumed.Message.Value ?? []);
    }

    public BusRecord? Add(long offset, string? key, Fragment? fragment, byte[] value)
    {
        if (_open.Count > 0)
            _open.RemoveAll(open => offset - open.LastOffset > Patience || offset < open.LastOffset);
        if (fragment is not { } piece)
            return Complete(offset, offset, key, value);

        var message = _open.Find(open => open.Id == piece.Message && open.Count == piece.Count);
        if (message is null && piece.Index == 0)
            _open.Add(message = new OpenMessage(piece.Message, piece.Count, offset));
        if (message is null || piece.Index != message.Parts.Count || value.Length > Fragment.Bytes)
            return null;

        message.Parts.Add(value);
        message.Length += value.Length;
        message.LastOffset = offset;
        while (_open.Count > MaxOpen || _open.Sum(open => (long)open.Length) > maxBytes)
            _open.Remove(_open.MinBy(open => open.LastOffset)!);
        return piece.IsLast && _open.Remove(message) ? Complete(message.FirstOffset, offset, key, message.Join()) : null;
    }

    // A message that is still open will follow this one, so reading again must start no later than it does.
    private BusRecord Complete(long first, long last, string? key, byte[] value) =>
        new(_open.Count == 0 ? first : Math.Min(first, _open[0].FirstOffset), last + 1, key, ConfluentFraming.Strip(value));

    private sealed class OpenMessage(ulong id, int count, long firstOffset)
    {
        public ulong Id => id;

        public int Count => count;

        public long FirstOffset { get; } = firstOffset;

        public long LastOffset { get; set; } = firstOffset;

        public int Length { get; set; }

        public List<byte[]> Parts { get; } = [];

        public byte[] Join()
        {
            var whole = GC.AllocateUninitializedArray<byte>(Length);
            var at = 0;
            foreach (var part in Parts)
            {
                part.CopyTo(whole, at);
                at += part.Length;
            }

            return whole;
        }
    }
}
