using System.Globalization;
using System.Text;
using BinlogBus.Testing;

namespace BinlogBus.Schema.Tests.Tracking;

public sealed class CharsetTests
{
    [Theory]
    [InlineData(TestFlavor.MariaDb,
        "SELECT id, full_collation_name FROM information_schema.collation_character_set_applicability")]
    [InlineData(TestFlavor.MySql, "SELECT id, collation_name FROM information_schema.collations")]
    public async Task Collations_and_character_sets_are_the_servers(TestFlavor flavor, string collations)
    {
        var server = await TestServers.SharedAsync(flavor, TestRole.Target);
        var traits = ServerTraits.Parse((await server.QueryAsync("SELECT VERSION()"))[0][0]!);
        Assert.All(await server.QueryAsync(collations), row => Assert.Equal(
            row[1]!.Replace("croatian_mysql561", "croatian", StringComparison.Ordinal),
                Charsets.CollationName(int.Parse(row[0]!, CultureInfo.InvariantCulture))));
        Assert.All(
            await server.QueryAsync(
                "SELECT character_set_name, default_collate_name, maxlen FROM information_schema.character_sets"),
            row => Assert.Equal($"{row[1]} {row[2]}",
                $"{Charsets.DefaultCollation(row[0]!, traits)} {Charsets.MaxBytesPerCharacter(row[0])}"));
    }

    /// <summary>
    /// Each character of up to three bytes must decode as on the server. Only a few of vendors' may be refused.
    /// </summary>
    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task No_character_decodes_to_another_than_the_servers(TestFlavor flavor)
    {
        var server = await TestServers.SharedAsync(flavor, TestRole.Target);
        await using var session = await server.OpenSessionAsync();
        var (wrong, bytes) =
            (new List<string>(), string.Join(" UNION ALL ", Enumerable.Range(0, 256).Select(value => $"SELECT {value} n")));
        foreach (var row in await session.QueryAsync("SELECT character_set_name, maxlen FROM information_schema.character_sets"))
        {
            if (row[0] is not { } charset || charset is ['u', 't' or 'c', ..] || Charsets.EncodingOf(charset) is not { } encoding)
            {
                continue;
            }

            var leads = row[1] == "1" ? "high.n = 0" : "high.n = 0 OR (high.n > 128 AND low.n >= 64)";
            var characters = await session.QueryAsync($"""
                WITH b AS ({bytes}), pairs AS (SELECT high.n * 256 + low.n n FROM b high, b low WHERE {leads}),
                  c AS (SELECT CHAR(n) raw FROM pairs UNION ALL SELECT CHAR(143 * 65536 + n) FROM pairs WHERE {row[1]} = 3)
                SELECT HEX(raw), HEX(CONVERT(CONVERT(raw USING {charset}) USING utf8mb4)) FROM c
                WHERE CHAR_LENGTH(CONVERT(raw USING {charset})) = 1
                """);
            var known = characters.Where(pair => pair[1] is not (null or "3F" or "EFBFBD")).ToList();
            Assert.True(known.Count >= 127, charset);
            var ours = known.Select(pair => (Raw: pair[0], Server: pair[1], Ours: Decode(encoding, pair[0]!))).ToList();
            var differing = ours.Where(pair =>
                pair.Ours != pair.Server && (pair.Ours is not null || charset is not ("big5" or "eucjpms"))).ToList();
            if (differing.Count > 0) wrong.Add($"{charset}: {differing.Count} such as {string.Join(' ', differing.Take(24))}");
            var text = encoding.GetString(
                Convert.FromHexString(string.Concat(ours.Where(pair => pair.Ours is not null).Select(pair => pair.Raw))));
            if (text != encoding.GetString(encoding.GetBytes(text))) wrong.Add($"{charset} does not encode what it decodes");
        }

        Assert.True(wrong.Count == 0, string.Join('\n', wrong));
    }

    private static string? Decode(Encoding encoding, string hex)
    {
        try
        {
            return Convert.ToHexString(Encoding.UTF8.GetBytes(encoding.GetString(Convert.FromHexString(hex))));
        }
        catch (DecoderFallbackException)
        {
            return null;
        }
    }
}
