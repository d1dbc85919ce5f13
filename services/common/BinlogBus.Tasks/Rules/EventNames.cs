namespace BinlogBus.Tasks;

/// <summary>The words that a filter's <c>events</c> takes.</summary>
internal static class EventNames
{
    public const string AlterTable = "alter table";

    /// <summary>What <c>incompatible ddl changes</c> stands for: the changes that can lose data or break a reader.</summary>
    public static readonly HashSet<string> Incompatible =
    [
        "drop database", "drop table", "truncate table", "rename table", "drop index", "rename index", "drop column",
        "rename column", "modify column", "value range decrease", "precision decrease", "drop primary key", "drop unique key",
        "modify default value", "modify constraint", "modify columns order", "modify charset", "modify collation",
        "remove auto increment", "modify storage engine", "drop table partition", "truncate table partition",
        "reorganize table partition", "rebuild table partition", "coalesce table partition", "split table partition",
        "exchange table partition",
    ];

    public static readonly HashSet<string> Known =
    [
        "all", "all dml", "all ddl", "none", "none dml", "none ddl", "insert", "update", "delete", "incompatible ddl changes",
        "create database", "alter database", "create table", "create index", "create view", "drop view", AlterTable,
        "add column", "add primary key", "add foreign key", "drop foreign key", "add table partition", "set default value",
        "alter table partitioning", "remove table partitioning", "modify table comment", "alter index visibility",
        "modify table charset and collate", "modify schema charset and collate", "rebase auto id",

        // Only TiDB makes these, so they never match. DM accepts them.
        "recover table", "alter ttl info", "alter ttl remove", "multi schema change",
        .. Incompatible,
    ];

    /// <summary>The event's name in <see cref="Known"/>, or null.</summary>
    public static string? Normalize(string text) => text.ToLowerInvariant() switch
    {
        "create schema" => "create database",
        "drop schema" => "drop database",
        "alter schema" => "alter database",
        var name => Known.Contains(name) ? name : null,
    };
}
