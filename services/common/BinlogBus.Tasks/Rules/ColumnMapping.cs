using System.Globalization;
using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Tasks;

internal sealed record MappingRule(
    string Name, TablePattern Tables, string Column, int? Instance, string SchemaPrefix, string TablePrefix, string Separator);

/// <summary>
/// DM's <c>partition id</c> for one table: it makes ids unique across shards. From the top, a mapped value has a zero bit,
/// 4 bits of instance, 7 of schema, 8 of table and 44 of the source's value. A part that is left out moves the later ones up.
/// </summary>
public sealed class ColumnMapping
{
    /// <summary>The first value that does not fit.</summary>
    public const long Limit = 1L << 44;

    private readonly string _rule;
    private readonly TableName _table;

    internal ColumnMapping(MappingRule rule, TableName table, bool caseSensitive)
    {
        _rule = rule.Name;
        _table = table;
        Column = rule.Column;

        var shift = 63;
        if (rule.Instance is { } instance) Prefix |= (long)instance << (shift -= 4);
        if (rule.SchemaPrefix.Length > 0) Prefix |= NumberIn(table.Schema, rule.SchemaPrefix, 7) << (shift -= 7);
        if (rule.TablePrefix.Length > 0) Prefix |= NumberIn(table.Name, rule.TablePrefix, 8) << (shift - 8);

        long NumberIn(string name, string prefix, int bits)
        {
            var comparison = caseSensitive ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
            if (name.Equals(prefix, comparison)) return 0;
            var start = prefix + rule.Separator;
            return name.StartsWith(start, comparison)
                && long.TryParse(name.AsSpan(start.Length), NumberStyles.None, CultureInfo.InvariantCulture, out var number)
                && number < 1 << bits
                ? number
                : throw new ColumnMappingException(
                    $"Column mapping '{rule.Name}' needs '{name}' of {table} to be '{start}' and a number below {1 << bits}. "
                    + "Change the mapping's arguments or narrow its patterns.");
        }
    }

    /// <summary>The column's name, in the source and in the target.</summary>
    public string Column { get; }

    /// <summary>The bits that are set in every mapped value of this table.</summary>
    public long Prefix { get; }

    /// <summary>The column's place in the table.</summary>
    /// <exception cref="ColumnMappingException">The table has no such column.</exception>
    public int IndexIn(Table table) => table.IndexOfColumn(Column) is >= 0 and var index
        ? index
        : throw new ColumnMappingException(
            $"Column mapping '{_rule}' maps '{Column}', and {_table} has no such column. Correct the mapping.");

    /// <exception cref="ColumnMappingException">The value does not fit.</exception>
    internal long Map(long value) => value is >= 0 and < Limit
        ? Prefix | value
        : throw Overflow(value.ToString(CultureInfo.InvariantCulture));

    /// <summary>Maps the bytes of a cell.</summary>
    /// <exception cref="ColumnMappingException">The value does not fit, or is no integer.</exception>
    public long Map(ReadOnlySpan<byte> digits) =>
        long.TryParse(digits, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var value)
            ? Map(value)
            : throw Overflow(Encoding.UTF8.GetString(digits[..Math.Min(digits.Length, 70)]));

    private ColumnMappingException Overflow(string value) => new(
        $"Column mapping '{_rule}' cannot map {Column} = {value} of {_table}: "
        + $"'partition id' takes whole numbers from 0 to {Limit - 1}. "
        + "Skip the row, or keep shards apart with extract-source and extract-table instead.");
}
