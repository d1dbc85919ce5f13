using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Checks a source's settings and the account's privileges.</summary>
internal sealed class SourceChecks(
    TaskSettings task, InstanceSettings instance, SourceSettings source, ServerProbe server, CheckLog log)
{
    private const int SecondsInDay = 86_400;

    /// <param name="databases">Those that the task wants.</param>
    /// <param name="tables">Those that the task wants.</param>
    public async Task RunAsync(IReadOnlyList<string> databases, IReadOnlyList<TableName> tables)
    {
        CheckVersion();
        if (task.Mode != TaskMode.Incremental) await CheckCopyingAsync(tables);
        if (task.Mode == TaskMode.Full) return;
        CheckServerId();
        CheckBinlogSettings();
        await CheckBinlogAccessAsync(databases);
        await CheckReplicaAsync();
    }

    private void CheckVersion()
    {
        if (server.Traits.Flavor == SqlFlavor.TiDb)
        {
            log.Error(
                CheckItems.Version, source.Id, "The source is TiDB, which has no MySQL binlog.",
                "Use MySQL or MariaDB as a source.");
        }
        else if (!(server.Traits.IsMariaDb ? server.Traits.IsAtLeast(10, 3) : server.Traits.IsAtLeast(5, 7)))
        {
            log.Warn(
                CheckItems.Version, source.Id, $"Version {server["version"]} is older than MySQL 5.7 and MariaDB 10.3.",
                "Run 'verify' before you rely on the target.");
        }
    }

    private async Task CheckCopyingAsync(IReadOnlyList<TableName> tables)
    {
        if (!log.Runs(CheckItems.DumpPrivilege)) return;

        // Grants can come by ways that SHOW GRANTS does not list, so only the server's own refusal is an error.
        var doubtful = tables.Where(table => !server.Grants.Allows("SELECT", table)).ToList();
        var answers = await server.TryQueryEachAsync([.. doubtful.Select(table => $"SELECT * FROM {table.Quoted} LIMIT 0")]);
        if (doubtful.Where((_, i) => answers[i].IsDenied).ToList() is [var first, ..] denied)
        {
            log.Error(
                CheckItems.DumpPrivilege, source.Id, $"The account may not read {CheckLog.Some(denied)}.",
                $"Run GRANT SELECT ON {SqlText.Identifier(first.Schema)}.* TO {server.Account}, "
                + "and likewise for other databases.");
        }

        if (!server.Traits.IsMariaDb && !server.Grants.Allows("RELOAD")
            && tables.Any(table => !server.Grants.Allows("LOCK TABLES", table)))
        {
            log.Warn(
                CheckItems.DumpPrivilege, source.Id, "The account may not take the brief lock that a copy of a busy table needs.",
                $"Run GRANT RELOAD, LOCK TABLES ON *.* TO {server.Account}.");
        }
    }

    private void CheckServerId()
    {
        if (server.Number("server_id") == 0)
        {
            log.Error(
                CheckItems.ServerId, source.Id, "server_id is 0, so the server refuses replicas.", "Set a server_id above 0.");
        }
        else if (source.ServerId is { } id && id == server.Number("server_id"))
        {
            log.Warn(
                CheckItems.ServerId, source.Id, $"The source file's server-id, {id}, is the server's own.",
                "Remove it, or choose one that no server or replica uses.");
        }
    }

    private void CheckBinlogSettings()
    {
        if (!server.IsOn("log_bin"))
        {
            log.Error(
                CheckItems.BinlogEnable, source.Id, "log_bin is OFF.",
                "Start the server with --log-bin, or use 'task-mode: full'.");
        }

        if (server["binlog_format"] is not ("ROW" or "") and var format)
        {
            log.Error(
                CheckItems.BinlogFormat, source.Id, $"binlog_format is {format}.",
                "Set binlog_format = ROW, in the server's option file too, and reconnect the applications.");
        }

        if (server["binlog_row_image"] is "MINIMAL" or "NOBLOB")
        {
            log.Warn(
                CheckItems.BinlogRowImage, source.Id,
                $"binlog_row_image is {server["binlog_row_image"]}, so row events leave out columns.",
                "Set binlog_row_image = FULL if you use expression filters.");
        }

        if (source.EnableGtid && !server.Traits.IsMariaDb && !server.IsOn("gtid_mode"))
        {
            log.Error(
                CheckItems.BinlogEnable, source.Id, $"The source file has enable-gtid, and gtid_mode is {server["gtid_mode"]}.",
                "Set gtid_mode = ON, or 'enable-gtid: false'.");
        }

        if (server.Number("binlog_expire_logs_seconds") is > 0 and < SecondsInDay and var seconds)
        {
            log.Warn(
                CheckItems.BinlogEnable, source.Id, $"Binlog files are kept for only {seconds} seconds.",
                "Raise binlog_expire_logs_seconds above the longest copy or outage that you expect.");
        }
    }

    private async Task CheckBinlogAccessAsync(IReadOnlyList<string> databases)
    {
        var status = await server.TryQueryAsync(
            !server.Traits.IsMariaDb && server.Traits.IsAtLeast(8, 2) ? "SHOW BINARY LOG STATUS" : "SHOW MASTER STATUS");
        List<string> missing = [];
        if (!server.Grants.Allows("REPLICATION SLAVE") && !server.Grants.Allows("REPLICATION REPLICA"))
        {
            missing.Add("REPLICATION SLAVE");
        }

        if (status.IsDenied) missing.Add("REPLICATION CLIENT");
        if (missing.Count > 0)
        {
            log.Error(
                CheckItems.ReplicationPrivilege, source.Id, $"The account lacks {string.Join(" and ", missing)}.",
                $"Run GRANT {string.Join(", ", missing)} ON *.* TO {server.Account}.");
        }

        if (status.Rows is not [[_, _, var logged, var ignored, ..]]) return;
        var names = server.Number("lower_case_table_names") > 0 ? StringComparer.OrdinalIgnoreCase : StringComparer.Ordinal;
        var unlogged = databases.Where(
            name => logged.Length > 0 ? !logged.Split(',').Contains(name, names) : ignored.Split(',').Contains(name, names));
        if (CheckLog.Some(unlogged) is { Length: > 0 } list)
        {
            log.Error(
                CheckItems.BinlogDb, source.Id,
                $"{(logged.Length > 0 ? "binlog_do_db" : "binlog_ignore_db")} keeps {list} out of the binlog.",
                "Change that option and restart the server, or leave those databases out of the task.");
        }

        await CheckStartAsync();
    }

    // These are warnings, because a task that has stored progress does not use its meta.
    private async Task CheckStartAsync()
    {
        if (task.Mode != TaskMode.Incremental) return;
        if (instance.Start is null)
        {
            log.Warn(
                CheckItems.MetaPosition, source.Id,
                "The task is incremental and has no 'meta', so it does not say where to start.",
                "Set 'meta', or use 'start-task --start-time'.");
        }
        else if (instance.Start is { FileName: not "" } start && !(source.EnableGtid && start.GtidSet.Length > 0)
            && (await server.TryQueryAsync("SHOW BINARY LOGS")).Rows is [var oldest, ..] files
            && !files.Any(file => file[0] == start.FileName && ulong.TryParse(file[1], out var size) && start.Offset <= size))
        {
            log.Warn(
                CheckItems.MetaPosition, source.Id,
                $"'meta' names {start.FileName}:{start.Offset}, and the server has {oldest[0]} to {files[^1][0]}:{files[^1][1]}.",
                "Correct 'meta'. If that binlog is purged, start again with 'task-mode: all'.");
        }
    }

    private async Task CheckReplicaAsync()
    {
        if (server.IsOn("log_slave_updates") || server.IsOn("log_replica_updates")) return;
        var status = await server.TryQueryAsync(
            server.Traits.IsMariaDb
                ? "SHOW ALL SLAVES STATUS"
                : server.Traits.IsAtLeast(8, 0, 22) ? "SHOW REPLICA STATUS" : "SHOW SLAVE STATUS");

        // MariaDB shows that status only with a privilege that nothing else needs. A read-only server is most likely a replica.
        if (status.Rows.Count > 0 || (status.IsDenied && server.IsOn("read_only")))
        {
            log.Warn(
                CheckItems.BinlogEnable, source.Id,
                "The server looks like a replica, and does not write what it replicates to its binlog.",
                "Start it with --log-slave-updates, or read from the primary.");
        }
    }
}
