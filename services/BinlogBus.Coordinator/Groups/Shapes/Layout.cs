using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>
/// A table whose columns are called by their identities, so that it can be compared with another across renames. An
/// identity is the column's first name in lower case, <c>#</c> and a number.
/// </summary>
/// <param name="Table">Its partitioning, if it has any, still uses names.</param>
/// <param name="Names">The name of each column.</param>
internal sealed record Layout(Table Table, ValueList<string> Names)
{
    public static Layout Empty { get; } = new(new([]), []);

    public IEnumerable<string> Ids => Table.Columns.Select(column => column.Name);

    public static string NewId(string name, ulong number) => $"{name.ToLowerInvariant()}#{number}";

    public static string FirstName(string id) => id.LastIndexOf('#') is >= 0 and var end ? id[..end] : id;

    /// <summary>A source table with these identities, less what shards need not agree on.</summary>
    public static Layout Of(Table table, IReadOnlyList<string> ids)
    {
        var byName = table.Columns.Select((column, i) => (column.Name, ids[i])).ToDictionary(StringComparer.OrdinalIgnoreCase);
        return new(Rename(table, byName) with { Partitioning = null, Comment = "" },
            [.. table.Columns.Select(column => column.Name)]);
    }

    public Column? Find(string id) => Table.FindColumn(id);

    public string? NameOf(string id) => Table.IndexOfColumn(id) is >= 0 and var i ? Names[i] : null;

    public Dictionary<string, string> NamesById() => Ids.Zip(Names).ToDictionary();

    public Table Named(IReadOnlyDictionary<string, string> names) => Rename(Table, names);

    public Layout Replace(Column column) =>
        this with { Table = Table with { Columns = [.. Table.Columns.Select(old => old.Name == column.Name ? column : old)] } };

    /// <summary>Without these columns, and without the indexes and constraints that use them.</summary>
    public Layout Without(IReadOnlyCollection<string> ids)
    {
        if (ids.Count == 0) return this;
        var table = Table with
        {
            Columns = [.. Table.Columns.Where(column => !ids.Contains(column.Name))],
            Indexes = [.. Table.Indexes.Where(index => !Constraints.ColumnsOf(index).Any(ids.Contains))],
            ForeignKeys = [.. Table.ForeignKeys.Where(key => !key.Columns.Any(ids.Contains))],
            Checks = [.. Table.Checks.Where(check => !Expressions.ColumnsOf(check.Expression).Any(ids.Contains))],
        };
        return new(table, [.. Names.Where((_, i) => !ids.Contains(Table.Columns[i].Name))]);
    }

    /// <summary>Without the indexes and constraints that have these keys.</summary>
    public Layout Unconstrained(IReadOnlyCollection<string> keys) => this with
    {
        Table = Table with
        {
            Indexes = [.. Table.Indexes.Where(index => !keys.Contains(Constraints.KeyOf(index)))],
            ForeignKeys = [.. Table.ForeignKeys.Where(key => !keys.Contains(Constraints.KeyOf(key)))],
            Checks = [.. Table.Checks.Where(check => !keys.Contains(Constraints.KeyOf(check)))],
        },
    };

    /// <summary>The keys of all that can refuse a row: unique indexes, foreign keys and checks.</summary>
    public IEnumerable<string> Limits() =>
        Constraints.KeysOf(Table with { Indexes = [.. Table.Indexes.Where(index => index.IsUnique)] });

    public bool IsInUniqueKey(string id) =>
        Table.Indexes.Any(index => index.IsUnique && Constraints.ColumnsOf(index).Contains(id));

    private static Table Rename(Table table, IReadOnlyDictionary<string, string> names)
    {
        return table with
        {
            Columns = [.. table.Columns.Select(RenameColumn)],
            Indexes = [.. table.Indexes.Select(index => index with { Parts = [.. index.Parts.Select(RenamePart)] })],
            ForeignKeys = [.. table.ForeignKeys.Select(key => key with { Columns = [.. key.Columns.Select(Name)] })],
            Checks = [.. table.Checks.Select(check => check with { Expression = Within(check.Expression) })],
        };

        string Name(string name) => names.GetValueOrDefault(name, name);

        string Within(string expression) => Expressions.RenameColumns(expression, Name);

        Column RenameColumn(Column column) => column with
        {
            Name = Name(column.Name),
            Default = column.Default is { Kind: DefaultKind.Expression } value
                ? value with { Text = Within(value.Text) }
                : column.Default,
            Generated = column.Generated is { } generated ? generated with { Expression = Within(generated.Expression) } : null,
        };

        IndexPart RenamePart(IndexPart part) =>
            part.Column is { } column
                ? part with { Column = Name(column) }
                : part with { Expression = Within(part.Expression ?? "") };
    }
}
