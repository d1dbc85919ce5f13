using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Every statement repeats its tables' maps. Equal bytes give the same object, with all that was worked out for it.</summary>
internal sealed class TableMapCache(Func<TableName, bool> wants)
{
    private const int MaxEntries = 100_000;

    private readonly Dictionary<ulong, int> _byTableId = [];
    private readonly Dictionary<byte[], int> _byContent = new(new ContentComparer());

    /// <summary>Only grows. A transaction keeps the list that its steps point into, even after <see cref="Trim"/>.</summary>
    public List<TableMap> Maps { get; private set; } = [];

    // Table id (6), flags (2), then what describes the table. The id changes whenever the server opens the table anew.
    public void Add(ReadOnlySpan<byte> body, ServerTraits server)
    {
        var reader = new ByteReader(body);
        var tableId = reader.Little(6);
        reader.Take(2);
        var content = reader.Rest;
        if (_byTableId.TryGetValue(tableId, out var index) && content.SequenceEqual(Maps[index].Content)) return;

        if (!_byContent.GetAlternateLookup<ReadOnlySpan<byte>>().TryGetValue(content, out index))
        {
            var map = new TableMap(content.ToArray(), server, wants);
            _byContent[map.Content] = index = Maps.Count;
            Maps.Add(map);
        }

        _byTableId[tableId] = index;
    }

    public bool TryFind(ulong tableId, out int index) => _byTableId.TryGetValue(tableId, out index);

    /// <summary>Call it between transactions only.</summary>
    public void Trim()
    {
        if (_byTableId.Count <= MaxEntries && Maps.Count <= MaxEntries) return;
        _byTableId.Clear();
        _byContent.Clear();
        Maps = [];
    }

    private sealed class ContentComparer : IEqualityComparer<byte[]>, IAlternateEqualityComparer<ReadOnlySpan<byte>, byte[]>
    {
        public bool Equals(byte[]? left, byte[]? right) => left.AsSpan().SequenceEqual(right);

        public bool Equals(ReadOnlySpan<byte> left, byte[] right) => left.SequenceEqual(right);

        public int GetHashCode(byte[] content) => GetHashCode(content.AsSpan());

        public int GetHashCode(ReadOnlySpan<byte> content)
        {
            var hash = default(HashCode);
            hash.AddBytes(content);
            return hash.ToHashCode();
        }

        public byte[] Create(ReadOnlySpan<byte> content) => content.ToArray();
    }
}
