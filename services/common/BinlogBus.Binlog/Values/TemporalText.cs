namespace BinlogBus.Binlog;

/// <summary>Dates and times as the servers print them, zero and invalid ones too. Each method gives the length of the text.</summary>
internal static class TemporalText
{
    private const int DateLength = 10;
    private const long Million = 1_000_000;
    private const long SecondsPerDay = 86_400;

    // MariaDB's old TIME with a fraction counts from one second before -838:59:59.
    private const long OldTimeZeroSeconds = 839 * 3600;

    private static readonly int EpochDay = DateOnly.FromDateTime(System.DateTime.UnixEpoch).DayNumber;

    /// <summary>Microseconds in one unit of the last digit, by the number of digits.</summary>
    private static ReadOnlySpan<int> Unit => [1_000_000, 100_000, 10_000, 1000, 100, 10, 1];

    private static ReadOnlySpan<byte> OldTimeSizes => [3, 4, 4, 5, 5, 5, 6];

    private static ReadOnlySpan<byte> OldDateTimeSizes => [5, 6, 6, 7, 7, 7, 8];

    public static int Year(byte stored, Span<byte> text) => Digits(stored == 0 ? 0 : 1900 + stored, text[..4]);

    // Year (15 bits), month (4), day (5).
    public static int Date(ref ByteReader reader, scoped Span<byte> text)
    {
        var stored = (long)reader.Little(3);
        return WriteDate(stored >> 9, stored >> 5 & 15, stored & 31, text);
    }

    // One big-endian number with an offset: sign (1 bit), unused (1), hour (10), minute (6), second (6), fraction.
    public static int Time(ref ByteReader reader, int scale, scoped Span<byte> text)
    {
        var fractionSize = (scale + 1) / 2;
        var fractionBits = 8 * fractionSize;
        var stored = (long)reader.Big(3 + fractionSize) - (0x80_0000L << fractionBits);
        var magnitude = Math.Abs(stored);
        var microseconds = (magnitude & ((1L << fractionBits) - 1)) * Unit[2 * fractionSize];
        return WriteClock(stored < 0, magnitude >> fractionBits, microseconds, scale, text);
    }

    // Sign (1 bit), year * 13 + month (17), day (5), hour (5), minute (6), second (6), then the fraction.
    public static int DateTime(ref ByteReader reader, int scale, scoped Span<byte> text) =>
        WriteMoment((long)reader.Big(5) - 0x80_0000_0000, Fraction(ref reader, scale), scale, text);

    public static int Timestamp(ref ByteReader reader, int scale, scoped Span<byte> text) =>
        WriteUnix((long)reader.Big(4), Fraction(ref reader, scale), scale, text);

    /// <summary>A value inside JSON: the fields of <see cref="Time"/> or <see cref="DateTime"/> above 24 bits of microseconds.</summary>
    public static int Packed(FieldType type, long packed, Span<byte> text)
    {
        var magnitude = packed == long.MinValue ? throw Invalid() : Math.Abs(packed);
        if (type == FieldType.Time) return WriteClock(packed < 0, magnitude >> 24, magnitude & 0xFF_FFFF, 6, text);
        var length = WriteMoment(packed >> 24, magnitude & 0xFF_FFFF, 6, text);
        return type == FieldType.Date ? DateLength : length;
    }

    /// <summary>Before MySQL 5.6, the decimal number hhmmss. With MariaDB's fraction, a count of its last digit.</summary>
    public static int OldTime(ref ByteReader reader, int scale, scoped Span<byte> text)
    {
        if (scale == 0)
        {
            var stored = (long)reader.Little(3) << 40 >> 40;
            var digits = Math.Abs(stored);
            return WriteTime(stored < 0, digits / 10_000, digits / 100 % 100, digits % 100, 0, 0, text);
        }

        var microseconds = ((long)reader.Big(OldTimeSizes[scale]) * Unit[scale]) - (OldTimeZeroSeconds * Million);
        var (seconds, fraction) = Math.DivRem(Math.Abs(microseconds), Million);
        return WriteTime(microseconds < 0, seconds / 3600, seconds / 60 % 60, seconds % 60, fraction, scale, text);
    }

    /// <summary>The decimal number YYYYMMDDhhmmss. With MariaDB's fraction, a count in years of 13 months of 32 days.</summary>
    public static int OldDateTime(ref ByteReader reader, int scale, scoped Span<byte> text)
    {
        if (scale == 0)
        {
            var (date, time) = Math.DivRem((long)reader.UInt64(), Million);
            WriteDate(date / 10_000, date / 100 % 100, date % 100, text);
            return AfterDate(time / 10_000, time / 100 % 100, time % 100, 0, 0, text);
        }

        var (seconds, fraction) = Math.DivRem((long)reader.Big(OldDateTimeSizes[scale]) * Unit[scale], Million);
        var days = seconds / SecondsPerDay;
        WriteDate(days / 32 / 13, days / 32 % 13, days % 32, text);
        return AfterDate(seconds / 3600 % 24, seconds / 60 % 60, seconds % 60, fraction, scale, text);
    }

    public static int OldTimestamp(ref ByteReader reader, int scale, scoped Span<byte> text) => scale == 0
        ? WriteUnix(reader.UInt32(), 0, 0, text)
        : WriteUnix((long)reader.Big(4), (long)reader.Big((scale + 1) / 2) * Unit[scale], scale, text);

    // One byte for each two digits.
    private static long Fraction(ref ByteReader reader, int scale)
    {
        var size = (scale + 1) / 2;
        return (long)reader.Big(size) * Unit[2 * size];
    }

    private static int WriteClock(bool negative, long clock, long microseconds, int scale, Span<byte> text) =>
        WriteTime(negative, clock >> 12, clock >> 6 & 63, clock & 63, microseconds, scale, text);

    private static int WriteMoment(long fields, long microseconds, int scale, Span<byte> text)
    {
        var (year, month) = Math.DivRem(fields >> 22, 13);
        WriteDate(year, month, fields >> 17 & 31, text);
        return AfterDate(fields >> 12 & 31, fields >> 6 & 63, fields & 63, microseconds, scale, text);
    }

    private static int WriteUnix(long seconds, long microseconds, int scale, Span<byte> text)
    {
        var (year, month, day) = DateOnly.FromDayNumber(EpochDay + (int)(seconds / SecondsPerDay));
        if (seconds == 0 && microseconds == 0) (year, month, day) = (0, 0, 0);
        WriteDate(year, month, day, text);
        return AfterDate(seconds / 3600 % 24, seconds / 60 % 60, seconds % 60, microseconds, scale, text);
    }

    private static int WriteDate(long year, long month, long day, Span<byte> text)
    {
        Digits(year, text[..4]);
        Digits(month, text[5..7]);
        Digits(day, text[8..DateLength]);
        text[4] = text[7] = (byte)'-';
        return DateLength;
    }

    private static int AfterDate(long hour, long minute, long second, long microseconds, int scale, Span<byte> text)
    {
        text[DateLength] = (byte)' ';
        return DateLength + 1 + WriteTime(false, hour, minute, second, microseconds, scale, text[(DateLength + 1)..]);
    }

    private static int WriteTime(bool negative, long hour, long minute, long second, long microseconds, int scale, Span<byte> text)
    {
        var length = 0;
        if (negative) text[length++] = (byte)'-';
        length += Digits(hour, text.Slice(length, hour > 99 ? 3 : 2));
        text[length++] = (byte)':';
        length += Digits(minute, text.Slice(length, 2));
        text[length++] = (byte)':';
        length += Digits(second, text.Slice(length, 2));
        if (scale == 0) return length;
        text[length++] = (byte)'.';
        return length + Digits(microseconds / Unit[scale], text.Slice(length, scale));
    }

    private static int Digits(long value, Span<byte> field)
    {
        var rest = (ulong)value;
        for (var i = field.Length - 1; i >= 0; i--, rest /= 10) field[i] = (byte)('0' + (rest % 10));
        return rest == 0 ? field.Length : throw Invalid();
    }

    private static BinlogException Invalid() => BinlogException.Corrupt("a date or time is out of range");
}
