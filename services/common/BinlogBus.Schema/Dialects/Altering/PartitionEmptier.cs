namespace BinlogBus.Schema.Dialects;

/// <summary>Removes exactly the rows that the source's emptied partitions held, however the target is partitioned.</summary>
internal sealed class PartitionEmptier(TableEdit edit)
{
    private readonly PartitionLayout? _source = PartitionLayout.Of(edit.Delta.Before.Partitioning, edit.Delta.Bounds);
    private readonly PartitionLayout? _actual = PartitionLayout.Of(edit.Actual.Partitioning, edit.Delta.Bounds);

    /// <summary>The partitions that the steps take from the target.</summary>
    public List<string> Dropped { get; } = [];

    public List<AlterStep> Plan()
    {
        var names = edit.Delta.EmptiedPartitions;
        if (names.Count == 0) return [];
        var parts = names.Select(name => _source?.Find(name) ?? throw Refused($"{name} is a subpartition, or is not known"))
            .ToList();
        if (parts.Count == _source!.Parts.Count) return [new($"TRUNCATE TABLE {edit.Name.Quoted}") { Repeatable = true }];
        if (!ColumnsCompareAlike()) throw Refused("a partitioning column is missing there, or has another type or collation");
        if (!parts.All(HoldsTheSameRows))
        {
            edit.Notices.Add(
                $"The target is not partitioned like the source, so the rows of {string.Join(", ", names)} are deleted one by one.");
            var condition = string.Join(" OR ", parts.Select(part => $"({Condition(part)})"));
            return [new($"DELETE FROM {edit.Name.Quoted} WHERE {condition}") { Repeatable = true }];
        }

        var remaining = PartitionLayout.Of(edit.Delta.After.Partitioning);
        if (_actual!.Parts.Count > parts.Count) Dropped.AddRange(names.Where(name => remaining?.Find(name) is null));
        List<AlterStep> steps = [];
        if (names.Except(Dropped).ToList() is { Count: > 0 } truncated)
        {
            steps.Add(edit.Alter($"TRUNCATE PARTITION {DdlText.List(truncated)}") with { Repeatable = true });
        }

        if (Dropped.Count > 0) steps.Add(edit.Alter($"DROP PARTITION {DdlText.List(Dropped)}"));
        return steps;
    }

    private IEnumerable<Column> Columns() => (_source!.Expression.Length > 0
        ? Expressions.ColumnsOf(_source.Expression)
        : Names.ColumnsOf(edit.Delta.Before.Indexes.First(index => index.IsUnique)))
            .Select(name => edit.Delta.Before.FindColumn(name)!);

    private bool ColumnsCompareAlike() => Columns().All(column =>
        edit.Actual.FindColumn(column.Name)?.Type is { } type && TypeRules.Holds(type, column.Type)
        && (_source!.Kind == PartitionKind.List
            ? Rules(type) == Rules(column.Type) && type.IsUtf8 == column.Type.IsUtf8
            : type.Collation == column.Type.Collation));

    private static string? Rules(ColumnType type) => type.Collation?[type.Charset!.Length..];

    private bool HoldsTheSameRows(PartitionPart part)
    {
        if (_actual is null || !_actual.HasMethodOf(_source!) || !part.HasValuesOf(_actual.Find(part.Name))) return false;
        return _actual.Kind switch
        {
            PartitionKind.Range => Equals(_actual.Previous(part.Name)?.Values, _source!.Previous(part.Name)?.Values),
            PartitionKind.List => !part.IsDefault || _actual.HasPartsOf(_source!),

            // TiDB puts NULL elsewhere, and each kind of server has its own hash for KEY.
            PartitionKind.Hash =>
                _actual.HasPartsOf(_source!) && (!edit.Dialect.IsTiDb || Columns().All(column => !column.Nullable)),
            PartitionKind.Key => _actual.HasPartsOf(_source!) && edit.Delta.Source == edit.Dialect.Server.Flavor
                && edit.Actual.Partitioning!.Method == edit.Delta.Before.Partitioning!.Method
                && (_actual.Expression.Length > 0 || edit.Actual.PrimaryKey == edit.Delta.Before.PrimaryKey)
                && Columns().All(column => edit.Actual.FindColumn(column.Name)!.Type == column.Type),
            _ => false,
        };
    }

    private string Condition(PartitionPart part)
    {
        var value = $"({_source!.Expression})";
        string AnyOf(IEnumerable<string> values) => string.Join(" OR ", values.Select(listed => $"{value} <=> {listed}"));
        switch (_source.Kind)
        {
            case PartitionKind.List:
                return part.IsDefault
                    ? $"NOT ({AnyOf(_source.Parts.Where(other => !other.IsDefault).SelectMany(other => other.Values))})"
                    : AnyOf(part.Values);
            case PartitionKind.Range when part.Values.Count == 1:
                // NULL sorts below every value.
                if (_source.Previous(part.Name) is not { } previous) return $"{value} IS NULL OR {value} < {part.Values[0]}";
                return $"{value} >= {previous.Values[0]}" + (part.IsUnbounded ? "" : $" AND {value} < {part.Values[0]}");
            default:
                throw Refused("it does not place rows as the source does");
        }
    }

    private RefusedChangeException Refused(string why) => new(
        $"The rows of partition {string.Join(", ", edit.Delta.EmptiedPartitions)} cannot be told from the others in {edit.Name}: {why}.",
        RefusedChangeException.SkipAndCopy);
}
