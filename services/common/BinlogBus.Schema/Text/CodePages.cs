using System.Globalization;
using System.Text;

namespace BinlogBus.Schema;

/// <summary>Where the servers' character sets differ from the nearest code pages of .NET.</summary>
internal static class CodePages
{
    private const string Big5Symbols =
        "A145=2022 A14E=FF64 A1C2=203E A1E3=223C A1F2=2641 A1F3=2609 A241=FF0F A242=FF3C A244=A5 A246=A2 A247=A3";

    /// <summary>The characters from C6A1 on: kana, Cyrillic and numbers in circles.</summary>
    private const string Big5Extension =
        "30FE 309D-309E 3005 3041-3093 30A1-30F6 414-415 401 416-41C 423-435 451 436-44F 2460-2469 2474-247D";

    public static Encoding For(string charset, int codePage)
    {
        var near = Strict(codePage);
        return charset switch
        {
            "cp866" => Single("FC=207F FD=B2"),
            "hebrew" => Single("FD=200E FE=200F"),
            "koi8u" => Single("95=2022 AE=255D BE=256C"),
            "macroman" => Single("BD=3A9"),
            "tis620" => Single("80=80 85=85 91=91 92=92 93=93 94=94 95=95 96=96 97=97"),
            "sjis" => Corrected(ShiftJisLength, "815F=5C 8160=301C 8161=2016 817C=2212 8191=A2 8192=A3 81CA=AC"),
            "cp932" => Corrected(ShiftJisLength, "", SecondCodes()),
            "gb2312" => Corrected((_, _) => 2, "A1AC=2016"),
            "gb18030" => Corrected((_, next) => next < 0x40 ? 4 : 2, "A8BC=1E3F 8135F437=E7C7"),
            "big5" => Corrected((_, _) => 2, Big5Symbols, Big5Codes().Zip(Big5Extension.Split(' ').SelectMany(Range))),
            "ujis" => Corrected(EucLength,
                "A1C0=5C A1C1=301C A1C2=2016 A1DD=2212 A1F1=A2 A1F2=A3 A2CC=AC 8FA2B7=7E 8FA2C3=A6 8FA2F1=2116", EucJapanese()),
            "eucjpms" => Corrected(EucLength, "8FA2B7=FF5E 8FA2C3=FFE4", EucJapanese()),
            _ => near,
        };

        Encoding Single(string pairs) => Corrected((_, _) => 1, pairs);

        Encoding Corrected(Func<byte, byte, int> lengthOf, string pairs, IEnumerable<(uint Code, char Character)>? more = null)
        {
            var characters = (more ?? []).ToDictionary();
            foreach (var pair in pairs.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(pair => pair.Split('=')))
            {
                characters[Hex(pair[0])] = (char)Hex(pair[1]);
            }

            return new CorrectedEncoding(near, lengthOf, characters);
        }
    }

    private static Encoding Strict(int codePage) =>
        CodePagesEncodingProvider.Instance.GetEncoding(codePage, EncoderFallback.ExceptionFallback,
            DecoderFallback.ExceptionFallback)!;

    private static uint Hex(string digits) => uint.Parse(digits, NumberStyles.HexNumber, CultureInfo.InvariantCulture);

    private static int ShiftJisLength(byte lead, byte next) => lead is >= 0xA0 and < 0xE0 ? 1 : 2;

    /// <summary>Vendors gave some characters a second code, which .NET reads only as a best fit.</summary>
    private static IEnumerable<(uint, char)> SecondCodes()
    {
        var bestFit = CodePagesEncodingProvider.Instance.GetEncoding(932)!;
        return "8790-8792 8795-8797 879A-879C ED40-ED7E ED80-EDFC EE40-EE7E EE80-EEEC EEEF-EEFC FA4A-FA54 FA58-FA5B".Split(' ')
            .SelectMany(Range)
            .Select(code => ((uint)code, bestFit.GetString([(byte)(code >> 8), (byte)code])[0]));
    }

    private static int EucLength(byte lead, byte next) => lead == 0x8F ? 3 : 2;

    private static IEnumerable<char> Range(string range) =>
        Enumerable.Sequence(Hex(range.Split('-')[0]), Hex(range.Split('-')[^1]), 1u).Select(value => (char)value);

    private static IEnumerable<uint> Big5Codes() =>
        Enumerable.Sequence(0xC6A1u, 0xC7FEu, 1u).Where(code => (code & 0xFF) is (>= 0x40 and <= 0x7E) or (>= 0xA1 and <= 0xFE));

    private static IEnumerable<uint> EucCodes(uint first, uint last) =>
        Enumerable.Sequence(first, last, 1u).Where(code => (code & 0xFF) is >= 0xA1 and <= 0xFE);

    /// <summary>The rows for users' own characters, and JIS X 0212, which code page 20932 holds in two bytes.</summary>
    private static IEnumerable<(uint, char)> EucJapanese()
    {
        var supplement = CodePagesEncodingProvider.Instance.GetEncoding(20932, EncoderFallback.ExceptionFallback,
            new DecoderReplacementFallback("??"))!;
        return EucCodes(0xF5A1, 0xFEFE).Concat(EucCodes(0x8FF5A1, 0x8FFEFE))
            .Select((code, place) => (code, (char)(0xE000 + place))).Concat(
            EucCodes(0x8FA2A1, 0x8FEDFE)
                .Select(code => (Code: code, Text: supplement.GetString([(byte)(code >> 8), (byte)(code & 0x7F)])))
                .Where(pair => pair.Text.Length == 1).Select(pair => (pair.Code, pair.Text[0])));
    }
}
