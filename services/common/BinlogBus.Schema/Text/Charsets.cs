using System.Collections.Frozen;
using System.Text;

namespace BinlogBus.Schema;

/// <summary>The servers' character sets and collations. Names are in lower case, and <c>utf8</c> is <c>utf8mb3</c>.</summary>
public static class Charsets
{
    public const string Binary = "binary";

    private static readonly FrozenDictionary<string, Charset> All = new Charset[]
    {
        new("armscii8", 1), new("ascii", 1, 20127), new("big5", 2, 950, "chinese"), new(Binary, 1),
        new("cp1250", 1, 1250), new("cp1251", 1, 1251), new("cp1256", 1, 1256), new("cp1257", 1, 1257),
        new("cp850", 1, 850), new("cp852", 1, 852), new("cp866", 1, 866), new("cp932", 2, 932, "japanese"),
        new("dec8", 1, 0, "swedish"), new("eucjpms", 3, 51932, "japanese"), new("euckr", 2, 949, "korean"),
        new("gb18030", 4, 54936, "chinese"), new("gb2312", 2, 20936, "chinese"), new("gbk", 2, 936, "chinese"),
        new("geostd8", 1), new("greek", 1, 28597), new("hebrew", 1, 28598), new("hp8", 1, 0, "english"),
        new("keybcs2", 1), new("koi8r", 1, 20866), new("koi8u", 1, 21866), new("latin1", 1, 1252, "swedish"),
        new("latin2", 1, 28592), new("latin5", 1, 28599, "turkish"), new("latin7", 1, 28603), new("macce", 1, 10029),
        new("macroman", 1, 10000), new("sjis", 2, 932, "japanese"), new("swe7", 1, 0, "swedish"),
        new("tis620", 1, 874, "thai"), new("ucs2", 2, 1201), new("ujis", 3, 51932, "japanese"), new("utf16", 4, 1201),
        new("utf16le", 4, 1200), new("utf32", 4, 12001), new("utf8mb3", 3, 65001), new("utf8mb4", 4, 65001),
    }.ToFrozenDictionary(charset => charset.Name);

    /// <summary>The normal form of a character set's or a collation's name.</summary>
    public static string Normalize(string name)
    {
        name = name.ToLowerInvariant();
        return name == "utf8" || name.StartsWith("utf8_", StringComparison.Ordinal) ? $"utf8mb3{name[4..]}" : name;
    }

    public static bool IsKnown(string charset) => All.ContainsKey(Normalize(charset));

    /// <summary>An encoding that throws on what it cannot convert, or null for <c>binary</c> and what .NET lacks.</summary>
    public static Encoding? EncodingOf(string? charset) => Find(charset)?.Encoding;

    /// <summary>The most bytes that a character takes. 4 for an unknown character set.</summary>
    public static int MaxBytesPerCharacter(string? charset) => Find(charset)?.MaxBytes ?? (charset is null ? 1 : 4);

    public static string CharsetOf(string collation) => Normalize(collation).Split('_')[0];

    /// <summary>The collation that a binlog or a handshake means by a number, or null.</summary>
    public static string? CollationName(int id) => CollationIds.Names.GetValueOrDefault(id);

    public static string BinaryCollation(string charset) => charset == Binary ? Binary : $"{Normalize(charset)}_bin";

    /// <summary>What <c>CHARACTER SET</c> with no <c>COLLATE</c> means on a server with its default settings.</summary>
    public static string DefaultCollation(string charset, ServerTraits server) => (Normalize(charset), server.Flavor) switch
    {
        (Binary, _) => Binary,
        (var name and not ("gbk" or "gb18030"), SqlFlavor.TiDb) => $"{name}_bin",
        ("utf8mb4", SqlFlavor.MySql) when server.IsAtLeast(8) => "utf8mb4_0900_ai_ci",
        (var name and ("utf8mb4" or "utf8mb3" or "ucs2" or "utf16" or "utf32"), SqlFlavor.MariaDb) when server.IsAtLeast(11, 5) =>
            $"{name}_uca1400_ai_ci",
        (var name, _) => $"{name}_{Find(name)?.Language ?? "general"}_ci",
    };

    private static Charset? Find(string? name) =>
        name is null ? null : All.GetValueOrDefault(name) ?? All.GetValueOrDefault(Normalize(name));

    private sealed record Charset(string Name, int MaxBytes, int CodePage = 0, string Language = "general")
    {
        public Encoding? Encoding => field ??= CodePage switch
        {
            0 => null,
            65001 => new UTF8Encoding(false, true),
            1200 or 1201 => new UnicodeEncoding(CodePage == 1201, false, true),
            12001 => new UTF32Encoding(true, false, true),
            20127 => Encoding.GetEncoding(CodePage, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback),
            _ => CodePages.For(Name, CodePage),
        };
    }
}
