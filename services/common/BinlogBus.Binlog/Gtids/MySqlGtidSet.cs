using System.Buffers.Binary;
using System.Globalization;
using System.Text;

namespace BinlogBus.Binlog;

/// <summary>Ranges of transaction numbers for each server UUID and tag.</summary>
internal sealed class MySqlGtidSet : GtidSet
{
    // The tagged encoding has this in the first and the last byte of its count.
    private const ulong TaggedFormat = 1;

    // Each list is in order, and its ranges neither overlap nor touch.
    private readonly Dictionary<(UInt128 Origin, string Tag), List<(ulong First, ulong Last)>> _ranges = [];

    private IEnumerable<KeyValuePair<(UInt128 Origin, string Tag), List<(ulong First, ulong Last)>>> Ordered =>
        _ranges.OrderBy(pair => pair.Key.Origin).ThenBy(pair => pair.Key.Tag, StringComparer.Ordinal);

    public static MySqlGtidSet Parse(string[] parts)
    {
        var set = new MySqlGtidSet();
        foreach (var fields in parts.Select(part => part.Split(':', StringSplitOptions.TrimEntries)))
        {
            var origin = BinaryPrimitives.ReadUInt128BigEndian(Guid.Parse(fields[0]).ToByteArray(bigEndian: true));
            var tag = "";
            foreach (var field in fields.Skip(1))
            {
                if (Gtid.IsTag(field))
                {
                    tag = field.ToLowerInvariant();
                    continue;
                }

                var bounds = field.Split('-', 2)
                    .Select(bound => ulong.Parse(bound, NumberStyles.None, CultureInfo.InvariantCulture)).ToArray();

                // DM writes the empty set as a UUID with the number 0.
                if (bounds is not [0] && !set.TryAdd(origin, tag, bounds[0], bounds[^1])) throw new FormatException();
            }
        }

        return set;
    }

    /// <summary>Reads a count, then for each UUID (and tag) a count of ranges, each with its first number and its end.</summary>
    public static MySqlGtidSet Decode(ReadOnlySpan<byte> body)
    {
        var reader = new ByteReader(body);
        var set = new MySqlGtidSet();
        var header = reader.UInt64();
        var tagged = header >> 56 == TaggedFormat;
        for (var count = tagged ? header << 8 >> 16 : header; count > 0; count--)
        {
            var origin = BinaryPrimitives.ReadUInt128BigEndian(reader.Take(16));
            var tag = tagged ? Gtid.ReadTag(ref reader) : "";
            for (var ranges = reader.UInt64(); ranges > 0; ranges--)
            {
                if (!set.TryAdd(origin, tag, reader.UInt64(), reader.UInt64() - 1))
                    throw BinlogException.Corrupt("a GTID range is not valid");
            }
        }

        return set;
    }

    /// <summary>Uses the tagged form only if it must, as servers before 8.3 cannot read it.</summary>
    public byte[] Encode()
    {
        var tagged = _ranges.Keys.Any(key => key.Tag.Length > 0);
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(tagged ? TaggedFormat << 56 | (ulong)_ranges.Count << 8 | TaggedFormat : (ulong)_ranges.Count);
        foreach (var ((origin, tag), ranges) in Ordered)
        {
            writer.Write(UuidOf(origin).ToByteArray(bigEndian: true));
            if (tagged) writer.Write([(byte)(tag.Length << 1), .. Encoding.ASCII.GetBytes(tag)]);
            writer.Write((ulong)ranges.Count);
            foreach (var (first, last) in ranges)
            {
                writer.Write(first);
                writer.Write(last + 1);
            }
        }

        return bytes.ToArray();
    }

    public override bool Contains(GtidSet other) =>
        other is MySqlGtidSet set && set._ranges.All(pair => pair.Value.All(range => Covers(pair.Key, range.First, range.Last)));

    public override string ToString()
    {
        var text = new StringBuilder();
        UInt128? previous = null;
        foreach (var ((origin, tag), ranges) in Ordered)
        {
            if (origin != previous) text.Append(previous is null ? "" : ",").Append(UuidOf(origin));
            previous = origin;
            if (tag.Length > 0) text.Append(':').Append(tag);
            foreach (var (first, last) in ranges)
            {
                text.Append(':').Append(first);
                if (last > first) text.Append('-').Append(last);
            }
        }

        return text.ToString();
    }

    internal override bool Contains(in Gtid gtid) => Covers((gtid.Origin, gtid.Tag), gtid.Number, gtid.Number);

    internal override void Add(in Gtid gtid)
    {
        if (!TryAdd(gtid.Origin, gtid.Tag, gtid.Number, gtid.Number))
            throw BinlogException.Corrupt($"{Format(gtid)} is not a valid GTID");
    }

    internal override string Format(in Gtid gtid) =>
        $"{UuidOf(gtid.Origin)}:{gtid.Tag}{(gtid.Tag.Length > 0 ? ":" : "")}{gtid.Number}";

    private static Guid UuidOf(UInt128 origin)
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, origin);
        return new Guid(bytes, bigEndian: true);
    }

    /// <summary>The index of the first range that ends at or after a number.</summary>
    private static int Find(List<(ulong First, ulong Last)> ranges, ulong number)
    {
        var (low, high) = (0, ranges.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = ranges[middle].Last < number ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    private bool Covers((UInt128, string) key, ulong first, ulong last) =>
        _ranges.TryGetValue(key, out var ranges) && Find(ranges, last) is var at && at < ranges.Count && ranges[at].First <= first;

    private bool TryAdd(UInt128 origin, string tag, ulong first, ulong last)
    {
        if (first == 0 || last < first || last >= long.MaxValue || last - first >= ulong.MaxValue - Ordinal) return false;
        if (!_ranges.TryGetValue((origin, tag), out var ranges)) _ranges[(origin, tag)] = ranges = [];

        var at = Find(ranges, first - 1);
        var end = at;
        for (; end < ranges.Count && ranges[end].First <= last + 1; end++)
        {
            (first, last) = (Math.Min(first, ranges[end].First), Math.Max(last, ranges[end].Last));
            Ordinal -= ranges[end].Last - ranges[end].First + 1;
        }

        ranges.RemoveRange(at, end - at);
        ranges.Insert(at, (first, last));
        Ordinal += last - first + 1;
        return true;
    }
}
