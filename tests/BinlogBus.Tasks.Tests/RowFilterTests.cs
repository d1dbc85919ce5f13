using System.Text;
using System.Text.Json;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Tasks.Tests;

public class RowFilterTests
{
    private const string Absent = "absent";

    private static readonly Table Pair = new([new("a", new(TypeKind.Int)), new("b", new(TypeKind.Int))]);

    [Theory]
    [InlineData("a = 1 AND b IN (2, 3)", "1", "2", true)]
    [InlineData("a = 1 AND b IN (2, 3)", "1", null, false)]
    [InlineData("NOT a = 1", null, "2", false)]
    [InlineData("a = 0 AND b = 1", "1", Absent, false)]
    public void Only_a_true_expression_skips_a_row(string expression, string? a, string? b, bool skipped)
    {
        var filter = Filter(Pair, "insert-value-expr", expression);

        Assert.Equal(skipped, filter.SkipsInsert(Image(a, b)));
        Assert.False(filter.SkipsDelete(Image(a, b)) || filter.SkipsUpdate(Image(a, b), Image(a, b)));
    }

    [Fact]
    public void An_update_needs_both_expressions_and_an_unchanged_cell_is_taken_from_before()
    {
        var filter = Filter(Pair, "update-old-value-expr: 'a = 1', update-new-value-expr", "b = 2");

        Assert.True(filter.SkipsUpdate(Image("1", "0"), Image("5", "2")));
        Assert.True(filter.SkipsUpdate(Image("1", "2"), Image("5", Absent)));
        Assert.False(filter.SkipsUpdate(Image("0", "2"), Image("1", "2")));
        Assert.False(filter.SkipsUpdate(Image("1", "2"), Image("1", "3")));
    }

    [Fact]
    public void What_cannot_be_worked_out_is_an_error()
    {
        Assert.Contains(
            "no column 'c'", Assert.Throws<RowFilterException>(() => Filter(Pair, "delete-value-expr", "c = 1")).Message);
        Assert.Contains(
            "binlog_row_image",
            Assert.Throws<RowFilterException>(() => Filter(Pair, "delete-value-expr", "b = 1").SkipsDelete(Image("1", Absent)))
                .Message);
        Assert.Contains(
            "not a date",
            Assert.Throws<RowFilterException>(
                () => Filter(new([new("d", new(TypeKind.Date))]), "delete-value-expr", "d > '1/2/2024'")).Message);
    }

    [Theory]
    [InlineData(TypeKind.Timestamp, "2021-01-01 04:34:56.5678", "c = '2021-01-01 12:34:56.5678+08:00'")]
    [InlineData(TypeKind.Timestamp, "2021-01-01 22:00:00", "c = '2021-01-02 02:00' AND DAY(c) = 2")]
    [InlineData(TypeKind.Timestamp, "0000-00-00 00:00:00", "c < '1970-01-01'")]
    [InlineData(
        TypeKind.Json, """{"id": 2, "a": [1, "x"]}""",
        "c->\"$.id\" = 2 AND c->'$.id' <> '2' AND c->>'$.a[1]' = 'x' AND c->'$.b' IS NULL")]
    [InlineData(TypeKind.Json, "{\"a\": [1, \t1.50]}", "c->>'$.a' = '[1, 1.50]'")]
    [InlineData(TypeKind.BigInt, "9007199254740993", "c <> '9007199254740992' AND c <> 9007199254740992.0")]
    public void A_cell_is_read_by_its_type(TypeKind kind, string cell, string expression) =>
        Assert.True(Filter(new([new("c", new(kind))]), "insert-value-expr", expression).SkipsInsert(Image(cell)));

    [Theory]
    [InlineData("a = ")]
    [InlineData("a = 'x")]
    [InlineData("t.a = 1")]
    [InlineData("a = 1; DROP TABLE t")]
    [InlineData("a IN (SELECT 1)")]
    [InlineData("a < CURRENT_DATE")]
    [InlineData("a REGEXP 'x'")]
    [InlineData("a = 1 -- b")]
    [InlineData("a = @v")]
    [InlineData("ABS(a, b)")]
    [InlineData("a->'$.*' = 1")]
    [InlineData("a = 1e999")]
    [InlineData("a = ٣")]
    public void Sql_outside_the_subset_is_refused_with_the_file(string expression) =>
        Assert.Throws<ConfigException>(() => Filter(Pair, "insert-value-expr", expression));

    [Theory]
    [InlineData("(", "nested")]
    [InlineData("NOT ", "nested")]
    [InlineData("-", "nested")]
    [InlineData("a->", "nested")]
    [InlineData("a+", "operators")]
    public void A_huge_expression_is_refused(string piece, string expected) => Assert.Contains(
        expected,
        Assert.Throws<ConfigException>(
            () => Filter(Pair, "insert-value-expr", string.Concat(Enumerable.Repeat(piece, 3000)) + "1")).Message);

    internal static RowFilter Filter(Table table, string key, string expression) => Sample.Rules(
        $"timezone: '+04:00'\nexpression-filter: {{f: {{schema: app, table: t, {key}: {JsonSerializer.Serialize(expression)}}}}}",
        "expression-filters: [f]").RowFilterFor(new("app", "t"), table)!;

    internal static byte[] Image(params string?[] cells)
    {
        var writer = new RowWriter();
        foreach (var cell in cells)
        {
            if (cell is null) writer.WriteNull();
            else if (cell == Absent) writer.WriteAbsent();
            else writer.WriteValue(Encoding.UTF8.GetBytes(cell));
        }

        return writer.Written.ToArray();
    }
}
