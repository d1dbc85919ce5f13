using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli.Output;

/// <summary>A comparison's progress and its report, for people.</summary>
internal static class VerifyPage
{
    public static string Progress(VerifyProgress progress) => progress.TableCount == 0
        ? "Waiting for the sinks to catch up."
        : $"Table {progress.TablesDone + 1} of {progress.TableCount}, {progress.Table}: "
            + $"{Amounts.Count(progress.Rows, "row")} in all, "
            + $"{Amounts.Number(progress.RowsPerSecond)} a second"
            + (progress.SecondsLeft is null ? "" : $", about {Amounts.Duration(progress.SecondsLeft)} left")
            + (progress.WaitsForSinks ? ", waiting for the sinks." : ".");

    public static void Show(Terminal terminal, VerifyReport report)
    {
        Tables.Show(
            terminal,
            ["table", "shards", "rows", "result"],
            report.Tables.Select(
                table => new string?[] { table.Table, Amounts.Number(table.Shards), Amounts.Number(table.Rows), table.Outcome }),
            "The task has no tables.");
        foreach (var table in report.Tables.Where(table => table.Notes.Count + table.Findings.Count > 0))
        {
            terminal.Say($"\n{table.Table}");
            foreach (var line in table.Findings.Select(Describe).Concat(Unlisted(table)).Concat(table.Notes))
                terminal.Say($"  {line}");
        }

        if (report.Passed)
            terminal.Say($"\n{report.Message}");
    }

    private static IEnumerable<string> Unlisted(TableVerdict table)
    {
        if (table.DifferentRows + table.UnconfirmedRows <= table.Findings.Count)
            yield break;
        yield return $"In all: {Amounts.Count(table.DifferentRows, "difference")}, {Amounts.Number(table.MendedRows)} mended, "
            + $"{Amounts.Number(table.UnconfirmedRows)} unconfirmed.";
    }

    private static string Describe(RowFinding row) => string.Concat(
        $"{row.Kind,-11} {row.Key}",
        row.Columns.Count > 0 ? $" in {Amounts.Some(row.Columns)}" : "",
        row.Shards.Count > 0 ? $", from {Amounts.Some(row.Shards)}" : "",
        row.InShards > 1 || row.InTarget > 1 ? $" ({row.InShards} in the shards, {row.InTarget} in the target)" : "",
        row.Mended ? ": mended" : row.Reason is null ? "" : $": {row.Reason}");
}
