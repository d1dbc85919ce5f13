using BinlogBus.MySql;

namespace BinlogBus.Binlog.Tests;

public sealed class GtidSetTests
{
    private const string A = "0e11fa47-71ca-11e1-9e33-c80aa9429562";
    private const string B = "f0000000-0000-0000-0000-000000000001";

    [Theory]
    [InlineData(ServerFlavor.MySql, "", "", 0)]
    [InlineData(ServerFlavor.MySql, $"{A}:0", "", 0)]
    [InlineData(ServerFlavor.MySql, $"{B}:7,\n{A}:4-5:1-3:9, {A}:Tag:2-3", $"{A}:1-5:9:tag:2-3,{B}:7", 9)]
    [InlineData(ServerFlavor.MariaDb, "", "", 0)]
    [InlineData(ServerFlavor.MariaDb, "5-2-30, 0-1-100,5-1-7", "0-1-100,5-2-30", 130)]
    public void A_set_has_one_spelling_and_an_ordinal(ServerFlavor flavor, string text, string normal, ulong ordinal)
    {
        var set = GtidSet.Parse(flavor, text);

        Assert.Equal((normal, ordinal), (set.ToString(), set.Ordinal));
    }

    [Theory]
    [InlineData(ServerFlavor.MySql, "0-1-5")]
    [InlineData(ServerFlavor.MySql, $"{A}:5-4")]
    [InlineData(ServerFlavor.MySql, $"{A}:1-99999999999999999999")]
    [InlineData(ServerFlavor.MariaDb, $"{A}:1")]
    [InlineData(ServerFlavor.MariaDb, "0-1-5'; DO 1")]
    [InlineData(ServerFlavor.MariaDb, "0-1-18446744073709551615,1-1-1")]
    public void Other_text_is_refused(ServerFlavor flavor, string text) =>
        Assert.Equal(BinlogError.InvalidPosition, Assert.Throws<BinlogException>(() => GtidSet.Parse(flavor, text)).Error);

    [Fact]
    public void Ranges_agree_with_a_plain_set_and_survive_both_encodings()
    {
        var random = new Random(3);
        var set = new MySqlGtidSet();
        HashSet<Gtid> plain = [];
        for (var i = 0; i < 600; i++)
        {
            var gtid = new Gtid((ulong)random.Next(2), i > 300 && random.Next(2) == 0 ? "tag" : "", (ulong)random.Next(1, 90));
            var earlier = GtidSet.Parse(ServerFlavor.MySql, set.ToString());
            var isNew = plain.Add(gtid);
            Assert.Equal(isNew, !set.Contains(gtid));

            set.Add(gtid);

            Assert.Equal(((ulong)plain.Count, true, !isNew), (set.Ordinal, set.Contains(earlier), earlier.Contains(set)));
            Assert.Equal(set.ToString(), MySqlGtidSet.Decode(set.Encode()).ToString());
        }
    }
}
