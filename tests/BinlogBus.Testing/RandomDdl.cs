using System.Text.RegularExpressions;

namespace BinlogBus.Testing;

/// <summary>
/// Seeded random DDL. It knows nothing of the product's model, and of a table only what SHOW CREATE TABLE says, so the
/// server is the judge: run each statement, and pass over the half or so that it refuses.
/// </summary>
public sealed class RandomDdl
{
    private static readonly string[] Names = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "Mixed", "`x y`", "`order`"];

    private readonly Random _random;
    private readonly RandomDdlColumns _parts;
    private readonly bool _mariaDb;

    public RandomDdl(int seed, TestFlavor flavor)
    {
        _random = new(seed);
        _parts = new(_random, flavor);
        _mariaDb = flavor == TestFlavor.MariaDb;
    }

    /// <summary>
    /// A table with an <c>id INT PRIMARY KEY</c>, for foreign keys to refer to. With none, there are no foreign keys.
    /// </summary>
    public string? Parent { get; init; }

    public bool Partitions { get; init; } = true;

    public string CreateTable(string table)
    {
        var columns = Names.OrderBy(_ => _random.Next()).Take(_random.Next(2, 5)).ToList();
        var shape = new Shape(["id", "n", .. columns], ["id", "n"], [], [], []);
        List<string> elements =
        [
            $"id {_parts.Pick("INT PRIMARY KEY", "INT KEY", "INT", "INT NOT NULL", "SERIAL", "INT AUTO_INCREMENT PRIMARY KEY")}",
            "n INT",
            .. columns.Select(column => $"{column} {_parts.Definition(shape.Numbers)}"),
            .. Enumerable.Range(0, _random.Next(3)).Select(_ => Key(shape)),
        ];
        return $"CREATE TABLE {table} ({string.Join(", ", elements)}){_parts.Sometimes(3, _parts.Charset())}"
            + _parts.Sometimes(6, "ENGINE = innodb, COMMENT 'orders' ROW_FORMAT=DYNAMIC")
                + (Partitions ? _parts.Sometimes(6, PartitionBy()) : "");
    }

    /// <summary>ALTER TABLE, CREATE INDEX or DROP INDEX, for the table that <paramref name="showCreate"/> describes.</summary>
    public string AlterTable(string table, string showCreate)
    {
        var shape = Shape.Of(showCreate);
        if (_parts.OneIn(25)) return $"CREATE {_parts.Pick("", "UNIQUE ")}INDEX {IndexName()} ON {table} ({KeyParts(shape)})";
        if (_parts.OneIn(25) && shape.Indexes.Count > 0) return $"DROP INDEX {_parts.Pick(shape.Indexes)} ON {table}";
        if (Partitions && _parts.OneIn(shape.Partitions.Count > 0 ? 3 : 30))
        {
            return $"ALTER TABLE {table} {PartitionClause(shape)}";
        }

        return $"ALTER TABLE {table} {string.Join(", ", Enumerable.Range(0, _parts.Pick(1, 1, 2, 2, 3)).Select(_ => Clause(shape)))}";
    }

    private string Clause(Shape shape)
    {
        var column = _parts.Pick(shape.Columns);
        var ifExists = _mariaDb ? _parts.Sometimes(5, "IF EXISTS") : "";
        var name = _parts.Pick(Names);
        return _random.Next(24) switch
        {
            < 4 => $"ADD{_parts.Sometimes(2, "COLUMN")}{IfNotExists()} {name} {_parts.Definition(shape.Numbers)}{Place(shape)}",
            4 => $"ADD ({name} {_parts.Definition([])}, {_parts.Pick(Names)} INT)",
            < 7 => $"DROP{_parts.Sometimes(2, "COLUMN")}{ifExists} {(ifExists.Length > 0 ? name : column.ToUpperInvariant())}",
            < 9 => $"MODIFY{ifExists} {column} {Redefinition(shape, column)}{Place(shape)}",
            9 => $"CHANGE{ifExists} {column} {name} {Redefinition(shape, column)}{Place(shape)}",
            10 => $"RENAME COLUMN {column} TO {name}",

            // MariaDB does not follow a swap of the column that a table is partitioned by.
            11 when shape.Partitions.Count == 0 => Swap(column, _parts.Pick(shape.Columns)),
            12 => $"ALTER {column} "
                + $"{_parts.Pick("DROP DEFAULT", "SET DEFAULT 1", "SET DEFAULT '1'", _mariaDb ? "SET DEFAULT NULL" : "SET INVISIBLE")}",
            13 or 14 when shape.Indexes.Count > 0 => $"DROP {_parts.Pick("KEY", "INDEX")}{ifExists} {_parts.Pick(shape.Indexes)}",
            15 when shape.Indexes.Count > 0 => $"RENAME INDEX {_parts.Pick(shape.Indexes)} TO {IndexName()}",
            16 when shape.Indexes.Count > 0 => $"ALTER INDEX {_parts.Pick(shape.Indexes)} {(_mariaDb ? "IGNORED" : "INVISIBLE")}",
            17 when shape.Constraints.Count > 0 => $"DROP {Constraint(shape)}",
            18 => _parts.Pick("DROP PRIMARY KEY", "COMMENT = 'changed'", "FORCE", "ALGORITHM = COPY"),
            19 => _parts.Pick(_parts.Charset(),
                $"CONVERT TO CHARACTER SET {_parts.Pick("latin1", "utf8mb4", "utf8 COLLATE utf8_bin")}"),
            _ => $"ADD {Key(shape)}",
        };
    }

    private static string Swap(string one, string other) => $"RENAME COLUMN {one} TO {other}, RENAME COLUMN {other} TO {one}";

    /// <summary>
    /// A column that an expression uses stays a number: MySQL rewrites the constants that a date is compared with.
    /// </summary>
    private string Redefinition(Shape shape, string column) =>
        shape.Computed.Exists(expression => expression.Contains(column, StringComparison.Ordinal))
            ? "BIGINT"
            : _parts.Definition([]);

    /// <summary>MariaDB 10.11 ignores DROP CONSTRAINT of a foreign key whenever it copies the table.</summary>
    private string Constraint(Shape shape)
    {
        var parts = _parts.Pick(shape.Constraints).Split(' ', 2);
        return $"{(parts[1] == "FOREIGN KEY" && (_mariaDb || _parts.OneIn(2)) ? parts[1] : "CONSTRAINT")} {parts[0]}";
    }

    private string IfNotExists() => _mariaDb ? _parts.Sometimes(5, "IF NOT EXISTS") : "";

    private string Place(Shape shape) => _parts.Sometimes(3, _parts.Pick("FIRST", $"AFTER {_parts.Pick(shape.Columns)}"));

    private string IndexName() => _parts.Pick("k1", "k2", "k3", "a", "n_2", "`by name`");

    /// <summary>
    /// No key begins with a descending number: beside such a key, MySQL's information_schema can hide a foreign key's index.
    /// </summary>
    private string KeyParts(Shape shape)
    {
        return string.Join(", ", shape.Columns.OrderBy(_ => _random.Next()).Take(_parts.Pick(1, 1, 2)).Select(Part));

        string Part(string column, int place) => shape.Numbers.Contains(column)
            ? column + (place > 0 ? _parts.Sometimes(4, "DESC") : "")
            : column + _parts.Sometimes(3, _parts.Pick("(3)", "(8)")) + _parts.Sometimes(8, "DESC");
    }

    private string Key(Shape shape)
    {
        var constraint = _parts.Pick("", "", "CONSTRAINT ", $"CONSTRAINT c{_random.Next(1000)} ");
        var name = _parts.Sometimes(3, IndexName());
        return _random.Next(10) switch
        {
            0 => $"{constraint}PRIMARY KEY ({KeyParts(shape)})",
            1 or 2 => $"{constraint}UNIQUE{_parts.Sometimes(2, "KEY")}{name} ({KeyParts(shape)})",
            3 or 4 when shape.Numbers.Count > 0 => $"{constraint}CHECK ({_parts.Condition(shape.Numbers, 2)})",
            5 or 6 when Parent is not null && shape.Numbers.Count > 0 =>
                $"{constraint}FOREIGN KEY{name} ({_parts.Pick(shape.Numbers)}) REFERENCES {Parent} (id)"
                + _parts.Sometimes(2,
                    $"ON {_parts.Pick("DELETE", "UPDATE")} {_parts.Pick("CASCADE", "SET NULL", "NO ACTION", "RESTRICT")}"),
            7 when !_mariaDb && shape.Numbers.Count > 0 =>
                $"KEY{name} (({_parts.Pick(shape.Numbers)} + {_parts.Number(shape.Numbers, 1)}))",
            _ => $"{_parts.Pick("KEY", "INDEX")}{IfNotExists()}{name} ({KeyParts(shape)})"
                + $"{_parts.Sometimes(6, "USING BTREE COMMENT 'why'")}",
        };
    }

    private string PartitionBy() => "PARTITION BY " + _parts.Pick(
        "RANGE (id) (PARTITION p0 VALUES LESS THAN (5 * 2), PARTITION p1 VALUES LESS THAN (20))",
        "LIST (ID) (PARTITION p0 VALUES IN (1, NULL), PARTITION p1 VALUES IN (-2, 3))",
        "RANGE COLUMNS (id) (PARTITION p0 VALUES LESS THAN (10), PARTITION p1 VALUES LESS THAN (MAXVALUE))",
        "HASH (id + 1) PARTITIONS 2",
        "LINEAR KEY (id) PARTITIONS 3");

    private string PartitionClause(Shape shape)
    {
        if (shape.Partitions.Count == 0) return PartitionBy();
        var (partition, bound) = (_parts.Pick(shape.Partitions), _random.Next(21, 999));
        return _parts.Pick(
            $"ADD PARTITION (PARTITION q{bound} VALUES LESS THAN ({bound}))",
                $"ADD PARTITION (PARTITION q{bound} VALUES IN ({bound}))",
            "ADD PARTITION PARTITIONS 1", "COALESCE PARTITION 1", $"DROP PARTITION {partition}",
                $"TRUNCATE PARTITION {partition}",
            "REORGANIZE PARTITION p0 INTO (PARTITION r VALUES LESS THAN (3), PARTITION p0 VALUES LESS THAN (10))",
                "REMOVE PARTITIONING");
    }

    private sealed record Shape(List<string> Columns, List<string> Numbers, List<string> Indexes, List<string> Constraints,
        List<string> Partitions)
    {
        public List<string> Computed { get; private init; } = [];

        public static Shape Of(string showCreate)
        {
            List<string> partitions = showCreate.Contains("PARTITIONS ", StringComparison.Ordinal)
                ? ["p0"]
                : Find(@"PARTITION (\S+) VALUES");
            return new(Find("^  (`[^`]+`)"), Find("^  (`[^`]+`) (?:big)?int"), Find("KEY (`[^`]+`)"),
                Find("CONSTRAINT (`[^` ]+` (?:FOREIGN KEY|CHECK))"), partitions)
            {
                Computed = Find(@"(?: AS \(|CHECK \(|KEY .*?\(\()(.*)"),
            };

            List<string> Find(string pattern) =>
                [.. Regex.Matches(showCreate, pattern, RegexOptions.Multiline).Select(match => match.Groups[1].Value)];
        }
    }
}
