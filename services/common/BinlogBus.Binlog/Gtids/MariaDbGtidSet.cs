using System.Globalization;

namespace BinlogBus.Binlog;

/// <summary>The last transaction of each replication domain.</summary>
internal sealed class MariaDbGtidSet : GtidSet
{
    private const uint CountMask = (1 << 28) - 1;

    private readonly Dictionary<uint, Gtid> _domains = [];

    public static MariaDbGtidSet Parse(string[] parts)
    {
        var set = new MariaDbGtidSet();
        foreach (var part in parts)
        {
            if (part.Split('-') is not [var domain, var server, var number]) throw new FormatException();
            set.Put(Gtid.OfMariaDb(checked((uint)Number(domain)), checked((uint)Number(server)), Number(number)));
        }

        return set;
    }

    /// <summary>Reads the list at the start of a file. It has an entry for each server of a domain.</summary>
    public static MariaDbGtidSet Decode(ReadOnlySpan<byte> body)
    {
        var reader = new ByteReader(body);
        var set = new MariaDbGtidSet();
        for (var count = reader.UInt32() & CountMask; count > 0; count--)
            set.Add(Gtid.OfMariaDb(reader.UInt32(), reader.UInt32(), reader.UInt64()));
        return set;
    }

    public override bool Contains(GtidSet other) => other is MariaDbGtidSet set && set._domains.Values.All(gtid => Contains(gtid));

    public override string ToString() => string.Join(',', _domains.OrderBy(pair => pair.Key).Select(pair => Format(pair.Value)));

    internal override bool Contains(in Gtid gtid) => gtid.Number <= _domains.GetValueOrDefault(gtid.Domain).Number;

    internal override void Add(in Gtid gtid)
    {
        try
        {
            Put(gtid);
        }
        catch (OverflowException error)
        {
            throw new BinlogException(
                BinlogError.GtidOutOfOrder, $"With {Format(gtid)}, the sequence numbers add up to more than 64 bits.", error);
        }
    }

    internal override string Format(in Gtid gtid) => $"{gtid.Domain}-{gtid.ServerId}-{gtid.Number}";

    private static ulong Number(string text) => ulong.Parse(text, NumberStyles.None, CultureInfo.InvariantCulture);

    private void Put(in Gtid gtid)
    {
        var last = _domains.GetValueOrDefault(gtid.Domain).Number;
        if (gtid.Number <= last) return;
        Ordinal = checked(Ordinal + (gtid.Number - last));
        _domains[gtid.Domain] = gtid;
    }
}
