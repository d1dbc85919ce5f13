using System.Globalization;
using System.Text;
using BinlogBus.Coordinator.Verification;
using CsCheck;

namespace BinlogBus.Coordinator.Tests.Verification;

public sealed class CanonicalTests
{
    [Theory]
    [InlineData("000042", "42")]
    [InlineData("100.00", "100")]
    [InlineData("-0.0", "0")]
    [InlineData("-1.5e-3", "-0.0015")]
    [InlineData("12E+2", "1200")]
    [InlineData("1e999999", "0.1e1000000")]
    [InlineData("18446744073709551615.10", "18446744073709551615.1")]
    [InlineData("1 ", "1 ")]
    public void A_number_has_one_spelling(string text, string expected) =>
        Assert.Equal(expected, Text(Canonical.Number(Bytes(text))));

    [Fact]
    public void A_number_keeps_its_value() => Gen.Decimal[-1e12m, 1e12m].Sample(
        number => decimal.Parse(
            Canonical.Number(Bytes(number.ToString(CultureInfo.InvariantCulture))), CultureInfo.InvariantCulture) == number,
        seed: "0N0XIzNsQ0O2",
        threads: 1);

    [Theory]
    [InlineData("2020-01-10 00:00:00.000", "2020-01-10")]
    [InlineData("2020-01-10 10:00:00.500000", "2020-01-10 10:00:00.5")]
    [InlineData("00:00:00.0", "00:00:00")]
    [InlineData("0000-00-00", "0000-00-00")]
    public void A_time_loses_only_its_padding(string text, string expected) =>
        Assert.Equal(expected, Text(Canonical.Temporal(Bytes(text))));

    [Theory]
    [InlineData("""{"b": 1e300, "a": [1.0, "\u00e9"]}""", """{"a":[1,"é"],"b":1E+300}""", true)]
    [InlineData("""{"a": 1, "a": 2}""", """{"a": 2}""", true)]
    [InlineData("[1, 2]", "[2, 1]", false)]
    [InlineData("\"a\"", "\"A\"", false)]
    [InlineData("1", "\"1\"", false)]
    [InlineData("9007199254740993", "9007199254740992", false)]
    [InlineData("\"\\ud800\"", "\"\\ud801\"", false)]
    [InlineData("not json", "not  json", false)]
    public void Documents_are_equal_by_value(string left, string right, bool equal) =>
        Assert.Equal(equal, Text(Canonical.Json(Bytes(left))) == Text(Canonical.Json(Bytes(right))));

    [Theory]
    [InlineData("1e21", "1000000000000000000000", true)]
    [InlineData("0.3", "0.30000000000000004", false)]
    public void Floats_are_equal_by_their_bits(string left, string right, bool equal) =>
        Assert.Equal(equal, Text(Canonical.Float(Bytes(left))) == Text(Canonical.Float(Bytes(right))));

    [Fact]
    public void A_printed_vector_becomes_its_bytes() =>
        Assert.Equal("0000C03F000000C0", Convert.ToHexString(Canonical.Vector("[1.5,-2]"u8)));

    private static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    private static string Text(byte[] bytes) => Encoding.UTF8.GetString(bytes);
}
