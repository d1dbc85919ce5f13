using System.Collections.Frozen;

namespace BinlogBus.Schema;

/// <summary>The numbers of MySQL's and MariaDB's collations, which do not overlap. A dash is an unused number.</summary>
internal static class CollationIds
{
    private const string FromOne = """
        big5_chinese_ci latin2_czech_cs dec8_swedish_ci cp850_general_ci latin1_german1_ci hp8_english_ci koi8r_general_ci
        latin1_swedish_ci latin2_general_ci swe7_swedish_ci ascii_general_ci ujis_japanese_ci sjis_japanese_ci
        cp1251_bulgarian_ci latin1_danish_ci hebrew_general_ci - tis620_thai_ci euckr_korean_ci latin7_estonian_cs
        latin2_hungarian_ci koi8u_general_ci cp1251_ukrainian_ci gb2312_chinese_ci greek_general_ci cp1250_general_ci
        latin2_croatian_ci gbk_chinese_ci cp1257_lithuanian_ci latin5_turkish_ci latin1_german2_ci armscii8_general_ci
        utf8mb3_general_ci cp1250_czech_cs ucs2_general_ci cp866_general_ci keybcs2_general_ci macce_general_ci
        macroman_general_ci cp852_general_ci latin7_general_ci latin7_general_cs macce_bin cp1250_croatian_ci
        utf8mb4_general_ci utf8mb4_bin latin1_bin latin1_general_ci latin1_general_cs cp1251_bin cp1251_general_ci
        cp1251_general_cs macroman_bin utf16_general_ci utf16_bin utf16le_general_ci cp1256_general_ci cp1257_bin
        cp1257_general_ci utf32_general_ci utf32_bin utf16le_bin binary armscii8_bin ascii_bin cp1250_bin cp1256_bin
        cp866_bin dec8_bin greek_bin hebrew_bin hp8_bin keybcs2_bin koi8r_bin koi8u_bin utf8mb3_tolower_ci latin2_bin
        latin5_bin latin7_bin cp850_bin cp852_bin swe7_bin utf8mb3_bin big5_bin euckr_bin gb2312_bin gbk_bin sjis_bin
        tis620_bin ucs2_bin ujis_bin geostd8_general_ci geostd8_bin latin1_spanish_ci cp932_japanese_ci cp932_bin
        eucjpms_japanese_ci eucjpms_bin cp1250_polish_ci
        """;

    private const string Languages = """
        icelandic latvian romanian slovenian polish estonian spanish swedish turkish czech danish lithuanian slovak
        spanish2 roman persian esperanto hungarian sinhala german2
        """;

    private const string Locales = "de_pb is lv ro sl pl et es sv tr cs da lt sk es_trad la - eo hu hr - vi";

    private const int NoPadOffset = 1024;

    public static FrozenDictionary<int, string> Names { get; } = List().ToFrozenDictionary();

    private static Dictionary<int, string> List()
    {
        var names = new Dictionary<int, string>();
        Add(1, FromOne, name => name);
        Add(248, "chinese_ci bin unicode_520_ci", name => $"gb18030_{name}");
        names[159] = "ucs2_general_mysql500_ci";
        names[223] = "utf8mb3_general_mysql500_ci";
        foreach (var (charset, first) in new[] { ("utf16", 101), ("ucs2", 128), ("utf32", 160), ("utf8mb3", 192), ("utf8mb4", 224) })
        {
            Add(first, $"unicode {Languages} croatian unicode_520 vietnamese", name => $"{charset}_{name}_ci");
        }

        foreach (var (id, name) in names.Where(pair => pair.Value != Charsets.Binary).ToList())
        {
            names[id + NoPadOffset] = name.Insert(name.LastIndexOf('_'), "_nopad");
        }

        Add(255, $". {Locales}", locale => Uca900(locale, "ai_ci"));
        Add(278, $". {Locales} - - ja", locale => Uca900(locale, "as_cs"));
        Add(304, "ja_0900_as_cs_ks 0900_as_ci ru_0900_ai_ci ru_0900_as_cs zh_0900_as_cs 0900_bin", name => $"utf8mb4_{name}");
        Add(310, "nb - nn - sr_latn - bs - bg - gl - mn_cyrl", locale => Uca900(locale, "ai_ci"));
        Add(311, "nb - nn - sr_latn - bs - bg - gl - mn_cyrl", locale => Uca900(locale, "as_cs"));

        var uca1400 = 2048;
        foreach (var (charset, first) in new[] { ("utf8mb3", 576), ("utf8mb4", 608), ("ucs2", 640), ("utf16", 672), ("utf32", 736) })
        {
            Add(first, "croatian_ci myanmar_ci thai_520_w2", name => $"{charset}_{name}");
            foreach (var (place, language) in Words($". {Languages} - - vietnamese croatian"))
            {
                var stem = language == "." ? $"{charset}_uca1400" : $"{charset}_uca1400_{language}";
                Add(uca1400 + (place * 8), "ai_ci ai_cs as_ci as_cs", name => $"{stem}_{name}");
                Add(uca1400 + (place * 8) + 4, "ai_ci ai_cs as_ci as_cs", name => $"{stem}_nopad_{name}");
            }

            uca1400 += 256;
        }

        return names;

        void Add(int first, string words, Func<string, string> name)
        {
            foreach (var (place, word) in Words(words)) names[first + place] = name(word);
        }
    }

    private static string Uca900(string locale, string strength) =>
        locale == "." ? $"utf8mb4_0900_{strength}" : $"utf8mb4_{locale}_0900_{strength}";

    private static IEnumerable<(int Index, string Item)> Words(string words) =>
        words.Split([' ', '\r', '\n'], StringSplitOptions.RemoveEmptyEntries).Index().Where(word => word.Item != "-");
}
