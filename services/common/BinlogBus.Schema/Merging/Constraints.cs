namespace BinlogBus.Schema;

/// <summary>
/// What an index, foreign key or check does, apart from what it is called. Equal keys mean equal effect. A key is stored,
/// so its form must not change.
/// </summary>
public static class Constraints
{
    public static string KeyOf(TableIndex index) => $"{index.Kind}({string.Join(',', index.Parts.Select(KeyOf))})";

    public static string KeyOf(ForeignKey key) =>
        $"Foreign({List(key.Columns)}){key.Parent.Quoted}({List(key.ParentColumns)}){key.OnDelete},{key.OnUpdate}";

    public static string KeyOf(CheckConstraint check) => $"Check({check.Expression}){check.Enforced}";

    public static IEnumerable<string> KeysOf(Table table) =>
        table.Indexes.Select(KeyOf).Concat(table.ForeignKeys.Select(KeyOf)).Concat(table.Checks.Select(KeyOf));

    public static IEnumerable<string> ColumnsOf(TableIndex index) =>
        index.Parts.SelectMany(part => part.Column is { } column ? [column] : Expressions.ColumnsOf(part.Expression ?? ""));

    private static string KeyOf(IndexPart part) =>
        $"{(part.Column is { } column ? List([column]) : part.Expression)}:{part.PrefixLength}{(part.Descending ? "-" : "")}";

    private static string List(ValueList<string> columns) =>
        string.Join(',', columns.Select(column => SqlText.Identifier(column.ToLowerInvariant())));
}
