using System.Numerics;

namespace BinlogBus.Schema.Tests.Merging;

public sealed class SchemaJoinTests
{
    private const int Samples = 3000;

    private static readonly string[] Collations =
        ["utf8mb3_general_ci", "utf8mb3_bin", "utf8mb4_general_ci", "utf8mb4_unicode_ci", "latin1_swedish_ci"];

    // Types are drawn from one family at a time, or hardly any two would join.
    private static readonly ColumnType[][] Families =
    [
        [.. Enumerable.Range(0, 10).Select(i => new ColumnType((TypeKind)(i / 2)) { Unsigned = i % 2 == 1 })],
        [.. new[] { (5, 0), (10, 2), (6, 4), (65, 0), (40, 30) }.Select(size =>
            new ColumnType(TypeKind.Decimal) { Length = size.Item1, Scale = size.Item2 })],
        [.. Collations.SelectMany(collation => Texts(collation))],
        [.. new[] { 1, 255, 256 }.Select(length => new ColumnType(TypeKind.VarBinary) { Length = length }),
            new(TypeKind.Binary) { Length = 4 }, new(TypeKind.TinyBlob), new(TypeKind.LongBlob)],
        [new(TypeKind.DateTime), new(TypeKind.DateTime) { Scale = 3 }, new(TypeKind.DateTime) { Scale = 6 },
            new(TypeKind.Timestamp), new(TypeKind.Date)],
        [.. new[] { "p", "p q", "p q r", "p r" }.Select(members =>
            Text(TypeKind.Enum, Collations[2]) with { Members = [.. members.Split(' ')] })],
        [new(TypeKind.Float), new(TypeKind.Double), new(TypeKind.Double) { Unsigned = true },
            new(TypeKind.Float) { Length = 7, Scale = 2 }],
        [new(TypeKind.Point), new(TypeKind.Point) { Srid = 4326 }, new(TypeKind.Polygon), new(TypeKind.Geometry),
            new(TypeKind.Json)],
    ];

    [Theory]
    [InlineData("TINYINT", "MEDIUMINT", "MEDIUMINT")]
    [InlineData("INT", "INT UNSIGNED", "BIGINT")]
    [InlineData("BIGINT", "BIGINT UNSIGNED", null)]
    [InlineData("CHAR(30)", "VARCHAR(10)", "VARCHAR(30)")]
    [InlineData("VARCHAR(300)", "TINYTEXT", "TEXT")]
    [InlineData("VARCHAR(9) CHARSET utf8", "VARCHAR(5)", "VARCHAR(9)")]
    [InlineData("VARCHAR(20000) CHARSET utf8", "CHAR(1)", "MEDIUMTEXT")]
    [InlineData("VARCHAR(9) CHARSET latin1", "VARCHAR(9)", null)]
    [InlineData("DECIMAL(10, 2)", "DECIMAL(6, 4)", "DECIMAL(12, 4)")]
    [InlineData("TIME", "TIME(3)", "TIME(3)")]
    [InlineData("FLOAT", "DOUBLE", "DOUBLE")]
    [InlineData("SET('p')", "SET('p', 'q')", "SET('p', 'q')")]
    [InlineData("ENUM('p', 'q')", "ENUM('q', 'p')", null)]
    [InlineData("BINARY(4)", "BINARY(8)", null)]
    [InlineData("INT NOT NULL", "INT NULL", "INT NULL")]
    [InlineData("INT NOT NULL", "INT NOT NULL DEFAULT 4", "INT NOT NULL DEFAULT 4")]
    [InlineData("INT", "VARCHAR(20)", null)]
    [InlineData("INT AS (1)", "INT AS (2)", null)]
    public void Two_columns_join_to(string left, string right, string? joined) =>
        Assert.Equal(joined is null ? null : Parse(joined), SchemaJoin.Join(Parse(left), Parse(right)));

    [Fact]
    public void The_join_of_types_is_commutative_associative_and_idempotent()
    {
        foreach (var (family, a) in Families.SelectMany(family => family.Select(type => (family, type))))
        {
            Assert.Equal(a, Join(a, a with { }));
            foreach (var b in family)
            {
                Assert.Equal(Join(a, b), Join(b, a));
                Assert.All(family, c => Assert.Equal(Join(Join(a, b), c), Join(a, Join(b, c))));
            }
        }

        static ColumnType? Join(ColumnType? left, ColumnType? right) =>
            left is null || right is null ? null : TypeJoin.Join(left, right);
    }

    [Fact]
    public void The_join_of_tables_is_commutative_associative_and_idempotent()
    {
        var joined = 0;
        foreach (var (a, b, c) in Triples())
        {
            Assert.Equal(Plain(a), Plain(Join(a, a)));
            Assert.Equal(Plain(Join(a, b)), Plain(Join(b, a)));
            Assert.Equal(Plain(Join(Join(a, b), c)), Plain(Join(a, Join(b, c))));
            joined += Join(Join(a, b), c) is null ? 0 : 1;
        }

        Assert.InRange(joined, Samples / 10, Samples * 9 / 10);
    }

    [Fact]
    public void The_join_takes_every_row_of_every_shard()
    {
        foreach (var (a, b, c) in Triples())
        {
            if (Join(Join(a, b), c) is not { } table) continue;
            foreach (var shard in new[] { a, b, c })
            {
                Assert.All(shard.Columns, column => AssertTakes(table.FindColumn(column.Name)!, column));
                Assert.Subset(Constraints.KeysOf(shard).ToHashSet(), Constraints.KeysOf(table).ToHashSet());
                foreach (var lacked in table.Columns.Where(column => shard.FindColumn(column.Name) is null))
                    Assert.True(StandIns.Loosen(lacked,
                        StandIns.ZeroOf(lacked.Type)) is { Nullable: true } or { Default: not null });
            }
        }
    }

    // Judged by each type's range of values, not by the order under test.
    private static void AssertTakes(Column wide, Column narrow)
    {
        var (to, own) = (wide.Type, narrow.Type);
        Assert.True(wide.Nullable || !narrow.Nullable);
        Assert.True(to.Charset == own.Charset || (to.Charset, own.Charset) is ("utf8mb4", "utf8mb3"));
        Assert.True((to.Scale ?? 0) >= (own.Scale ?? 0));
        Assert.Equal(own.Members, to.Members.Take(own.Members.Count));
        if (own.IsInteger) Assert.True(Range(to).Least <= Range(own).Least && Range(to).Most >= Range(own).Most);
        else if (own.Kind == TypeKind.Decimal) Assert.True(to.Length - to.Scale >= own.Length - own.Scale && to.Length <= 65);
        else if (own.IsText || own.IsBytes)
            Assert.True(to.Length >= own.Length || (to.Length is null && Bytes(to) >= Bytes(own)));
        else Assert.True(to.Kind == own.Kind || (to.Kind, own.Kind) is (TypeKind.Double, TypeKind.Float)
            || (to.Kind == TypeKind.Geometry && own.IsGeometry));

        static (BigInteger Least, BigInteger Most) Range(ColumnType type)
        {
            var values = BigInteger.Pow(256, type.Kind == TypeKind.BigInt ? 8 : (int)type.Kind + 1);
            return type.Unsigned ? (0, values - 1) : (-values / 2, (values / 2) - 1);
        }

        static long Bytes(ColumnType type) => type.Length is { } length
            ? (long)length * Charsets.MaxBytesPerCharacter(type.Charset)
            : (1L << (8 * (1 + (type.Kind - (type.IsText ? TypeKind.TinyText : TypeKind.TinyBlob))))) - 1;
    }

    private static Column Parse(string definition) =>
        Ddl.ParseCreateTable($"CREATE TABLE t (c {definition}) CHARSET utf8mb4",
            new(SqlFlavor.MariaDb, new(10, 11, 0))).Columns[0];

    private static Table? Join(Table? left, Table? right) =>
        left is null || right is null ? null : SchemaJoin.Join(left, right, out _);

    private static Table? Plain(Table? table) => table is null ? null : table with
    {
        Columns = [.. table.Columns.OrderBy(column => column.Name, StringComparer.Ordinal)],
        Indexes = [.. table.Indexes.Select(index => index with { Name = "" }).OrderBy(Constraints.KeyOf, StringComparer.Ordinal)],
    };

    private static ColumnType Text(TypeKind kind, string collation) =>
        new(kind) { Charset = Charsets.CharsetOf(collation), Collation = collation };

    private static IEnumerable<ColumnType> Texts(string collation) =>
    [
        Text(TypeKind.Char, collation) with { Length = 70 },
        Text(TypeKind.VarChar, collation) with { Length = 10 },
        Text(TypeKind.VarChar,
            collation) with { Length = collation.StartsWith("utf8mb4", StringComparison.Ordinal) ? 16000 : 20000 },
        Text(TypeKind.TinyText, collation),
        Text(TypeKind.Text, collation),
    ];

    private static IEnumerable<(Table, Table, Table)> Triples()
    {
        var random = new Random(4);
        for (var i = 0; i < Samples; i++)
        {
            var families = Enumerable.Range(0, 3).Select(_ => Pick(Families)).ToList();
            yield return (Draw(families), Draw(families), Draw(families));
        }

        T Pick<T>(T[] items) => items[random.Next(items.Length)];

        Table Draw(List<ColumnType[]> families)
        {
            ValueList<Column> columns =
            [
                .. families.Select((family, i) => new Column($"c{i}", Pick(family))
                {
                    Nullable = random.Next(2) == 0,
                    Default = Pick<ColumnDefault?>([null, null, new(DefaultKind.Literal, "1"), new(DefaultKind.Literal, "2"),
                        new(DefaultKind.Now)]),
                    Comment = Pick(["", "a"]),
                }).Where(_ => random.Next(3) > 0).OrderBy(_ => random.Next()),
            ];
            var indexes = columns.Concat(columns).Where(_ => random.Next(2) == 0)
                .Select((column, i) => new TableIndex($"k{i}", Pick([IndexKind.Plain, IndexKind.Unique]), [new(column.Name)]));
            return new(columns) { Indexes = [.. indexes], Checks = random.Next(2) == 0 ? [new("positive", "1 > 0")] : [] };
        }
    }
}
