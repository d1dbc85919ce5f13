using System.IO.Hashing;
using System.Text;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Sql;

/// <summary>Writes the parts of statements for one shard, at one schema version, into its target table.</summary>
internal sealed class TableWriter
{
    // By source ordinal. Null where the target takes no value.
    private readonly ColumnWriter?[] _columns;
    private readonly ColumnWriter[] _enums;
    private readonly ColumnWriter[] _identityColumns;
    private readonly byte[] _originValues;

    /// <param name="columnMap">For each source column the target's, or "" for none.</param>
    /// <param name="origins">Target columns that say where a row came from, with this shard's values.</param>
    /// <exception cref="RowRefusedException">The target lacks a column.</exception>
    public TableWriter(
        Table source,
        IReadOnlyList<string> columnMap,
        TargetTable target,
        IReadOnlyList<OriginColumn> origins,
        ColumnMapping? mapping)
    {
        Target = target;
        var mapped = mapping?.IndexIn(source);
        _columns = [.. source.Columns.Select((column, i) => Bind(i, column, columnMap[i], i == mapped ? mapping : null))];
        var written = _columns.OfType<ColumnWriter>().Where(column => column.IsWritable).ToArray();
        _enums = [.. written.Where(column => column.Source.Type.Kind == TypeKind.Enum && column.Target.Type.Kind == TypeKind.Enum)];

        var originNames = origins.Select(origin => SqlText.Identifier(Require(origin.Column).Name)).ToArray();
        var originValues = origins.Select(origin => SqlText.Literal(origin.Value)).ToArray();
        _originValues = Utf8(string.Join(',', originValues));
        OriginMatch = Utf8(string.Concat(originNames.Zip(originValues, (name, value) => $" AND {name}={value}")));

        Keys = [.. target.UniqueKeys.Select(index => KeyOf(index, origins))];
        HasOtherKeys = Keys.Count(key => key is not null) > 1;
        Identity = Keys.FirstOrDefault(
            key => key?.All(part => part.TellsRowsApart) == true && key.Any(part => part.Column is not null));
        _identityColumns = [.. Identity?.Select(part => part.Column).OfType<ColumnWriter>() ?? []];

        var names = written.Select(column => SqlText.Identifier(column.Target.Name)).ToArray();
        ColumnList = Utf8($"({string.Join(',', names.Concat(originNames))})");
        var untouched = target.Definition.Columns
            .Where(column => column.Generated is null && !names.Concat(originNames).Contains(SqlText.Identifier(column.Name)))
            .Select(HoldsItsDefault).OfType<string>().ToList();
        OwnRowsFirst = Utf8(untouched.Count == 0 ? "" : $" ORDER BY ({string.Join(" AND ", untouched)}) DESC");
        var anyColumn = names.FirstOrDefault() ?? SqlText.Identifier(target.Definition.Columns.First(c => c.Generated is null).Name);
        NoChange = Utf8($"{anyColumn}={anyColumn}");
        var updated = written.Except(_identityColumns).Select(column => SqlText.Identifier(column.Target.Name)).ToArray();
        TakeNewValues = updated.Length == 0 ? NoChange : Utf8(string.Join(',', updated.Select(name => $"{name}=VALUES({name})")));
    }

    public TargetTable Target { get; }

    public int ColumnCount => _columns.Length;

    /// <summary>One for each of the target's unique keys. Null for a key that the target fills from its own counter.</summary>
    public KeyPart[]?[] Keys { get; }

    /// <summary>The unique key that finds a row, if any does.</summary>
    public KeyPart[]? Identity { get; }

    public bool HasOtherKeys { get; }

    public byte[] ColumnList { get; }

    /// <summary>Of keyless rows that are alike in this shard's columns, its own have the default in those of other shards.</summary>
    public byte[] OwnRowsFirst { get; }

    public byte[] TakeNewValues { get; }

    public byte[] NoChange { get; }

    /// <summary>What a condition ends with to find only this shard's rows. It may be empty.</summary>
    public byte[] OriginMatch { get; }

    public ColumnWriter? ColumnAt(int ordinal) => _columns[ordinal];

    public void WriteValues(SqlBuffer sql, RowImage row)
    {
        var cells = new RowReader(row.Bytes);
        var separator = '(';
        foreach (var column in _columns)
        {
            var cell = cells.Read();
            if (column is not { IsWritable: true }) continue;
            column.WriteValue(sql.Append(separator), cell);
            separator = ',';
        }

        if (_originValues.Length > 0 || separator == '(') sql.Append(separator).Append(_originValues);
        sql.Append(')');
    }

    public void WriteAssignments(SqlBuffer sql, RowImage row)
    {
        var cells = new RowReader(row.Bytes);
        var any = false;
        foreach (var column in _columns)
        {
            var cell = cells.Read();
            var unchanged = cell.Kind == CellKind.Absent;

            // A column that refreshes itself stays as it is only if it is assigned.
            if (column is not { IsWritable: true } || (unchanged && !column.Target.OnUpdateNow)) continue;
            (any ? sql.Append(',') : sql).Append(column.Name).Append('=');
            if (unchanged) sql.Append(column.Name);
            else column.WriteValue(sql, cell);
            any = true;
        }

        if (!any) sql.Append(NoChange);
    }

    /// <summary>A condition that finds these rows by their identity.</summary>
    public void WriteKeyMatch(SqlBuffer sql, ReadOnlySpan<Step> steps)
    {
        var single = _identityColumns.Length == 1;
        if (single) sql.Append(_identityColumns[0].Name).Append(" IN "u8);
        sql.Append('(');
        for (var i = 0; i < steps.Length; i++)
        {
            if (i > 0) sql.Append(single ? ","u8 : " OR "u8);
            foreach (var column in _identityColumns)
            {
                if (!single) sql.Append(column == _identityColumns[0] ? ""u8 : " AND "u8).Append(column.Name).Append('=');
                column.WriteLiteral(sql, steps[i].Before[column.Ordinal].Bytes);
            }
        }

        sql.Append(')').Append(OriginMatch);
    }

    /// <summary>A condition that finds a row with no identity by all that is known of it.</summary>
    public void WriteRowMatch(SqlBuffer sql, RowImage row)
    {
        var cells = new RowReader(row.Bytes);
        sql.Append("TRUE"u8);
        foreach (var column in _columns)
        {
            var cell = cells.Read();
            if (column is { IsWritable: true } && cell.Kind is CellKind.Value or CellKind.Null)
                column.WriteExactMatch(sql.Append(" AND "u8), cell);
        }

        sql.Append(OriginMatch);
    }

    public bool IsIdentified(RowImage row)
    {
        foreach (var column in _identityColumns)
        {
            if (row[column.Ordinal].Kind != CellKind.Value) return false;
        }

        return Identity is not null;
    }

    /// <summary>Tells identities apart by their bytes. What a partial <paramref name="row"/> lacks is taken from before.</summary>
    public UInt128 IdentityHash(RowImage row, RowImage before = default)
    {
        UInt128 hash = 0;
        foreach (var column in _identityColumns)
        {
            var cell = row[column.Ordinal];
            if (cell.Kind == CellKind.Absent && before.Exists) cell = before[column.Ordinal];
            hash = (hash * 31) + XxHash128.HashToUInt128(cell.Bytes, (long)hash);
        }

        return hash;
    }

    /// <summary>Both images certainly have the same value of this key.</summary>
    public static bool SameKey(KeyPart[] key, RowImage left, RowImage right)
    {
        foreach (var part in key)
        {
            if (part.Column is null)
            {
                // An expression or a column of the target's own may follow from anything in the row.
                if (part.Constant is null) return false;
                continue;
            }

            Cell one = left[part.Column.Ordinal], other = right[part.Column.Ordinal];
            if (one.Kind != other.Kind || !one.Bytes.SequenceEqual(other.Bytes)) return false;
        }

        return true;
    }

    /// <summary>How many ENUM cells hold the error value, which only a session that is not strict can write.</summary>
    public int CountInvalidEnums(RowImage row)
    {
        var count = 0;
        foreach (var column in _enums) count += row[column.Ordinal].Bytes.SequenceEqual("0"u8) ? 1 : 0;
        return count;
    }

    public string Describe(RowImage row)
    {
        var shown = _identityColumns.Length > 0 ? _identityColumns : _columns.OfType<ColumnWriter>().Take(3);
        return string.Join(", ", shown.Select(column => $"{column.Source.Name}={column.Describe(row[column.Ordinal])}"));
    }

    private static byte[] Utf8(string sql) => Encoding.UTF8.GetBytes(sql);

    private static string? HoldsItsDefault(Column column) => (SqlText.Identifier(column.Name), column.Default?.Kind) switch
    {
        (var name, DefaultKind.Literal or DefaultKind.Bytes) => $"{name}<=>DEFAULT({name})",
        (var name, null) when column.Nullable => $"{name} IS NULL",
        _ => null,
    };

    private ColumnWriter? Bind(int ordinal, Column source, string targetName, ColumnMapping? map)
    {
        var notNeeded = source.Generated is not null && Target.Definition.FindColumn(targetName) is null;
        return targetName.Length == 0 || notNeeded ? null : new ColumnWriter(ordinal, source, Require(targetName), Target.Server, map);
    }

    private Column Require(string name) => Target.Definition.FindColumn(name)
        ?? throw new RowRefusedException($"the target table {Target.Name} has no column {name}", "Add the column to the target");

    private KeyPart[]? KeyOf(TableIndex index, IReadOnlyList<OriginColumn> origins)
    {
        var parts = new KeyPart[index.Parts.Count];
        foreach (var (i, part) in index.Parts.Index())
        {
            var target = part.Column is null ? null : Target.Definition.FindColumn(part.Column);
            var column = target is null ? null : _columns.FirstOrDefault(candidate => ReferenceEquals(candidate?.Target, target));
            var origin = origins.FirstOrDefault(origin => origin.Column.Equals(part.Column, StringComparison.OrdinalIgnoreCase));
            if (target is { AutoIncrement: true } && column is null) return null;
            parts[i] = new KeyPart(part, target, column, origin.Value);
        }

        return parts;
    }
}
