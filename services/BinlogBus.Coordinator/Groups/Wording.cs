using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>How problems and notices speak of columns, statements and shards.</summary>
internal static class Wording
{
    private const int LongestStatement = 1000;

    public static string Cut(string text) =>
        text.Length <= LongestStatement
            ? text
            : text[..(char.IsHighSurrogate(text[LongestStatement - 1]) ? LongestStatement - 1 : LongestStatement)] + "...";

    public static string Statement(Change change) =>
        change.Statement.Length > 0 ? Cut(change.Statement) : "(as it was when it entered the task)";

    public static string Name(Shape shape, string id) =>
        SqlText.Identifier(shape.Bindings.First(binding => binding.Id == id).Name);

    public static string Column(Layout layout, string id) => Column(layout.Find(id)!, layout.NameOf(id)!);

    public static string Column(Column column, string name) => string.Concat(
        $"{SqlText.Identifier(name)} {(column.Type with { Charset = null, Collation = null }).ToSql()}",
        column.Type.Charset is { } charset and not "utf8mb4" ? $" CHARSET {charset}" : "",
        column.Generated is { } generated ? $" AS ({Expression(generated.Expression)}){(generated.Stored ? " STORED" : "")}" : "",
        column.Nullable ? "" : " NOT NULL",
        column.Default is { } value ? $" DEFAULT {Value(value)}" : "",
        column.AutoIncrement ? " AUTO_INCREMENT" : "");

    public static string Index(Layout layout, TableIndex index)
    {
        var parts = index.Parts.Select(part =>
            part.Column is { } id ? SqlText.Identifier(layout.NameOf(id) ?? id) : $"({Expression(part.Expression ?? "")})");
        return $"{(index.IsUnique ? "the unique index" : "the index")} {SqlText.Identifier(index.Name)} ({string.Join(", ", parts)})";
    }

    public static string Value(Backfill fill) =>
        !fill.Known ? "other values" : fill.UsesColumns ? "values computed at that time" : fill.Value is { } value
            ? Value(value)
            : "NULL";

    public static string? NotCarried(IReadOnlyList<Binding> columns) => columns.Count == 0 ? null
        : "The target does not get its values of "
            + $"{string.Join(", ", columns.Select(column => SqlText.Identifier(column.Name)))} from here on.";

    /// <summary>The notices that a move leaves about one shard.</summary>
    public static IEnumerable<string> Notes(Group group, Shard shard, Work work, Move move, string? copy)
    {
        foreach (var change in shard.Pending.Take(move.Advance))
        {
            if (work.Handling == Handling.Replaced)
                yield return $"An operator's statements were run in place of: {Statement(change)}";
            else if (work.Handling == Handling.Skipped && !change.Filtered)
                yield return $"An operator skipped: {Statement(change)}";
            else if (work.Handling == Handling.Run && group.Merged && (change.Truncated || change.EmptiedPartitions.Count > 0))
                yield return $"The rows that this removed stay in the merged table {group.Target}: {Statement(change)}";
            foreach (var note in change.Notes) yield return note;
        }

        if (move.Note is not null && (move.Asked || !shard.IsStopped)) yield return move.Note;
        if (copy is not null && shard.Recopied < move.Advance) yield return $"It is copied again, because {copy}.";
        foreach (var id in move.Shape?.Rounded.Except(shard.Shape?.Rounded ?? []) ?? [])
        {
            if ((move.Shape!.Layout.Find(id), group.Table?.Layout.Find(id)) is ({ } own, { } shared)
                && !SchemaJoin.Holds(own, shared))
                yield return $"The source may have rounded its values of {Name(move.Shape, id)}. "
                    + "The merged table does so once every shard has that type.";
        }
    }

    private static string Value(ColumnDefault value) => value.Kind switch
    {
        DefaultKind.Literal => SqlText.Literal(Cut(value.Text)),
        DefaultKind.Bytes => $"x'{Cut(value.Text)}'",
        DefaultKind.Now => "CURRENT_TIMESTAMP",
        _ => $"({Expression(value.Text)})",
    };

    private static string Expression(string text) => Cut(Expressions.RenameColumns(text, Layout.FirstName));
}
