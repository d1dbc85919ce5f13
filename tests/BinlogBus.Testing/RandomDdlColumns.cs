namespace BinlogBus.Testing;

/// <summary>Random column definitions and expressions, in many spellings.</summary>
internal sealed class RandomDdlColumns(Random random, TestFlavor flavor)
{
    private static readonly string[] Charsets =
    [
        "CHARACTER SET latin1", "CHARSET utf8", "CHARSET utf8mb4", "COLLATE utf8mb4_bin", "CHARSET latin1 COLLATE latin1_bin",
        "COLLATE utf8mb4_unicode_ci", "CHARSET gbk", "CHARACTER SET cp1251",
    ];

    private static readonly (string[] Types, string[] Defaults)[] Families =
    [
        (["INT", "INTEGER(7)", "BIGINT UNSIGNED", "SMALLINT", "BOOL", "MEDIUMINT SIGNED", "INT8", "TINYINT(3) ZEROFILL"],
            ["0", "7", "'12'", "+3", "TRUE", "1.5", "1e1", "(4)"]),
        (["INT", "BIGINT", "INT4"], ["-1", "'-07'", "(1 + 2)", "(-5)"]),
        (["DECIMAL", "DECIMAL(8,2)", "NUMERIC(6)", "DEC(12, 4) UNSIGNED", "FIXED(9,3)"], ["1", "1.005", "'2.5'", ".5", "0"]),
        (["FLOAT", "DOUBLE", "REAL", "FLOAT(30)", "DOUBLE PRECISION", "FLOAT(7,3)", "DOUBLE(9,2)"],
            ["0", "1.10", "-2.5e2", "'0.001'", "1e-7"]),
        (["CHAR(8)", "VARCHAR(8)", "VARCHAR(40)", "CHARACTER VARYING(12)", "VARCHAR(900)"],
            ["''", "'a  '", "'it''s'", "'é\\\\\\n'", "'x' 'y'", "1.50", "N'b'", "('p')"]),
        (["NCHAR(4)", "NATIONAL VARCHAR(9)", "CHAR(5) BINARY", "CHAR(3) ASCII", "CHAR", "VARCHAR(6) CHARSET binary"],
            ["'a'", "x'41'"]),
        (["TEXT", "TINYTEXT", "TEXT(100)", "TEXT(20000)", "MEDIUMTEXT", "LONG VARCHAR", "LONGTEXT"],
            ["('t')", "(CONCAT('a', 'b'))"]),
        (["BINARY(4)", "VARBINARY(9)", "CHAR(4) BYTE"], ["'a'", "0x4142", "''", "b'1000001'", "12"]),
        (["BLOB", "BLOB(300)", "TINYBLOB", "LONG VARBINARY", "JSON", "POINT", "GEOMETRY"], ["NULL"]),
        (["BIT", "BIT(9)", "BIT(64)"], ["0", "1", "b'1'"]),
        (["DATE"], ["'2020-1-2'", "20210304", "'99-12-31'", "(CURRENT_DATE)"]),
        (["DATETIME", "TIMESTAMP", "TIMESTAMP(0)"],
            ["NOW()", "CURRENT_TIMESTAMP ON UPDATE LOCALTIME", "'2020-01-02'", "'2020-06-30 23:59:59.6'", "0"]),
        (["DATETIME(3)", "TIMESTAMP(3)"],
            ["NOW(3)", "CURRENT_TIMESTAMP(3) ON UPDATE NOW(3)", "'2021-02-03T4:5:6.78'", "20200102030405"]),
        (["TIME", "TIME(2)"], ["'1:2'", "100", "'-1 02:03:04.567'"]),
        (["YEAR", "YEAR(4)"], ["20", "'1999'", "0", "'0'"]),
        (["ENUM('a','b ')", "ENUM('b', 'it''s', 'a')", "SET('b','a','c')"], ["'a'", "'b'"]),
    ];

    public T Pick<T>(params IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];

    public bool OneIn(int count) => random.Next(count) == 0;

    public string Sometimes(int oneIn, string text) => OneIn(oneIn) ? $" {text}" : "";

    public string Charset() => Pick(Charsets);

    /// <summary>A type and its attributes. <paramref name="numbers"/> are the columns that an expression may use.</summary>
    public string Definition(IReadOnlyList<string> numbers)
    {
        if (numbers.Count > 0 && OneIn(8))
        {
            return $"BIGINT {Pick("AS", "GENERATED ALWAYS AS")} ({Number(numbers, 2)}) {Pick("", "VIRTUAL", "STORED")}";
        }

        if (flavor == TestFlavor.MariaDb && OneIn(25))
        {
            return Pick("UUID", "INET6 DEFAULT '::0:1'", "TEXT COMPRESSED", "VARCHAR(9) COLLATE uca1400_ai_ci");
        }

        var family = OneIn(4) ? Families[1] : Pick(Families);
        var type = Pick(family.Types);
        var text = family.Types[0] is "CHAR(8)" or "TEXT" or "ENUM('a','b ')";
        return type + (text ? Sometimes(3, Charset()) : "") + Sometimes(3, Pick("NOT NULL", "NOT NULL", "NULL"))
            + Sometimes(2, $"DEFAULT {Pick(family.Defaults)}") + Sometimes(15, "INVISIBLE") + Sometimes(12, "UNIQUE")
            + Sometimes(10, "COMMENT 'a; b, (''c'");
    }

    public string Condition(IReadOnlyList<string> numbers, int depth) => random.Next(depth == 0 ? 5 : 8) switch
    {
        0 or 1 => $"{Pick(numbers)} {Pick("=", "!=", "<>", "<", ">=", "<=>")} {Number(numbers, depth)}",
        2 => $"{Pick(numbers)} IS {Pick("NULL", "NOT NULL")}",
        3 => $"{Pick(numbers)} {Pick("", "NOT ")}IN ({Pick("1", "1, 2", "-1, 0, 3")})",
        4 => $"{Pick(numbers)} {Pick("", "NOT ")}BETWEEN -9 AND {Number(numbers, 0)}",
        5 => $"NOT ({Condition(numbers, depth - 1)})",
        _ => $"{Condition(numbers, depth - 1)} {Pick("AND", "OR", "&&")} ({Condition(numbers, depth - 1)})",
    };

    /// <summary>Each operation uses a column, since MySQL works out some that do not.</summary>
    public string Number(IReadOnlyList<string> numbers, int depth) => random.Next(depth == 0 ? 3 : 10) switch
    {
        0 or 1 => Pick(numbers),
        2 => Pick("0", "2", "-3", "007"),
        3 or 4 => $"{Pick(numbers)} {Pick("+", "-", "*", "DIV", "MOD", "%")} {Number(numbers, depth - 1)}",
        5 => $"({Pick(numbers)} + {Number(numbers, depth - 1)}) {Pick("-", "*", "|")} ({Number(numbers, depth - 1)})",
        6 => $"{Pick("ABS", "ceil", "Round", "-", "OCTET_LENGTH")}({Pick(numbers)})",
        7 => $"IF({Condition(numbers, depth - 1)}, {Number(numbers, 0)}, 1)",
        8 => $"CASE WHEN {Condition(numbers, depth - 1)} THEN 1 ELSE {Number(numbers, 0)} END",
        _ => $"CONVERT({Pick(numbers)}, SIGNED INTEGER)",
    };
}
