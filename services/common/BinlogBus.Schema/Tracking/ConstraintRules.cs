using System.Globalization;
using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>Works out the foreign keys and checks after an edit, and names the new ones as the server does.</summary>
internal sealed class ConstraintRules
{
    private const string KeyInfix = "_ibfk_";
    private const string CheckInfix = "_chk_";

    private readonly Table _before;
    private readonly TableEdit _edit;
    private readonly Surroundings _around;
    private readonly ColumnMap _columns;
    private readonly HashSet<string> _droppedKeys = new(Names.Comparer);
    private readonly HashSet<string> _droppedChecks = new(Names.Comparer);

    public ConstraintRules(Table before, TableEdit edit, Surroundings around, ColumnMap columns)
    {
        (_before, _edit, _around, _columns) = (before, edit, around, columns);
        foreach (var drop in edit.Drops.Where(drop => drop.Kind != DropKind.Column)) Resolve(drop);
    }

    public HashSet<string> DroppedIndexes { get; } = new(Names.Comparer);

    public IEnumerable<ForeignKey> KeptKeys => _before.ForeignKeys.Where(key => !_droppedKeys.Contains(key.Name)).Select(Kept);

    /// <summary>The foreign keys that IF NOT EXISTS leaves out.</summary>
    public IEnumerable<ForeignKeySpec> SkippedKeys =>
        _edit.ForeignKeys.Where(spec => spec.IfNotExists && _before.ForeignKeys.Any(key => Names.Same(key.Name, spec.Key.Name)));

    /// <summary>Constraints that the server named after the table follow its name.</summary>
    public static Table Renamed(Table table, string from, string to, bool mariaDb)
    {
        return table with
        {
            ForeignKeys = Sorted(table.ForeignKeys.Select(key => key with { Name = Follow(key.Name, KeyInfix) })),
            Checks = mariaDb
                ? table.Checks
                : Sorted(table.Checks.Select(check => check with { Name = Follow(check.Name, CheckInfix) })),
        };

        string Follow(string name, string infix) =>
            name.StartsWith(from + infix, StringComparison.Ordinal) ? to + name[from.Length..] : name;
    }

    /// <summary>CREATE TABLE ... LIKE copies no foreign key, and MySQL names the checks afresh.</summary>
    public static Table CopiedAs(Table table, string name, bool mariaDb) => table with
    {
        Columns = [.. table.Columns.Select(Defaults.CarriedOver)],
        ForeignKeys = [],
        Checks = mariaDb
            ? table.Checks
            : Sorted(table.Checks.Select((check, i) => check with { Name = $"{name}{CheckInfix}{i + 1}" })),
    };

    public ValueList<ForeignKey> ForeignKeys(Table after)
    {
        // The other engines read foreign keys and forget them.
        if (after.Engine is not ("InnoDB" or "NDB" or "NDBCLUSTER")) return [];
        var keys = KeptKeys.ToList();
        var number = HighestNumber(_before.ForeignKeys.Select(key => key.Name), KeyInfix);
        foreach (var key in _edit.ForeignKeys.Except(SkippedKeys).Select(spec => spec.Key))
        {
            keys.Add(key with
            {
                Name = key.Name.Length > 0 ? key.Name : $"{_around.Name.Name}{KeyInfix}{++number}",
                Columns = [.. key.Columns.Select(column => _columns[column].Name)],
                ParentColumns = ParentColumns(key, key.Parent == _around.Name ? after : _around.FindTable(key.Parent)),
            });
        }

        return Sorted(keys);
    }

    public ValueList<CheckConstraint> Checks()
    {
        var server = _around.Context.Server;
        if (server.Flavor == SqlFlavor.MySql ? !server.IsAtLeast(8, 0, 16) : server.IsMariaDb && !server.IsAtLeast(10, 2))
        {
            return [];
        }

        var checks = _before.Checks.Select(Kept).OfType<CheckConstraint>().ToList();
        var number = server.IsMariaDb ? 0 : HighestNumber(checks.Select(check => check.Name), CheckInfix);
        var taken = checks.Concat(_edit.Checks.Select(spec => spec.Check)).Select(check => check.Name).ToHashSet(Names.Comparer);
        foreach (var (check, ifNotExists) in _edit.Checks)
        {
            if (ifNotExists && _before.Checks.Any(old => !old.OnColumn && Names.Same(old.Name, check.Name))) continue;
            var name = check.Name;
            while (name.Length == 0 || (check.Name.Length == 0 && !taken.Add(name)))
            {
                name = server.IsMariaDb ? $"CONSTRAINT_{++number}" : $"{_around.Name.Name}{CheckInfix}{++number}";
            }

            checks.Add(check with { Name = name, Expression = _columns.Spell(check.Expression) });
        }

        foreach (var slot in _columns.Slots.Where(slot => slot.Spec?.Check is not null))
        {
            checks.Add(new(slot.Column.Name, _columns.Spell(slot.Spec!.Check!)) { OnColumn = true });
        }

        foreach (var (name, enforced) in _edit.CheckEnforcement)
        {
            var place = checks.FindIndex(check => Names.Same(check.Name, name));
            checks[place >= 0 ? place : throw Names.Missing("check", name)] = checks[place] with { Enforced = enforced };
        }

        return Sorted(checks);
    }

    private static ValueList<ForeignKey> Sorted(IEnumerable<ForeignKey> keys) =>
        [.. keys.OrderBy(key => key.Name, Names.Comparer)];

    private static ValueList<CheckConstraint> Sorted(IEnumerable<CheckConstraint> checks) =>
        [.. checks.OrderBy(check => check.Name, Names.Comparer).ThenBy(check => check.OnColumn)];

    private void Resolve(DropSpec drop)
    {
        var any = drop.Kind == DropKind.Constraint;
        if ((any || drop.Kind == DropKind.Check)
            && _before.Checks.Any(check => !check.OnColumn && Names.Same(check.Name, drop.Name)))
        {
            _droppedChecks.Add(drop.Name);
        }
        else if ((any || drop.Kind == DropKind.ForeignKey) && _before.ForeignKeys.Any(key => Names.Same(key.Name, drop.Name)))
        {
            if (!(any && _around.IsMariaDb && IsOverlooked(drop))) _droppedKeys.Add(drop.Name);
        }
        else if (_before.Indexes.Any(index =>
            (drop.Kind == DropKind.Index || (any && index.IsUnique)) && Names.Same(index.Name, drop.Name)))
        {
            DroppedIndexes.Add(drop.Name);
        }
        else if (!drop.IfExists && !IsExcused(drop))
        {
            throw Names.Missing(
                drop.Kind switch { DropKind.Index => "index", DropKind.ForeignKey => "foreign key", _ => "constraint" },
                    drop.Name);
        }
    }

    /// <summary>MariaDB overlooks DROP CONSTRAINT for a foreign key if it copies the table, and does not log whether it did.</summary>
    private bool IsOverlooked(DropSpec drop)
    {
        if (_edit.Algorithm is not (null or "DEFAULT")) return _edit.Algorithm == "COPY";
        var mayCopy = _edit.ForeignKeys.Count + _edit.Checks.Count > 0 || _edit.ConvertTo is not null
            || _edit.Columns.Exists(spec => spec.Replaces is not null || spec.Check is not null || spec.Column.Generated is not null)
            || _edit.Drops.Exists(other => other is { Kind: DropKind.Index, Name: "PRIMARY" });
        if (!mayCopy || !_before.ForeignKeys.Any(key => key.Cascades && Names.Same(key.Name, drop.Name))) return false;
        throw new DdlException(
            $"MariaDB may have kept the cascading foreign key {drop.Name}: DROP CONSTRAINT does nothing when it copies the table.");
    }

    /// <summary>
    /// An index that was wrongly guessed to be a foreign key's own may have left the model before it left the table.
    /// </summary>
    private bool IsExcused(DropSpec drop) => drop.Kind switch
    {
        DropKind.ForeignKey => _before.Engine != "InnoDB",
        DropKind.Index =>
            _before.ForeignKeys.Any(key =>
                Names.Same(key.Name, drop.Name) || drop.Name.StartsWith(key.Columns[0], StringComparison.OrdinalIgnoreCase)),
        _ => false,
    };

    private ForeignKey Kept(ForeignKey key)
    {
        var parentColumns = key.Parent == _around.Name ? Follow(key.ParentColumns) : key.ParentColumns;
        return key with { Columns = Follow(key.Columns), ParentColumns = parentColumns };

        ValueList<string> Follow(ValueList<string> names) =>
            [.. names.Select(name => _columns.Successor(name)?.Column.Name ?? name)];
    }

    private CheckConstraint? Kept(CheckConstraint check)
    {
        if (check.OnColumn)
        {
            return _columns.Successor(check.Name) is { Spec: null } slot
                ? check with { Name = slot.Column.Name, Expression = _columns.Follow(check.Expression) }
                : null;
        }

        // A check goes with the last of its columns.
        var used = Expressions.ColumnsOf(check.Expression);
        var orphaned = used.Count > 0 && used.All(column => _columns.Successor(column)?.Origin is null);
        return orphaned || _droppedChecks.Contains(check.Name)
            ? null
            : check with { Expression = _columns.Follow(check.Expression) };
    }

    private ValueList<string> ParentColumns(ForeignKey key, Table? parent)
    {
        // Where none are named, MariaDB takes the child's names and MySQL the parent's primary key.
        var names = key.ParentColumns.Count > 0 ? key.ParentColumns
            : _around.IsMariaDb ? key.Columns
            : parent?.PrimaryKey?.Parts.Select(part => part.Column).OfType<string>()
                ?? throw new DdlException($"A foreign key refers to the primary key of {key.Parent}, which is not known.");
        return [.. names.Select(name => parent?.FindColumn(name)?.Name ?? name)];
    }

    private long HighestNumber(IEnumerable<string> names, string infix)
    {
        var prefix = _around.Name.Name + infix;
        return names.Where(name => name.StartsWith(prefix, StringComparison.Ordinal))
            .Select(name =>
                int.TryParse(name.AsSpan(prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out var number)
                    ? number
                    : 0)
            .DefaultIfEmpty().Max();
    }
}
