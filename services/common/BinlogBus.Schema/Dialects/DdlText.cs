using System.Globalization;
using System.Text;

namespace BinlogBus.Schema.Dialects;

/// <summary>Writes the parts of a mapped table as SQL, for a session at the given offset from UTC.</summary>
internal sealed class DdlText(TargetDialect dialect, TimeSpan utcOffset)
{
    private const string Seconds = "yyyy-MM-dd HH:mm:ss";

    public static string List(IEnumerable<string> names) => string.Join(", ", names.Select(SqlText.Identifier));

    /// <summary>Only MariaDB takes a literal default for every type. MySQL wants an expression for the others.</summary>
    public static bool TakesLiteralDefault(ColumnType type) =>
        !(type.IsLarge || type.IsGeometry || type.Kind is TypeKind.Json or TypeKind.Vector);

    public static string Charset(string collation) =>
        $"DEFAULT CHARACTER SET {Charsets.CharsetOf(collation)} COLLATE {collation}";

    public static string Partitioning(Partitioning partitioning)
    {
        var subpartitions = partitioning.Subpartitioning is { } method ? $" SUBPARTITION BY {method}" : "";
        var numbered = partitioning.Partitions.Select((partition, i) => partition == new Partition($"p{i}", ""))
            .All(same => same);
        return numbered
            ? $"PARTITION BY {partitioning.Method} PARTITIONS {partitioning.Partitions.Count}{subpartitions}"
            : $"PARTITION BY {partitioning.Method}{subpartitions} {Partitions(partitioning.Partitions)}";
    }

    public static string Partitions(IEnumerable<Partition> partitions) => $"({string.Join(", ", partitions.Select(Partition))})";

    public static string ForeignKey(ForeignKey key) =>
        (Names.IsAutomatic(key.Name) ? "" : $"CONSTRAINT {SqlText.Identifier(key.Name)} ")
        + $"FOREIGN KEY ({List(key.Columns)}) REFERENCES {key.Parent.Quoted} ({List(key.ParentColumns)})"
        + Action("DELETE", key.OnDelete)
        + Action("UPDATE", key.OnUpdate);

    public static string DropIndex(TableIndex index) =>
        index.Kind == IndexKind.Primary ? "DROP PRIMARY KEY" : $"DROP INDEX {SqlText.Identifier(index.Name)}";

    /// <summary>The expression of the check that MariaDB keeps in a column's definition, or null.</summary>
    public static string? CheckOn(Table table, string column) =>
        table.Checks.FirstOrDefault(check => check.OnColumn && Names.Same(check.Name, column))?.Expression;

    public string Column(Column column, string? check)
    {
        var sql = new StringBuilder($"{SqlText.Identifier(column.Name)} {Type(column.Type)}");
        if (column.Generated is { } generated)
        {
            sql.Append(" GENERATED ALWAYS AS (").Append(generated.Expression).Append(generated.Stored ? ") STORED" : ") VIRTUAL");
        }

        // Some servers make a TIMESTAMP NOT NULL unless told otherwise.
        if (!column.Nullable) sql.Append(" NOT NULL");
        else if (column.Type.Kind == TypeKind.Timestamp && column.Generated is null) sql.Append(" NULL");
        if (column.Type.Srid is { } srid) sql.Append(" SRID ").Append(srid);
        if (column.Default is not null) sql.Append(" DEFAULT ").Append(Default(column));
        if (column.OnUpdateNow) sql.Append(" ON UPDATE ").Append(Now(column.Type));
        if (column.AutoIncrement) sql.Append(" AUTO_INCREMENT");
        if (column.Invisible) sql.Append(" INVISIBLE");
        if (column.Comment.Length > 0) sql.Append(" COMMENT ").Append(SqlText.Literal(column.Comment));
        if (check is not null) sql.Append(" CHECK (").Append(check).Append(')');
        return sql.ToString();
    }

    public string Default(Column column) => column.Default switch
    {
        null => "NULL",
        { Kind: DefaultKind.Now } => Now(column.Type),
        { Kind: DefaultKind.Expression } value => $"({value.Text})",
        { Kind: DefaultKind.Literal } value when column.Type.Kind == TypeKind.Timestamp =>
            SqlText.Literal(InSessionZone(value.Text)),
        var value => TakesLiteralDefault(column.Type) ? Constant(value) : $"({Constant(value)})",
    };

    public string Index(TableIndex index)
    {
        var head = index.Kind switch
        {
            IndexKind.Primary => "PRIMARY KEY",
            IndexKind.Plain => $"KEY {SqlText.Identifier(index.Name)}",
            var kind => $"{kind.ToString().ToUpperInvariant()} KEY {SqlText.Identifier(index.Name)}",
        };
        return $"{head} ({string.Join(", ", index.Parts.Select(Part))})"
            + (index.Comment.Length > 0 ? $" COMMENT {SqlText.Literal(index.Comment)}" : "")
            + (index.Invisible ? $" {Visibility(index)}" : "");
    }

    public string Visibility(TableIndex index) =>
        dialect.IsMariaDb ? (index.Invisible ? "IGNORED" : "NOT IGNORED") : (index.Invisible ? "INVISIBLE" : "VISIBLE");

    public string Check(CheckConstraint check)
    {
        var unnamed = dialect.IsMariaDb ? check.Name.Length == 0 : Names.IsAutomatic(check.Name);
        return (unnamed ? "" : $"CONSTRAINT {SqlText.Identifier(check.Name)} ")
            + $"CHECK ({check.Expression}){(check.Enforced ? "" : " NOT ENFORCED")}";
    }

    public string DropCheck(CheckConstraint check) =>
        $"DROP {(dialect.IsMariaDb ? "CONSTRAINT" : "CHECK")} {SqlText.Identifier(check.Name)}";

    private static string Constant(ColumnDefault value) =>
        value.Kind == DefaultKind.Literal
            ? SqlText.Literal(value.Text)
            : $"x'{(value.Text.Length % 2 == 0 ? "" : "0")}{value.Text}'";

    private static string Type(ColumnType type) =>
        (type with { Charset = null, Collation = null }).ToSql()
        + (type.Compressed ? " COMPRESSED" : "")
        + (type.Charset is null ? "" : $" CHARACTER SET {type.Charset} COLLATE {type.Collation}");

    private static string Now(ColumnType type) => type.Scale > 0 ? $"CURRENT_TIMESTAMP({type.Scale})" : "CURRENT_TIMESTAMP";

    private static string Part(IndexPart part) =>
        (part.Column is null ? $"({part.Expression})" : SqlText.Identifier(part.Column))
        + (part.PrefixLength is { } length ? $"({length})" : "")
        + (part.Descending ? " DESC" : "");

    private static string Partition(Partition partition) => partition.Values switch
    {
        "" or "DEFAULT" => $"PARTITION {SqlText.Identifier(partition.Name)} {partition.Values}".TrimEnd(),
        var values => $"PARTITION {SqlText.Identifier(partition.Name)} VALUES {values}",
    };

    private static string Action(string change, ReferenceAction action) => action switch
    {
        ReferenceAction.Cascade => $" ON {change} CASCADE",
        ReferenceAction.SetNull => $" ON {change} SET NULL",
        ReferenceAction.SetDefault => $" ON {change} SET DEFAULT",
        _ => "",
    };

    private string InSessionZone(string utc) =>
        utc.Length >= Seconds.Length
        && DateTime.TryParseExact(utc[..Seconds.Length], Seconds, CultureInfo.InvariantCulture, DateTimeStyles.None, out var time)
            ? (time + utcOffset).ToString(Seconds, CultureInfo.InvariantCulture) + utc[Seconds.Length..]
            : utc;
}
