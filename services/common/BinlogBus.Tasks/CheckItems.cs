namespace BinlogBus.Tasks;

/// <summary>The names that <c>ignore-checking-items</c> takes.</summary>
public static class CheckItems
{
    public const string All = "all";
    public const string DumpPrivilege = "dump_privilege";
    public const string ReplicationPrivilege = "replication_privilege";
    public const string TargetPrivilege = "target_privilege";
    public const string Version = "version";
    public const string ServerId = "server_id";
    public const string BinlogEnable = "binlog_enable";
    public const string BinlogFormat = "binlog_format";
    public const string BinlogRowImage = "binlog_row_image";
    public const string BinlogDb = "binlog_db";
    public const string MetaPosition = "meta_position";
    public const string TableSchema = "table_schema";
    public const string PrimaryKey = "primary_key";
    public const string ForeignKeys = "foreign_keys";
    public const string EnumMembers = "enum_members";
    public const string ShardSchema = "schema_of_shard_tables";
    public const string ShardKeys = "auto_increment_ID";
    public const string OnlineDdl = "online_ddl";
    public const string Connections = "conn_number";
    public const string Rules = "rules";

    internal static readonly string[] Known =
    [
        All, DumpPrivilege, ReplicationPrivilege, TargetPrivilege, Version, ServerId, BinlogEnable, BinlogFormat,
        BinlogRowImage, BinlogDb, MetaPosition, TableSchema, PrimaryKey, ShardSchema, ShardKeys, OnlineDdl, Connections, Rules,
        ForeignKeys, EnumMembers,

        // DM's checks for a physical import, which have no counterpart here.
        "empty_region", "region_distribution", "downstream_version", "free_space", "downstream_mutex_features",
        "downstream_table_empty",
    ];
}
