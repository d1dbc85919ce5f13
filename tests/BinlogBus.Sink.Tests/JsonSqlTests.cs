using System.Text;
using BinlogBus.Schema;
using BinlogBus.Sink.Sql;
using BinlogBus.Testing;

namespace BinlogBus.Sink.Tests;

/// <summary>The SQL for targets that the tests do not run, tried on MySQL.</summary>
public class JsonSqlTests
{
    private const string Marked = "[\t\"2020-01-02\", \"2020-01-02\", \t\t\"2020-01-02 03:04:05.000000\", \t1.50, "
        + "\t\"base64:type252:/w==\", \t\"base64:type16:BQ==\"]";

    [Theory]
    [InlineData("8.0.11-TiDB-v8.5.0", "DATE STRING DATETIME DOUBLE BLOB STRING")]
    [InlineData("5.7.44", "DATE STRING DATETIME DECIMAL STRING STRING")]
    [InlineData("8.0.4", "DATE STRING TIMESTAMP DECIMAL BLOB BIT")]
    public async Task Marked_values_get_the_nearest_type_that_the_target_can_make(string version, string types)
    {
        var server = await TestServers.SharedAsync(TestFlavor.MySql, TestRole.Target);
        var asked = string.Join(", ", Enumerable.Range(0, 6).Select(i => $"JSON_TYPE(j->'$[{i}]')"));

        var rows = await server.QueryAsync($"SELECT CONCAT_WS(' ', {asked}) FROM (SELECT {Sql(version, Marked)} j) made");

        Assert.Equal(types, rows[0][0]);
    }

    [Fact]
    public void A_decimal_that_TiDB_would_round_is_refused_unless_the_column_is_text()
    {
        const string Long = "[\t12345678901234567890.123]";
        var refusal = Assert.Throws<RowRefusedException>(() => Sql("8.0.11-TiDB-v8.5.0", Long));
        Assert.Contains("LONGTEXT", refusal.Remedy, StringComparison.Ordinal);
        Assert.Equal("'[12345678901234567890.123]'", Sql("8.0.11-TiDB-v8.5.0", Long, TypeKind.LongText));
    }

    private static string Sql(string version, string json, TypeKind kind = TypeKind.Json)
    {
        var sql = new SqlBuffer();
        new JsonSql(ServerTraits.Parse(version), new("j", new(kind))).WriteDocument(sql, Encoding.UTF8.GetBytes(json));
        return sql.ToString();
    }

    [Theory]
    [InlineData("""{"a": [1.5, 95.52706955539223], "b": "1e5"}""", ",95.52706955539223e0")]
    [InlineData("1e300", ",1e300")]
    [InlineData("[\t\t\"2038-01-19 11:14:07.000000\"]", "TIMESTAMP'2038")]
    public async Task What_an_older_mysql_would_change_or_refuse_is_sent_as_an_sql_value(string json, string value)
    {
        var server = await TestServers.SharedAsync(TestFlavor.MySql, TestRole.Target);
        var sql = new SqlBuffer();

        new JsonSql(ServerTraits.Parse("8.0.36"), new("j", new(TypeKind.Json))).WriteDocument(sql, Encoding.UTF8.GetBytes(json));

        Assert.Contains(value, sql.ToString(), StringComparison.Ordinal);
        Assert.Equal(json.Replace("\t", "", StringComparison.Ordinal), (await server.QueryAsync($"SELECT CAST({sql} AS CHAR)"))[0][0]);
    }
}
