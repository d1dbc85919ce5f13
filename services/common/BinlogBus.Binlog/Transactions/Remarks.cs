using System.Text;
using System.Text.RegularExpressions;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>The faults and notices that a binlog can give.</summary>
internal static partial class Remarks
{
    public static Remark OfEvent(EventType type, ReadOnlySpan<byte> body) => type switch
    {
        EventType.Incident => Incident(body),
        EventType.ExecuteLoadQuery => LoadData(new QueryEvent(type, body)),
        _ => Of(
            $"The binlog holds an event of the unknown type {(int)type}, which may carry changes.",
            $"Upgrade BinlogBus, or turn off the source's feature that writes it. {BinlogException.CopyAgain}"),
    };

    public static Remark MissingPrepare(string xid) => Of(
        $"The XA transaction {xid} was committed, but its rows are in no binlog file at hand.", BinlogException.CopyAgain);

    public static Remark UnknownSavepoint(TableName table) => Of(
        $"A transaction that changed {table} was rolled back to a savepoint that the binlog does not hold.",
            BinlogException.CopyAgain, table);

    public static Remark KeptDespiteRollback(TableName table, string engine) => Of(
        $"Changes to {table} were rolled back, but its engine {engine} may have kept them.", BinlogException.CopyAgain, table);

    public static Remark RolledBack(TableName table) => Of(
        $"Changes to {table} were rolled back and are left out. Its engine is not known.",
        "If the table is not transactional, the source kept them: copy it again with `binlogbus resync`.",
        table);

    // Kind (2), then a message with a length of one byte.
    private static Remark Incident(ReadOnlySpan<byte> body) => Of(
        "The source logged an incident, so changes are missing from its binlog: "
            + $"{Encoding.UTF8.GetString(body[Math.Min(3, body.Length)..])}",
        $"See the source's error log. {BinlogException.CopyAgain}");

    private static Remark LoadData(QueryEvent query)
    {
        var rest = query.Text[(int)Math.Min(query.FileClauseEnd, (uint)query.Text.Length)..];
        TableName? table = null;
        if (LoadedTable().Match(Encoding.UTF8.GetString(rest[..Math.Min(rest.Length, 1024)])) is { Success: true } match)
        {
            var names = match.Groups[1].Captures.Select(name => ControlStatement.Unquote(name.Value)).ToArray();
            table = new TableName(names.Length > 1 ? names[0] : query.Database, names[^1]);
        }

        return Of(
            $"LOAD DATA{(table is null ? "" : $" into {table}")} was logged as a statement, so its rows are not in the binlog.",
            $"Set binlog_format = ROW on the source, in every session. {BinlogException.CopyAgain}",
            table);
    }

    private static Remark Of(string message, string remedy, TableName? table = null)
    {
        var remark = new Remark { Message = message, Remedy = remedy };
        if (table is { } name) remark.Tables.Add(name.ToMessage());
        return remark;
    }

    [GeneratedRegex("""^\s*TABLE (?:(`(?:[^`]|``)+`|"(?:[^"]|"")+"|[\w$]+)(?:\.|(?= |$))){1,2}""")]
    private static partial Regex LoadedTable();
}
