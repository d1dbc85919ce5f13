using BinlogBus.Schema.Dialects;

namespace BinlogBus.Schema;

/// <summary>Statements that make tables and databases, for a session in UTC.</summary>
public static class TargetDdl
{
    public static string CreateTable(this TargetDialect dialect, TableName name, MappedTable mapped)
    {
        var (table, text) = (mapped.Table, new DdlText(dialect, TimeSpan.Zero));
        string[] parts =
        [
            .. table.Columns.Select(column => text.Column(column, DdlText.CheckOn(table, column.Name))),
            .. table.Indexes.Select(text.Index),
            .. table.ForeignKeys.Select(DdlText.ForeignKey),
            .. table.Checks.Where(check => !check.OnColumn).Select(text.Check),
        ];

        // Rows commit together with their progress, which takes a transactional engine whatever the source uses.
        return $"CREATE TABLE {name.Quoted} ({string.Join(", ", parts)}) ENGINE=InnoDB {DdlText.Charset(table.Collation)}"
            + (table.Comment.Length > 0 ? $" COMMENT={SqlText.Literal(table.Comment)}" : "")
            + (table.Partitioning is { } partitioning ? $" {DdlText.Partitioning(partitioning)}" : "");
    }

    /// <summary>With no collation, the database gets the server's.</summary>
    public static string CreateDatabase(this TargetDialect dialect, string name, string collation) =>
        $"CREATE DATABASE IF NOT EXISTS {SqlText.Identifier(name)}"
        + (collation.Length > 0 ? $" {DdlText.Charset(dialect.MapCollation(collation))}" : "");

    public static string AlterDatabase(this TargetDialect dialect, string name, string collation) =>
        $"ALTER DATABASE {SqlText.Identifier(name)} {DdlText.Charset(dialect.MapCollation(collation))}";
}
