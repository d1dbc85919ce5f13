using System.Buffers.Binary;
using System.Globalization;
using System.Text.Unicode;

namespace BinlogBus.Binlog;

/// <summary>MariaDB's UUID, INET4 and INET6, as it prints them. Each method gives the length of the text.</summary>
internal static class AddressText
{
    private const int Groups = 8;

    public static int Uuid(ReadOnlySpan<byte> bytes, Span<byte> text)
    {
        new Guid(bytes, bigEndian: true).TryFormat(text, out var length);
        return length;
    }

    public static int Inet4(ReadOnlySpan<byte> bytes, Span<byte> text)
    {
        Utf8.TryWrite(text, CultureInfo.InvariantCulture, $"{bytes[0]}.{bytes[1]}.{bytes[2]}.{bytes[3]}", out var length);
        return length;
    }

    /// <summary>The first of the longest runs of zero groups becomes <c>::</c>, even a run of one.</summary>
    public static int Inet6(ReadOnlySpan<byte> bytes, Span<byte> text)
    {
        var (gapStart, gapLength) = (-1, 0);
        for (int i = 0, run = 0; i < Groups; i++)
        {
            run = Group(bytes, i) == 0 ? run + 1 : 0;
            if (run > gapLength) (gapStart, gapLength) = (i - run + 1, run);
        }

        var endsInInet4 = gapStart == 0 && (gapLength == 6 || (gapLength == 5 && Group(bytes, 5) == 0xFFFF));
        var length = 0;
        for (var i = 0; i < Groups; i++)
        {
            if (i == gapStart)
            {
                if (i == 0) text[length++] = (byte)':';
                text[length++] = (byte)':';
                i += gapLength - 1;
                continue;
            }

            if (i == 6 && endsInInet4) return length + Inet4(bytes[12..], text[length..]);
            Group(bytes, i).TryFormat(text[length..], out var digits, "x", CultureInfo.InvariantCulture);
            length += digits;
            if (i < Groups - 1) text[length++] = (byte)':';
        }

        return length;
    }

    private static ushort Group(ReadOnlySpan<byte> bytes, int index) => BinaryPrimitives.ReadUInt16BigEndian(bytes[(2 * index)..]);
}
