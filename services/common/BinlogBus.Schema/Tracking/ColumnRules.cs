using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>A column of the new table: the old one that it continues, and its new definition, where it has them.</summary>
internal sealed record ColumnSlot(Column Column, Column? Origin, ColumnSpec? Spec);

/// <summary>Works out the columns after an edit. DROP, CHANGE and ALTER name old columns; AFTER names new ones.</summary>
internal sealed class ColumnRules(Table before, TableEdit edit, Surroundings around, string tableCollation, string? convertTo)
{
    private readonly List<ColumnSlot> _slots = [];
    private readonly List<ColumnTweak> _tweaks = [.. edit.Tweaks];

    public List<ColumnSlot> Apply()
    {
        var dropped = Dropped();
        var specs = Effective();
        var placed = new HashSet<ColumnSpec>();
        foreach (var old in before.Columns.Where(column => !dropped.Contains(column.Name)))
        {
            if (specs.Find(spec => Names.Same(spec.Replaces, old.Name)) is { } spec)
            {
                placed.Add(spec);
                _slots.Add(new(Define(spec), old, spec));
            }
            else
            {
                _slots.Add(new(Tweak(Converted(edit.KeepsDefinition ? old : Defaults.CarriedOver(old))), old, null));
            }
        }

        foreach (var spec in specs)
        {
            if (!placed.Contains(spec)) Place(NewSlot(spec), spec.After);
            else if (spec.After is not null && Take(slot => slot.Spec == spec) is { } moved) Place(moved, spec.After);
        }

        if (_tweaks.Find(tweak => !tweak.IfExists) is { } unused) throw Names.Missing("column", unused.Name);
        if (_slots.Count == 0) throw new DdlException("The table would have no columns.");
        Names.RefuseRepeats("column", _slots.Select(slot => slot.Column.Name));
        KeepGeneratedKeyFirst();
        if (!around.Context.HasExplicitTimestamps) AddTimestampDefaults();
        return _slots;
    }

    private HashSet<string> Dropped()
    {
        var drops = edit.Drops.Where(drop => drop.Kind == DropKind.Column).ToList();
        if (drops.Find(drop => !drop.IfExists && before.FindColumn(drop.Name) is null) is { } missing)
        {
            throw Names.Missing("column", missing.Name);
        }

        return new(drops.Select(drop => drop.Name), Names.Comparer);
    }

    /// <summary>IF [NOT] EXISTS looks at the table as it was, whatever else the statement drops.</summary>
    private List<ColumnSpec> Effective()
    {
        var defined = new HashSet<string>(Names.Comparer);
        return edit.Columns.FindAll(spec =>
        {
            var repeated = !defined.Add(spec.Column.Name);
            if (!spec.Conditional) return true;
            return spec.Replaces is null
                ? !repeated && before.FindColumn(spec.Column.Name) is null
                : before.FindColumn(spec.Replaces) is not null;
        });
    }

    private ColumnSlot NewSlot(ColumnSpec spec)
    {
        // MariaDB lets MODIFY redefine a column that the same statement adds.
        if (spec.Replaces is null) return new(Define(spec), null, spec);
        var earlier = around.IsMariaDb
            ? Take(slot => slot.Spec is not null && Names.Same(slot.Column.Name, spec.Column.Name))
            : null;
        return earlier is null ? throw Names.Missing("column", spec.Replaces) : new(Define(spec), earlier.Origin, spec);
    }

    private ColumnSlot? Take(Predicate<ColumnSlot> match)
    {
        var slot = _slots.Find(match);
        if (slot is not null) _slots.RemoveAt(_slots.FindIndex(match));
        return slot;
    }

    private void Place(ColumnSlot slot, string? after)
    {
        var place = after is null ? _slots.Count : _slots.FindIndex(other => Names.Same(other.Column.Name, after)) + 1;
        if (place == 0 && after is { Length: > 0 }) throw Names.Missing("column", after);
        _slots.Insert(place, slot);
    }

    private Column Define(ColumnSpec spec)
    {
        var own = spec.Column.Type.HasCharset
            ? Collations.Resolve(spec.Charset, () => tableCollation, around.Context)
            : Charsets.Binary;
        var collation = convertTo is null || (own == Charsets.Binary && !spec.Charset.IsEmpty) ? own : convertTo;

        // BINARY alone is applied after the conversion.
        if (convertTo is not null && spec is { Column.Type.HasCharset: true, Charset: { Binary: true, Charset: null, Collation: null } })
            collation = Charsets.BinaryCollation(Charsets.CharsetOf(convertTo));
        var column = spec.Column with { Type = ColumnTypes.Of(spec, collation) };
        var impliedNotNull = column is { Type.Kind: TypeKind.Timestamp, Generated: null } && !spec.SaysNull
            && !around.Context.HasExplicitTimestamps;
        var impliedZero = around.IsMariaDb && column is { OnUpdateNow: true, Nullable: false };

        // MariaDB lets ALTER COLUMN name a column that the same statement defines.
        return Tweak(column with
        {
            Nullable = column.Nullable && !impliedNotNull,
            Default = Defaults.Of(spec.Default ?? (impliedZero ? Expr.Number("0") : null), column, around.Context),
        });
    }

    private Column Converted(Column column)
    {
        if (convertTo is null) return column;
        var converted = column with { Type = ColumnTypes.Convert(column.Type, convertTo) };
        if (!converted.Type.IsBytes || column.Default is not { Kind: DefaultKind.Literal } text) return converted;
        var bytes = new StatementText("", column.Type.Charset!, false).BytesOf(text.Text);
        return converted with { Default = Defaults.Of(Expr.Of(new Constant.Binary(bytes)), converted, around.Context) };
    }

    /// <summary>Applies the tweaks that name a column, and takes them off the list.</summary>
    private Column Tweak(Column column)
    {
        var name = column.Name;
        foreach (var tweak in _tweaks.Where(tweak => Names.Same(tweak.Name, name)))
        {
            // MariaDB holds DEFAULT NOW() ON UPDATE NOW() as one property, and drops both.
            var dropsClock = around.IsMariaDb && tweak.Default is not null && column.Default?.Kind == DefaultKind.Now;
            column = column with
            {
                OnUpdateNow = column.OnUpdateNow && !dropsClock,
                Name = tweak.NewName ?? column.Name,
                Invisible = tweak.Invisible ?? column.Invisible,
                Default = tweak.Default is null ? column.Default : Defaults.Of(tweak.Default, column, around.Context),
            };
        }

        _tweaks.RemoveAll(tweak => Names.Same(tweak.Name, name));
        return column;
    }

    /// <summary>MySQL keeps a generated invisible primary key in front of a column that is put FIRST.</summary>
    private void KeepGeneratedKeyFirst()
    {
        var generated = around.Context.Server.Flavor == SqlFlavor.MySql && around.Context.Server.IsAtLeast(8, 0, 30)
            && before.Columns is [{ Name: "my_row_id", AutoIncrement: true, Invisible: true } first, ..]
            && first.Type is { Kind: TypeKind.BigInt, Unsigned: true }
            && before.PrimaryKey?.Parts is [{ Column: "my_row_id" }];
        if (generated && Take(slot => slot.Origin?.Name == "my_row_id") is { } key) _slots.Insert(0, key);
    }

    /// <summary>
    /// Without explicit_defaults_for_timestamp, the first TIMESTAMP follows the clock and the others start at zero.
    /// </summary>
    private void AddTimestampDefaults()
    {
        var first = _slots.FindIndex(slot => slot.Column.Type.Kind == TypeKind.Timestamp);
        for (var i = 0; i < _slots.Count; i++)
        {
            var (column, _, spec) = _slots[i];
            if (spec is null || column.Type.Kind != TypeKind.Timestamp) continue;
            if (column is not { Nullable: false, Default: null, Generated: null, Period: RowPeriod.None }) continue;

            column = i == first && !column.OnUpdateNow
                ? column with { Default = new(DefaultKind.Now), OnUpdateNow = true }
                : column with { Default = Defaults.Of(Expr.Number("0"), column, around.Context) };
            _slots[i] = _slots[i] with { Column = column };
        }
    }
}
