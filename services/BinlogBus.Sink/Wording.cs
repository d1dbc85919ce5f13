using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Sink.Sql;
using BinlogBus.Tasks;

namespace BinlogBus.Sink;

/// <summary>Makes a sink's problems and notices, with commands that can be pasted into a shell.</summary>
internal sealed class Wording(string task, string source, TimeProvider time)
{
    public string Resume => $"`binlogbus resume-task {Shell.Word(task)}`";

    public string Skip => $"`binlogbus binlog skip {Shell.Word(task)} -s {Shell.Word(source)}`";

    public string Repair => $"`binlogbus verify {Shell.Word(task)} --repair`";

    public static string Where(BinlogRecord record, BinlogEntry entry) => $"{record.FileName}:{entry.FileOffset}";

    /// <summary>Why the target did not take a row.</summary>
    public static string CauseOf(Exception error) =>
        ServerErrors.CodeOf(error) is not 0 and var code ? $"{error.Message.TrimEnd('.')} (error {code})" : error.Message.TrimEnd('.');

    /// <summary>What a person can do about it, as the start of a sentence.</summary>
    public static string MendFor(Exception error) => (error as RowRefusedException)?.Remedy ?? ServerErrors.CodeOf(error) switch
    {
        ServerErrors.DuplicateKey => "Remove the row in its way from the target, or give the shards keys that do not collide",
        ServerErrors.LockWaitTimeout or ServerErrors.Deadlock => "End the session that holds locks on the target's table",
        ServerErrors.PacketTooLarge or 1301 => "Raise max_allowed_packet on the target",
        1044 or 1142 or 1143 => "Grant the target's account the privilege",
        0 => "Change the task's rule",
        _ => "Make the target's table take the row",
    };

    public string Resync(TableName table) =>
        $"`binlogbus resync {Shell.Word(task)} -s {Shell.Word(source)} {Shell.Word(table.ToString())}`";

    public string UpdateSchema(TableName table) =>
        $"`binlogbus binlog-schema update {Shell.Word(task)} -s {Shell.Word(source)} "
            + $"{Shell.Word(table.Schema)} {Shell.Word(table.Name)} FILE`";

    public Problem Problem(string id, TableName? table, string where, string message, string remedy, bool skippable = false) => new()
    {
        Id = $"{source}/{id}",
        Source = source,
        Table = table?.ToString() ?? "",
        Position = where,
        Message = message,
        Remedy = remedy,
        Skippable = skippable,
        SinceUnixMs = time.GetUtcNow().ToUnixTimeMilliseconds(),
    };

    public Notice Notice(TableName? table, string where, string message) => new()
    {
        Source = source,
        Table = table?.ToString() ?? "",
        Position = where,
        Message = message,
        UnixMs = time.GetUtcNow().ToUnixTimeMilliseconds(),
    };
}
