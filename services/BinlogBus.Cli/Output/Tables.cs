using Spectre.Console;

namespace BinlogBus.Cli.Output;

internal static class Tables
{
    // A pipe gets whole lines, for grep.
    private const int PipeWidth = 4096;

    /// <summary>Cells are plain text, never markup.</summary>
    public static void Show(Terminal terminal, string[] headings, IEnumerable<string?[]> rows, string whenEmpty)
    {
        var table = new Table().Border(TableBorder.None);
        foreach (var heading in headings)
            table.AddColumn(new TableColumn(new Text(heading.ToUpperInvariant())).PadRight(2));
        foreach (var row in rows)
            table.AddRow(row.Select(cell => new Text(cell is { Length: > 0 } ? Terminal.Printable(cell) : "-")));
        if (table.Rows.Count == 0)
        {
            terminal.Say(whenEmpty);
            return;
        }

        using var text = new StringWriter();
        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(text),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = terminal.Width ?? PipeWidth;
        console.Write(table);
        foreach (var line in text.ToString().TrimEnd().Split('\n'))
            terminal.Output.WriteLine(line.TrimEnd());
    }
}
