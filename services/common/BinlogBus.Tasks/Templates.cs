namespace BinlogBus.Tasks;

/// <summary>The commented files that <c>binlogbus init</c> writes.</summary>
public static class Templates
{
    public const string Source = """
        # One MySQL or MariaDB server to read from. Write one such file for each server.
        source-id: source-1

        from:
          host: 127.0.0.1
          port: 3306
          # Needs SELECT, RELOAD, LOCK TABLES, REPLICATION SLAVE and REPLICATION CLIENT.
          user: binlogbus
          # The password itself, "${VARIABLE}", or what 'binlogbus encrypt' prints. Or use password-file: PATH.
          password: ""
          # security:
          #   ssl-ca: ca.pem

        # With GTIDs, a task carries on after a failover to a replica.
        enable-gtid: false

        """;

    public const string Task = """
        # Merges shop_*.orders_* of every source into shop.orders. Check it with 'binlogbus check-task'.
        name: orders

        # all: copy the tables, then follow the binlog. full: only copy. incremental: only follow.
        task-mode: all

        # pessimistic: a schema change waits until every shard has made it.
        # optimistic: rows keep flowing while the shards differ. Remove the line if no tables are merged.
        shard-mode: pessimistic

        target-database:
          host: 127.0.0.1
          port: 4000
          user: root
          # The password itself, "${VARIABLE}", or what 'binlogbus encrypt' prints. Or use password-file: PATH.
          password: ""

        # One item for each source file. A rule below has no effect until an item names it.
        mysql-instances:
          - source-id: source-1
            block-allow-list: shops
            route-rules: [orders, shops]
            # filter-rules: [keep-history]

        # Which tables to replicate. Patterns take * ? and [a-z], or start with ~ for a regular expression.
        block-allow-list:
          shops:
            do-dbs: ["shop_*"]

        # Where they go. A rule with a table-pattern beats one without.
        routes:
          orders:
            schema-pattern: "shop_*"
            table-pattern: "orders_*"
            target-schema: shop
            target-table: orders
          shops:
            schema-pattern: "shop_*"
            target-schema: shop

        # filters:
        #   keep-history:
        #     schema-pattern: "shop_*"
        #     events: [truncate table, drop table, drop database]
        #     action: Ignore

        """;
}
