using BinlogBus.Schema;
using MySqlConnector;

namespace BinlogBus.Coordinator.Execution;

/// <summary>Puts a remedy to what the target refused.</summary>
internal static class Refusals
{
    private const int LongestQuote = 500;
    private const string Resume = "then `resume-task`";

    public static TargetRefusal Of(MySqlException error, TableName target, string? statement)
    {
        var what = statement is null ? "" : $" The statement was: {Shortened(statement)}.";
        var message = $"The target refused a change to {target}: {error.Message.TrimEnd('.')} (error {error.Number}).{what}";
        return new(message, Remedy(error.Number))
        {
            Statement = statement,
            ErrorCode = error.Number,
        };
    }

    public static TargetRefusal OutcomeUnknown(PlanStep step) => new(
        $"The connection was lost while this statement ran, and whether it took effect is not known: {Shortened(step.Sql)}",
        "Look at the target. `resume-task` runs the statement again, and `binlog skip` goes on without it.")
    {
        Statement = step.Sql,
    };

    private static string Shortened(string sql) => sql.Length > LongestQuote ? $"{sql[..LongestQuote]}..." : sql;

    private static string Remedy(int code) => code switch
    {
        1044 or 1142 or 1143 or 1227 => $"Grant the target's account the privilege that the error names, {Resume}.",
        1021 or 1114 or 8256 => $"Free some disk space on the target, {Resume}.",
        1050 => $"Rename or drop the table that is in the way, or route this one to another name, {Resume}.",
        1062 => $"Rows on the target share a value of the new key, perhaps rows of different shards. Mend them, {Resume}. "
            + RefusedChangeException.ReplaceOrSkip,
        1138 or 1264 or 1265 or 1292 or 1366 or 1406 or 1526 or 1690 or 3140 or 3819 or 4025 =>
            $"A row on the target does not fit the new definition, and no value is cut to make it fit. Mend such rows, {Resume}. "
            + RefusedChangeException.Recreate,
        1046 or 1064 or 1305 or 1564 or 1582 or 1674 or 1901 or 3102 or 3758 or 3763 or 3770 or 3814 =>
            "The target lacks a function or some syntax that the definition uses. Give the statement in the target's own words with "
            + "`binlog replace`, or for a new table create it by hand and `resume-task`.",
        _ => $"Mend the cause on the target, {Resume}. {RefusedChangeException.ReplaceOrSkip}",
    };
}
