using BinlogBus.MySql;

namespace BinlogBus.Binlog;

/// <summary>The transactions that a source has executed. <see cref="ToString"/> gives the source's own notation.</summary>
public abstract class GtidSet
{
    private protected GtidSet()
    {
    }

    /// <summary>The offset of a position with GTIDs: MySQL's count of transactions, or MariaDB's sum of sequence numbers.</summary>
    public ulong Ordinal { get; private protected set; }

    /// <exception cref="BinlogException">The text is not a set of this flavour.</exception>
    public static GtidSet Parse(ServerFlavor flavor, string text)
    {
        try
        {
            var parts = text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
            return flavor == ServerFlavor.MariaDb ? MariaDbGtidSet.Parse(parts) : MySqlGtidSet.Parse(parts);
        }
        catch (Exception error) when (error is FormatException or OverflowException)
        {
            var (name, form) = flavor == ServerFlavor.MariaDb ? ("MariaDB", "0-1-100") : ("MySQL", "UUID:1-100");
            throw new BinlogException(BinlogError.InvalidPosition, $"'{text}' is not a GTID set of {name}.", error)
            {
                Remedy = $"Write it as the source does, in the form {form}.",
            };
        }
    }

    /// <summary>Whether every transaction of the other set is in this one.</summary>
    public abstract bool Contains(GtidSet other);

    public abstract override string ToString();

    internal abstract bool Contains(in Gtid gtid);

    /// <summary>Does nothing if the set contains it.</summary>
    internal abstract void Add(in Gtid gtid);

    internal abstract string Format(in Gtid gtid);
}
