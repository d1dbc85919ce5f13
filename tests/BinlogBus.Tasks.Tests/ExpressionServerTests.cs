using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Tasks.Tests;

/// <summary>Asks real servers for the value of each expression on each row.</summary>
public class ExpressionServerTests
{
    private const string Rows = """
        CREATE DATABASE expressions CHARSET utf8mb4;
        CREATE TABLE expressions.t (
          id INT PRIMARY KEY, i BIGINT, d DECIMAL(40, 20), f DOUBLE, ci VARCHAR(9) COLLATE utf8mb4_general_ci,
          cs VARCHAR(9) COLLATE utf8mb4_bin, vb VARBINARY(9), bits BIT(8), e ENUM('a', 'b') COLLATE utf8mb4_general_ci,
          s SET('a', 'b', 'c') COLLATE utf8mb4_general_ci, dt DATETIME(3), da DATE, t TIME(5), y YEAR);
        INSERT INTO expressions.t VALUES
          (1, 25, 0.1, 0.1, 'Abc ', 'Abc', 'b', 15, 'b', 'b,c', '2021-01-01 12:34:56.789', '2021-06-22', '-838:58:50.12345', 2021),
          (2, -7, -2.5, 25, 'é_%', 'abc ', 'b ', 0, 'a', '', '2021-06-22 00:00:00', '2020-12-31', '10:00:00', 1999),
          (3, 0, 0.10000000000000000001, -1e30, '12x', '', '', 2, 'a', 'a', '1999-12-31 23:59:59', '2021-06-23', '00:00:00', 2155),
          (4, 9007199254740993, 25, 0, '中文', 'É', '7', 255, 'b', 'a,c', '2021-06-22 00:00:01', '2021-06-22', '100:00:00', 2021),
          (5, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
        """;

    private static readonly ColumnType Caseless = new(TypeKind.VarChar) { Charset = "utf8mb4", Collation = "utf8mb4_general_ci" };

    private static readonly Table Definition = new(
    [
        new("id", new(TypeKind.Int)), new("i", new(TypeKind.BigInt)), new("d", new(TypeKind.Decimal)),
        new("f", new(TypeKind.Double)),
        new("ci", Caseless), new("cs", Caseless with { Collation = "utf8mb4_bin" }), new("vb", new(TypeKind.VarBinary)),
        new("bits", new(TypeKind.Bit)), new("e", Caseless with { Kind = TypeKind.Enum, Members = ["a", "b"] }),
        new("s", Caseless with { Kind = TypeKind.Set, Members = ["a", "b", "c"] }), new("dt", new(TypeKind.DateTime)),
        new("da", new(TypeKind.Date)), new("t", new(TypeKind.Time)), new("y", new(TypeKind.Year)),
    ]);

    private static readonly string[] Conditions =
    [
        "i >= 25", "i % 2 = -1", "i DIV 2 = -3", "i MOD 0", "i / 2 = 12.5", "-i > 1 + 2 * 2", "i = 9007199254740992",
        "i & 1 | 2 = 3",
        "i >> 1 = 12", "i IN (25, NULL)", "i NOT IN (0, 25)", "i BETWEEN -7 AND id", "id NOT BETWEEN i AND 2", "i <=> NULL", "!i",
        "i",
        "i IS NOT TRUE", "i IS FALSE", "ABS(i) = 7", "SQRT(i) = 5", "IFNULL(i, id) = 5", "COALESCE(NULL, d, 1) > .5",
        "`I` = '25'",
        "d = 0.1", "d > 0.1", "d + 0.2 = 0.3", "d * d = 6.25", "d % 2 = -0.5", "f >= 25", "f = 0.1", "f + 0.2 = 0.3", "f < -1e29",
        "ci = 'abc'", "ci = \"E_%\"", "ci LIKE 'a%'", @"ci LIKE '_\_\%'", "ci NOT LIKE '%文'", "ci = 12", "ci > 'b'",
        "ci IN ('x', 'ABC')",
        "cs = 'abc'", "cs LIKE 'abc'", "cs < 'a'", "cs = ci", "LOWER(cs) = 'abc'", "UPPER(cs) = 'ABC'", "LENGTH(ci) = 6",
        "CHAR_LENGTH(ci) = 2",
        "cs <> 'it''s'", "vb = 'b'", "vb = x'6220'", "vb = 7", "bits = b'1111'", "bits = 0xFF", "bits & 2", "e = 'B'", "e = 1",
        "e < 'b'",
        "s = 'b,c'", "s & 1", "dt = '2021-01-01 12:34:56.789'", "dt > '2021-06-22'", "dt = da", "da = '2021-06-22'",
        "da < '2021-06-22 00:00:01'", "YEAR(dt) = 2021", "MONTH(da) + DAY(da) = 28", "t = '-838:58:50.12345'", "t > '9:00'",
        "y = '2021'",
    ];

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task An_expression_is_true_false_or_null_as_on_the_server(TestFlavor flavor)
    {
        var server = await TestServers.SharedAsync(flavor, TestRole.Source);
        await server.ExecuteAsync(Rows);
        var cells = Definition.Columns.Select(
            column => $"CAST({column.Name}{(column.Name is "bits" or "e" or "s" ? " + 0" : "")} AS CHAR)");
        var images = (await server.QueryAsync($"SELECT {string.Join(", ", cells)} FROM expressions.t ORDER BY id"))
            .Select(RowFilterTests.Image).ToList();
        var random = new Random(1);
        string Any() => $"{random.GetItems(["", "", "NOT "], 1)[0]}{random.GetItems(Conditions, 1)[0]}";
        string Joint() => random.GetItems(["AND", "OR", "XOR"], 1)[0];
        List<string> wrong = [];

        foreach (var expression
            in Conditions.Concat(Enumerable.Range(0, 150).Select(_ => $"{Any()} {Joint()} {Any()} {Joint()} {Any()}")))
        {
            var answers = await server.QueryAsync(
                $"SELECT IF({expression}, 't', IF(NOT ({expression}), 'f', 'n')) FROM expressions.t ORDER BY id");
            var holds = RowFilterTests.Filter(Definition, "insert-value-expr", expression);
            var fails = RowFilterTests.Filter(Definition, "insert-value-expr", $"NOT ({expression})");
            var ours = string.Concat(
                images.Select(image => holds.SkipsInsert(image) ? "t" : fails.SkipsInsert(image) ? "f" : "n"));
            if (string.Concat(answers.Select(row => row[0])) is var theirs && theirs != ours)
            {
                wrong.Add($"{expression}: {ours}, not {theirs}");
            }
        }

        Assert.True(wrong.Count == 0, string.Join('\n', wrong));
    }
}
