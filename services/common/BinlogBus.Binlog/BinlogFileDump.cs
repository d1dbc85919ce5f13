using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Prints a local binlog file as JSON lines.</summary>
public sealed class BinlogFileDump
{
    private const int FlushSize = 1 << 16;

    private readonly Catalog _catalog = new(_ => true);
    private readonly ArrayBufferWriter<byte> _lines = new();
    private readonly RowWriter _cells = new();
    private readonly Stream _output;
    private readonly Utf8JsonWriter _json;

    private BinlogFileDump(Stream output) => (_output, _json) = (output, new Utf8JsonWriter(_lines, RowJson.WriterOptions));

    /// <summary>
    /// Writes a line for each committed row change (<c>"op"</c> is insert, update or delete), statement (ddl or statement),
    /// fault and notice. Columns are named from DDL earlier in the file or from the row metadata, else <c>@1</c>, <c>@2</c>, ...
    /// </summary>
    /// <exception cref="BinlogException">The file is damaged. The lines before the damage were written.</exception>
    public static void WriteJsonLines(string path, Stream output) => WriteJsonLines(
        new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, FlushSize), Path.GetFileName(
            path), output);

    internal static void WriteJsonLines(Stream content, string name, Stream output)
    {
        var dump = new BinlogFileDump(output);
        using var json = dump._json;
        using var reader = BinlogReader.OpenFile(content, name, new() { Wants = _ => true, FindTable = dump._catalog.Find });
        try
        {
            while (reader.TryRead()) dump.Write(reader);
            if (reader.IsInsideTransaction) dump.WriteClosingNotice("The file ends inside a transaction, which is left out.");
            if (reader.HasUndecidedXa)
                dump.WriteClosingNotice("An XA transaction is prepared but not decided in this file, and is left out.");
        }
        finally
        {
            dump.Flush();
        }
    }

    private void Write(BinlogReader reader)
    {
        switch (reader.Item)
        {
            case BinlogItem.Rows:
                WriteRows(reader);
                break;
            case BinlogItem.Statement:
                WriteStatement(reader);
                break;
            case BinlogItem.Fault or BinlogItem.Notice:
                BeginLine(reader.Item == BinlogItem.Fault
                    ? "fault" : "notice", reader, reader.Remark.Tables.FirstOrDefault()?.ToModel());
                _json.WriteString("message", reader.Remark.Message);
                EndLine();
                break;
        }
    }

    private void WriteRows(BinlogReader reader)
    {
        var rows = reader.Rows;
        var view = ViewOf(rows.Map);
        _cells.Truncate(0);
        var count = rows.Decode(view.Table, _cells).RowCount;
        var images = new RowReader(_cells.Written.Span);
        for (var i = 0; i < count; i++)
        {
            BeginLine(RowJson.OperationOf(rows.Kind), reader, rows.Table);
            view.Json.WriteChange(_json, rows.Kind, ref images);
            EndLine();
        }
    }

    // The file may not tell a database's character set. If the one assumed does not fit, the table map is used instead.
    private View ViewOf(TableMap map)
    {
        var defined = _catalog.Find(map.Name);
        if (map.Tag is View view && ReferenceEquals(view.Defined, defined)) return view;
        var table = defined is { SystemVersioned: false } && map.FindMismatch(defined) is null ? defined : map.GuessTable();
        return (View)(map.Tag = new View(defined, table, new RowJson(table.ToLayout())));
    }

    private void WriteStatement(BinlogReader reader)
    {
        var statement = reader.Statement;
        var context = statement.ToContext();
        context = context with { AssumedDatabaseCollation = context.ServerCollation, SystemTimeZone = "+00:00" };
        var summary = Ddl.Classify(statement.Text.Span, context);
        _catalog.Apply(statement.Text.Span, context);

        var encoding = (Encoding)(Charsets.EncodingOf(context.ClientCharset) ?? Encoding.UTF8).Clone();
        encoding.DecoderFallback = new DecoderReplacementFallback("\uFFFD");
        var subject = summary.Touches is [var first, ..] ? first.Name : TableName.Database(statement.Database);
        BeginLine(summary.Kind is StatementKind.Ddl or StatementKind.Notice ? "ddl" : "statement", reader, subject);
        _json.WriteString("sql", encoding.GetString(statement.Text.Span));
        EndLine();
    }

    private void WriteClosingNotice(string message)
    {
        _json.WriteStartObject();
        _json.WriteString("op", "notice");
        _json.WriteString("message", message);
        EndLine();
    }

    private void BeginLine(string operation, BinlogReader reader, TableName? subject)
    {
        _json.WriteStartObject();
        _json.WriteString("op", operation);
        if (subject is { Schema.Length: > 0 }) _json.WriteString("schema", subject.Value.Schema);
        if (subject is { IsDatabase: false }) _json.WriteString("table", subject.Value.Name);
        _json.WriteString("position", string.Create(CultureInfo.InvariantCulture, $"{reader.FileName}:{reader.FileOffset}"));
        _json.WriteString("time", DateTimeOffset.FromUnixTimeMilliseconds(reader.CommitUnixMs).UtcDateTime);
    }

    private void EndLine()
    {
        _json.WriteEndObject();
        _json.Flush();
        _json.Reset();
        _lines.Write("\n"u8);
        if (_lines.WrittenCount >= FlushSize) Flush();
    }

    private void Flush()
    {
        _output.Write(_lines.WrittenSpan);
        _lines.ResetWrittenCount();
    }

    private sealed record View(Table? Defined, Table Table, RowJson Json);
}
