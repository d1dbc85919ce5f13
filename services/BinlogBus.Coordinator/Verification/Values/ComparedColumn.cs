using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Verification;

/// <summary>
/// How one target column is read, compared, searched and written, given the types that its shards have. Equal digests on
/// the servers mean equal values. Unequal digests mean nothing until the values have been through <see cref="Normalize"/>.
/// </summary>
internal sealed class ComparedColumn
{
    private const int LongestShown = 60;

    private readonly Form _form;
    private readonly bool _transcodes;
    private readonly bool _isLarge;
    private readonly bool _isPlain;

    public ComparedColumn(Column target, IReadOnlyCollection<ColumnType> sources, SqlFlavor flavor)
    {
        var type = target.Type;
        (Target, Own, _form) = (target, Operand.Of(target), FormOf(type, sources, flavor));
        _transcodes = _form is not (Form.Bytes or Form.VectorText)
            && (_form != Form.Text || !type.IsText || sources.Any(source => !source.IsBytes && source.Charset != type.Charset));
        _isLarge = sources.Append(type).Any(any => any.IsLarge || any.IsGeometry || any.Kind is TypeKind.Json or TypeKind.Vector);
        _isPlain = sources.Append(type).All(any => any.Kind <= TypeKind.Year);
    }

    /// <summary><see cref="Members"/> is an ENUM or SET whose numbers mean the same on every server.</summary>
    private enum Form { Number, Members, Float, Temporal, Text, Json, Bytes, VectorText }

    public Column Target { get; }

    public Operand Own { get; }

    /// <summary>Servers print its equal values alike, as a rule.</summary>
    public bool PrintsAlike => _form is not (Form.Float or Form.Json or Form.VectorText);

    // That of the text that is read.
    private string Charset => _transcodes ? "utf8mb4" : Target.Type.Charset ?? Charsets.Binary;

    /// <summary>An expression whose result loses nothing of the value.</summary>
    public string Read(Operand operand) => (operand.Type, operand.Sql) switch
    {
        (_, var sql) when operand.Mapping is { } mapping =>
            string.Create(CultureInfo.InvariantCulture, $"(CAST({sql} AS DECIMAL(30)) + {mapping.Prefix})"),

        // A server prints a FLOAT with six digits, but a product in full.
        ({ Kind: TypeKind.Float or TypeKind.Double }, var sql) => $"({sql} * 1e0)",
        (var type, var sql) when type.Kind == TypeKind.Bit || _form == Form.Members => $"CAST({sql} AS UNSIGNED)",
        ({ Kind: TypeKind.Year }, var sql) => _form == Form.Number ? $"({sql} + 0)" : sql,
        ({ Zerofill: true }, var sql) => $"({sql} + 0)",
        ({ Kind: TypeKind.Json or TypeKind.Uuid or TypeKind.Inet4 or TypeKind.Inet6 }, var sql) => $"CAST({sql} AS CHAR)",
        (_, var sql) when IsPrintedVector(operand) => $"CAST({sql} AS CHAR)",
        (_, var sql) => IsConverted(operand) ? $"CONVERT({sql} USING utf8mb4)" : sql,
    };

    /// <summary>
    /// A condition that holds unless <see cref="Read"/> has put question marks for what Unicode lacks, or strings for
    /// the dates and bytes in a JSON document.
    /// </summary>
    public string? ReadsWhole(Operand operand) => IsConverted(operand)
        ? $"CAST(CONVERT({Read(operand)} USING {Known(operand.Type.Charset!)}) AS BINARY) <=> CAST({operand.Sql} AS BINARY)"
        : operand.Type.Kind == TypeKind.Json && Target.Type.Kind == TypeKind.Json ? $"CAST({Read(operand)} AS JSON) <=> {operand.Sql}"
        : null;

    /// <summary>An expression for a checksum: short, never NULL, and with no comma in its result.</summary>
    public string Digest(Operand operand)
    {
        var value = Padding(operand.Type) is [_, ..] zeros ? $"CONCAT({Read(operand)}, '{zeros}')" : Read(operand);

        // Inside an expression MySQL cuts a double's text to 22 characters, so what that loses is added.
        if (operand.Type.Kind is TypeKind.Float or TypeKind.Double)
            value = $"CONCAT({value}, IFNULL(NULLIF({value} - CONCAT({value}), 0), ''))";
        return _isLarge ? $"IFNULL(SHA2({value}, 256), 'N')"
            : _isPlain ? $"IFNULL(CAST({value} AS BINARY), 'N')"
            : $"IFNULL(HEX(CAST({value} AS BINARY)), 'N')";
    }

    /// <summary>A guess at the digest in the rows of a shard that lacks the column. A wrong one only costs time.</summary>
    public string DigestOfDefault() => Target.Default is { Kind: DefaultKind.Literal, Text: var text } && _form != Form.Members
        ? Digest(Operand.Constant(text))
        : "'N'";

    public byte[] Normalize(Operand operand, ReadOnlySpan<byte> value) => _form switch
    {
        Form.Number => Canonical.Number(value),
        Form.Float => Canonical.Float(value),
        Form.Temporal => Canonical.Temporal(value),
        Form.Json => Canonical.Json(value),
        Form.Text when Target.Type.Kind == TypeKind.Set => Canonical.Set(value),
        Form.VectorText when IsPrintedVector(operand) => Canonical.Vector(value),
        Form.Bytes when Target.Type.Kind == TypeKind.Binary && (Target.Type.Length ?? 1) - value.Length is > 0 and var missing =>
            [.. value, .. new byte[missing]],
        _ => value.ToArray(),
    };

    /// <summary>A condition that every row with this normalised value meets, and perhaps others. Null if none is known.</summary>
    public string? Condition(Operand operand, byte[]? value)
    {
        var (sql, type) = operand;
        if (operand.IsConstant) return null;
        if (value is null) return $"{sql} IS NULL";
        var ascii = Encoding.Latin1.GetString(value);
        return _form switch
        {
            Form.Number when operand.Mapping is { } mapping =>
                type.IsInteger && Int128.TryParse(ascii, CultureInfo.InvariantCulture, out var number)
                    ? string.Create(CultureInfo.InvariantCulture, $"{sql} = {number - mapping.Prefix}")
                    : null,
            Form.Number when type.IsInteger || type.Kind == TypeKind.Decimal =>
                Canonical.IsNumber(value) ? $"{sql} = {ascii}" : null,
            Form.Number or Form.Members when _form == Form.Members || type.Kind is TypeKind.Bit or TypeKind.Year =>
                Canonical.IsNumber(value) ? $"{Read(operand)} = {ascii}" : null,
            Form.Temporal when type.Kind is >= TypeKind.Date and <= TypeKind.Timestamp && Ascii.IsValid(value) =>
                type.Kind != TypeKind.Time && IsOrdinaryDate(ascii)
                    ? $"{sql} = {SqlText.Literal(ascii)}"
                    : $"CAST({sql} AS CHAR) LIKE {SqlText.Literal(ascii + "%")}",
            Form.Text when Target.Type.Kind != TypeKind.Set && operand.Mapping is null => TextCondition(operand, value),
            Form.Bytes when type.IsBytes && (Target.Type.Kind != TypeKind.Binary || type == Target.Type) =>
                $"{sql} = {Literal(value)}",
            _ => null,
        };
    }

    /// <summary>SQL that gives the target's column a value as it was read.</summary>
    public string Literal(byte[]? value)
    {
        if (value is null) return "NULL";
        if (_form == Form.VectorText)
        {
            var parts = MemoryMarshal.Cast<byte, float>(value.AsSpan()).ToArray();
            return $"'[{string.Join(',', parts.Select(part => part.ToString(CultureInfo.InvariantCulture)))}]'";
        }

        if (_form is not (Form.Number or Form.Members or Form.Float) || Target.Type.IsText || !Canonical.IsNumber(value))
            return $"_{Known(Charset)} x'{Convert.ToHexString(value)}'";

        // Without an exponent the server would read a DECIMAL, and round twice.
        return Encoding.ASCII.GetString(value) + (_form == Form.Float && !value.AsSpan().ContainsAny("eE"u8) ? "e0" : "");
    }

    /// <summary>The value is an ENUM's error value, which a strict session refuses to write.</summary>
    public bool IsInvalidEnum(byte[]? value) => Target.Type.Kind == TypeKind.Enum
        && (_form == Form.Members ? value is [(byte)'0'] : value is [] && !Target.Type.Members.Contains(""));

    /// <summary>A normalised value, for a person.</summary>
    public string Show(byte[]? value)
    {
        if (value is null) return "NULL";
        var text = _form is Form.Bytes or Form.VectorText ? $"0x{Convert.ToHexString(value)}" : Decode(value);
        if (text.Length > LongestShown) text = text[..(LongestShown - (char.IsLowSurrogate(text[LongestShown]) ? 1 : 0))] + "...";
        return _form is Form.Text or Form.Temporal ? SqlText.Literal(text) : text;
    }

    private static Form FormOf(ColumnType target, IReadOnlyCollection<ColumnType> sources, SqlFlavor flavor) => target.Kind switch
    {
        TypeKind.Enum or TypeKind.Set when sources.All(source =>
            source.Kind == target.Kind
                && target.Members.Take(source.Members.Count).SequenceEqual(source.Members)) => Form.Members,
        _ when sources.Append(target).Any(type => type.Kind == TypeKind.Json) => Form.Json,
        TypeKind.Float or TypeKind.Double => Form.Float,
        <= TypeKind.Bit or TypeKind.Year => Form.Number,
        <= TypeKind.Timestamp => Form.Temporal,
        TypeKind.Vector => flavor == SqlFlavor.TiDb ? Form.VectorText : Form.Bytes,
        _ when target.IsBytes || target.IsGeometry => Form.Bytes,
        _ => target.IsText && sources.All(source => source.Kind is TypeKind.Float or TypeKind.Double) ? Form.Float : Form.Text,
    };

    // Every server knows utf8mb3 by its old name.
    private static string Known(string name) => name.Replace("utf8mb3", "utf8", StringComparison.Ordinal);

    // Servers disagree on what a zero or impossible date equals.
    private static bool IsOrdinaryDate(string text) => text.Length >= 10
        && DateOnly.TryParseExact(text.AsSpan(0, 10), "yyyy-MM-dd", CultureInfo.InvariantCulture, DateTimeStyles.None, out _);

    private bool IsPrintedVector(Operand operand) => _form == Form.VectorText && ReferenceEquals(operand, Own);

    private bool IsConverted(Operand operand) =>
        _transcodes && _form != Form.Members && operand.Type is { HasCharset: true, IsUtf8: false };

    // The zeros that the target's finer type prints after the same value.
    private string Padding(ColumnType source)
    {
        var (target, have, want) = (Target.Type, source.Scale ?? 0, Target.Type.Scale ?? 0);
        var numeric = _form == Form.Number && (source.IsInteger || source.Kind == TypeKind.Decimal);
        if (!numeric && !(_form == Form.Temporal && source.Kind is >= TypeKind.Date and <= TypeKind.Timestamp)) return "";
        var midnight = source.Kind == TypeKind.Date && target.Kind != TypeKind.Date ? " 00:00:00" : "";
        return want > have ? midnight + (have == 0 ? "." : "") + new string('0', want - have) : midnight;
    }

    private string? TextCondition(Operand operand, byte[] value)
    {
        var (sql, type) = operand;
        var literal = $"_{Known(Charset)} x'{Convert.ToHexString(value)}'";
        if (type.Kind is TypeKind.Uuid or TypeKind.Inet4 or TypeKind.Inet6) return $"{sql} = {literal}";
        if (!type.IsText) return null;
        if (type.Charset == Charset) return $"{sql} = {literal}";

        // Some East Asian character sets spell one character in two ways, so an index cannot find it.
        return Ascii.IsValid(value) || type.IsUtf8 || Charsets.MaxBytesPerCharacter(type.Charset) == 1
            ? $"{sql} = CONVERT({literal} USING {Known(type.Charset!)}) COLLATE {SqlText.Identifier(Known(type.Collation!))}"
            : $"CAST({Read(operand)} AS BINARY) = x'{Convert.ToHexString(value)}'";
    }

    private string Decode(byte[] value)
    {
        try
        {
            return (Charsets.EncodingOf(Charset) ?? Encoding.UTF8).GetString(value);
        }
        catch (DecoderFallbackException)
        {
            return $"0x{Convert.ToHexString(value)}";
        }
    }
}
