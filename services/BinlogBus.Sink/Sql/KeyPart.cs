using System.IO.Hashing;
using System.Text;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Sql;

/// <summary>
/// One part of a target's unique key, as one shard fills it. Values that the target takes for equal get equal hashes.
/// Where that cannot be proved there is no hash, and rows must be taken to conflict.
/// </summary>
internal sealed class KeyPart
{
    // In these, two printable ASCII strings are equal only if they are so without case and trailing spaces.
    private static readonly string[] PlainCollations =
        ["general_ci", "unicode_ci", "unicode_520_ci", "0900_ai_ci", "0900_as_ci", "0900_as_cs", "uca1400_ai_ci", "0900_bin", "bin"];

    private readonly Equality _equality;
    private readonly int _prefix;

    /// <param name="constant">What the shard writes to a column that its rows do not have.</param>
    public KeyPart(IndexPart part, Column? target, ColumnWriter? column, string? constant)
    {
        Column = column;
        Constant = constant is null ? null : Encoding.UTF8.GetBytes(constant);
        _prefix = part.PrefixLength ?? int.MaxValue;
        var source = column?.Source.Type ?? new ColumnType(TypeKind.VarChar) { Charset = "utf8mb4" };
        _equality = target is null || (column is null && constant is null) || column is { IsWritable: false }
            ? Equality.Unknown
            : EqualityOf(source, target.Type, column?.KeepsNumbers == true);
        TellsRowsApart = target is { Nullable: false } && (column is not null || constant is not null);
    }

    private enum Equality { Unknown, Exact, Fraction, Bytes, AsciiText, Utf8Text }

    public ColumnWriter? Column { get; }

    public byte[]? Constant { get; }

    /// <summary>The shard knows its value, and it is never NULL.</summary>
    public bool TellsRowsApart { get; }

    public Cell CellOf(RowImage row) =>
        Column is not null ? row[Column.Ordinal] : new Cell(Constant is null ? CellKind.Absent : CellKind.Value, Constant);

    /// <summary>Mixes a value into <paramref name="hash"/>, unless its equality cannot be proved.</summary>
    public bool TryHash(Cell cell, ref ulong hash)
    {
        if (cell.Kind != CellKind.Value) return false;
        scoped var value = cell.Bytes;
        switch (_equality)
        {
            case Equality.Exact when Column?.Map is not null:
                // Beside a shard with no mapping, the hashes must still agree.
                Span<byte> digits = stackalloc byte[20];
                Column.Map.Map(value).TryFormat(digits, out var length, provider: null);
                value = digits[..length];
                break;
            case Equality.Exact:
                break;
            case Equality.Fraction:
                if (value.Contains((byte)'.')) value = value.TrimEnd((byte)'0').TrimEnd((byte)'.');
                if (value.SequenceEqual("-0"u8)) value = "0"u8;
                break;
            case Equality.Bytes:
                value = value[..Math.Min(value.Length, _prefix)].TrimEnd((byte)0);
                break;
            case Equality.AsciiText or Equality.Utf8Text when !value.ContainsAnyExceptInRange((byte)' ', (byte)'~'):
                // Any prefix will do: a shorter one only makes more rows conflict.
                value = value[..Math.Min(value.Length, Math.Min(_prefix, 256))].TrimEnd((byte)' ');
                Span<byte> lower = stackalloc byte[value.Length];
                Ascii.ToLower(value, lower, out _);
                value = lower;
                break;
            case Equality.Utf8Text when _prefix == int.MaxValue:
                value = value.TrimEnd((byte)' ');
                break;
            default:
                return false;
        }

        hash = XxHash3.HashToUInt64(value, (long)hash);
        return true;
    }

    private static Equality EqualityOf(ColumnType source, ColumnType target, bool keepsNumbers) => target.Kind switch
    {
        <= TypeKind.BigInt or TypeKind.Bit => source.IsInteger || source.Kind == TypeKind.Bit ? Equality.Exact : Equality.Unknown,
        TypeKind.Enum or TypeKind.Set => keepsNumbers ? Equality.Exact : Equality.Unknown,
        TypeKind.Date or TypeKind.Year or TypeKind.Uuid or TypeKind.Inet4 or TypeKind.Inet6 when source.Kind == target.Kind =>
            Equality.Exact,
        TypeKind.Decimal or TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp when source.Kind == target.Kind =>
            Equality.Fraction,
        _ when target.IsBytes && source.IsBytes => Equality.Bytes,
        _ when target.IsText && (source.Kind >= TypeKind.Uuid || (source.IsText && IsAsciiSuperset(source.Charset))) =>
            TextEquality(source, target),
        _ => Equality.Unknown,
    };

    private static Equality TextEquality(ColumnType source, ColumnType target)
    {
        if (!IsAsciiSuperset(target.Charset) || target.Collation is not { } collation) return Equality.Unknown;
        var rules = collation[(collation.IndexOf('_', StringComparison.Ordinal) + 1)..];
        if (rules is "bin" or "0900_bin" && ColumnWriter.IsUtf8(source.Charset) && ColumnWriter.IsUtf8(target.Charset))
            return Equality.Utf8Text;
        return PlainCollations.Contains(rules) || collation == "latin1_swedish_ci" ? Equality.AsciiText : Equality.Unknown;
    }

    private static bool IsAsciiSuperset(string? charset) => ColumnWriter.IsUtf8(charset) || charset is "latin1" or "ascii";
}
