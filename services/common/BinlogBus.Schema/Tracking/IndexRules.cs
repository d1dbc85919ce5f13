using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>An index of the new table, and its name in the old one or "".</summary>
internal sealed record IndexSlot(TableIndex Index, string Origin);

/// <summary>Works out the indexes after an edit, and names the new ones as the server does.</summary>
internal sealed class IndexRules(Table before, TableEdit edit, Surroundings around, ColumnMap columns, Table after)
{
    private const string Primary = "PRIMARY";
    private const int PointBytes = 25;
    private const int HashedGeometryBytes = 8;

    /// <summary>The longest key, in bytes.</summary>
    private int KeyLimit => after.Engine switch { "MyISAM" => 1000, "Aria" => 2300, _ => 3072 };

    /// <summary>
    /// SHOW CREATE TABLE does not say which indexes the server made for foreign keys, but their names suggest it.
    /// </summary>
    public static Table GuessImplicit(Table table) => table with
    {
        Indexes =
        [
            .. table.Indexes.Select(index => index with
            {
                Implicit = index is { Kind: IndexKind.Plain, Comment: "" } && table.ForeignKeys.Any(key =>
                    index.Parts.Equals(IndexFor(key).Parts)
                    && (Names.Same(index.Name, key.Name)
                        || index.Name.StartsWith(key.Columns[0], StringComparison.OrdinalIgnoreCase))),
            }),
        ],
    };

    public List<IndexSlot> Apply(ConstraintRules constraints)
    {
        var drops = constraints.DroppedIndexes;
        var skipped = constraints.SkippedKeys.Select(key => key.Index).ToList();
        if (edit.RenamedIndexes.Find(rename => !rename.IfExists && !Had(rename.From)).From is { } unknown)
        {
            throw Names.Missing("index", unknown);
        }

        var slots = new List<IndexSlot>();
        foreach (var old in before.Indexes.Where(index => !drops.Contains(index.Name)))
        {
            if (Kept(old) is { Parts.Count: > 0 } kept) Add(slots, kept, old.Name);
        }

        foreach (var spec in edit.Indexes.Where(spec => !skipped.Contains(spec, ReferenceEqualityComparer.Instance)))
        {
            if (!IsThereAlready(spec, slots)) Add(slots, Defined(spec), "");
        }

        // MySQL gives a foreign key a new index where the statement leaves it only a descending one.
        if (!around.IsMariaDb && drops.Count > 0)
        {
            var bare = constraints.KeptKeys.Select(IndexFor).Where(index => !slots.Exists(slot => Serves(slot.Index, index)))
                .ToList();
            foreach (var index in bare) Add(slots, index, "");
        }

        for (var i = 0; i < slots.Count; i++)
        {
            var index = Fitted(slots[i].Index);
            index = index with { Name = NameOf(index, slots) };
            foreach (var (name, invisible) in edit.IndexVisibility)
            {
                if (Names.Same(name, slots[i].Origin) || (!Had(name) && Names.Same(name, index.Name)))
                {
                    index = index with { Invisible = invisible };
                }
            }

            slots[i] = slots[i] with { Index = index };
        }

        Names.RefuseRepeats("index", slots.Select(slot => slot.Index.Name));
        return [.. slots.OrderBy(slot => slot.Index.Kind switch { IndexKind.Primary => 0, IndexKind.Unique => 1, _ => 2 })
            .ThenBy(slot => slot.Index.Name, Names.Comparer)];
    }

    private static TableIndex IndexFor(ForeignKey key) =>
        new(key.Name, IndexKind.Plain, [.. key.Columns.Select(column => new IndexPart(column))]) { Implicit = true };

    private bool Had(string name) => before.Indexes.Any(index => Names.Same(index.Name, name));

    private bool IsThereAlready(IndexSpec spec, List<IndexSlot> slots)
    {
        if (!spec.IfNotExists) return false;
        var name = WouldBeCalled(spec.Index);
        return Had(name) || slots.Exists(slot =>
            slot.Origin.Length == 0 && slot.Index.Kind == spec.Index.Kind && Names.Same(WouldBeCalled(slot.Index), name));

        static string WouldBeCalled(TableIndex index) =>
            index.Kind == IndexKind.Primary ? Primary : index.Name.Length > 0 ? index.Name : index.Parts[0].Column ?? "";
    }

    private TableIndex Kept(TableIndex index)
    {
        var renamed = edit.RenamedIndexes.Find(rename => Names.Same(rename.From, index.Name)).To;
        return index with
        {
            Name = renamed ?? index.Name,
            Parts = [.. index.Parts.Select(part => Kept(part, index.Kind)).OfType<IndexPart>()],
            Implicit = index.Implicit && renamed is null,

            // MariaDB decides afresh whether a key needs a hash.
            Hashed = index.Hashed && edit.OnlyRenames,
        };
    }

    private IndexPart? Kept(IndexPart part, IndexKind kind)
    {
        if (part.Column is null) return part with { Expression = columns.Follow(part.Expression ?? "") };
        if (columns.Successor(part.Column) is not { } slot) return null;

        // A new column under an old name is indexed for as many characters as the old one had.
        var old = before.FindColumn(part.Column)?.Type;
        var inherits = slot.Origin is null && kind != IndexKind.FullText && old is { IsText: true } or { IsBytes: true };
        return part with { Column = slot.Column.Name, PrefixLength = part.PrefixLength ?? (inherits ? old!.Length : null) };
    }

    private TableIndex Defined(IndexSpec spec)
    {
        var parts = spec.Index.Parts.ToList();
        if (spec.WithoutOverlaps)
        {
            var period = after.Period ?? throw Names.Missing("period", parts[^1].Column ?? "");
            parts = [.. parts[..^1], new(period.EndColumn), new(period.StartColumn)];
        }

        return spec.Index with
        {
            Parts = [.. parts.Select(part => part.Column is null
                ? part with { Expression = columns.Spell(part.Expression!) }
                : part with { Column = columns[part.Column].Name })],
        };
    }

    /// <summary>An index that was made for a foreign key gives way to one that begins with its columns.</summary>
    private void Add(List<IndexSlot> slots, TableIndex index, string origin)
    {
        var rival = slots.FindIndex(slot => Serves(slot.Index, index) || Serves(index, slot.Index));
        if (rival >= 0)
        {
            var other = slots[rival].Index;
            if (!other.Implicit || (index.Implicit && index.Parts.Count < other.Parts.Count)) return;
            slots.RemoveAt(rival);
        }

        slots.Add(new(index, origin));
    }

    private bool Serves(TableIndex index, TableIndex implied) =>
        implied.Implicit && index.Kind is not (IndexKind.FullText or IndexKind.Spatial)
        && implied.Parts.Count <= index.Parts.Count
        && implied.Parts.Zip(index.Parts).All(pair =>
            pair.First.Column == pair.Second.Column && Prefix(pair.Second, index.Kind) is null
                && (around.IsMariaDb || !pair.Second.Descending));

    private int? Prefix(IndexPart part, IndexKind kind)
    {
        if (part.Column is null || kind is IndexKind.FullText or IndexKind.Spatial) return null;
        var type = columns[part.Column].Type;

        // MariaDB chooses some prefixes itself.
        if (around.IsMariaDb && type.Kind == TypeKind.Point) return PointBytes;
        if (type.Kind is TypeKind.TinyText or TypeKind.TinyBlob && kind == IndexKind.Plain && part.PrefixLength is null)
        {
            return byte.MaxValue;
        }

        if (type.IsLarge) return part.PrefixLength > ColumnTypes.MaxBytes(type) ? null : part.PrefixLength;
        return type.IsGeometry || ((type.IsText || type.IsBytes) && part.PrefixLength < type.Length) ? part.PrefixLength : null;
    }

    private TableIndex Fitted(TableIndex index)
    {
        var parts = index.Parts.Select(part => part with { PrefixLength = Prefix(part, index.Kind) }).ToList();
        if (index.IsUnique && columns.Slots.FirstOrDefault(slot => slot.Column.Period == RowPeriod.RowEnd)?.Column is { } end
            && !parts.Exists(part => part.Column is not null && columns[part.Column].Period != RowPeriod.None))
        {
            parts.Add(new(end.Name));
        }

        if (index.Kind == IndexKind.Plain && around.Context.Server.Flavor != SqlFlavor.TiDb)
        {
            parts = parts.ConvertAll(part =>
                KeyBytes(part) > KeyLimit ? part with { PrefixLength = KeyLimit / Unit(part) } : part);
        }

        var tooLong = parts.Sum(KeyBytes) > KeyLimit
            || parts.Exists(part => part is { Column: { } name, PrefixLength: null }
                && columns[name].Type is { IsLarge: true } or { IsGeometry: true });
        var hashed = around.IsMariaDb && index.Kind == IndexKind.Unique && after.Engine != "MEMORY" && (index.Hashed || tooLong);
        if (hashed) parts = parts.ConvertAll(AsHashed);
        return index with { Parts = [.. parts], Hashed = hashed };
    }

    private IndexPart AsHashed(IndexPart part)
    {
        var geometry = part.Column is not null && columns[part.Column].Type.IsGeometry;
        return part with { Descending = false, PrefixLength = part.PrefixLength ?? (geometry ? HashedGeometryBytes : null) };
    }

    private int Unit(IndexPart part) => Charsets.MaxBytesPerCharacter(columns[part.Column!].Type.Charset);

    private long KeyBytes(IndexPart part)
    {
        if (part.Column is null) return 0;
        var type = columns[part.Column].Type;
        if (type.IsText || type.IsBytes) return (long?)part.PrefixLength * Unit(part) ?? ColumnTypes.MaxBytes(type);
        return type.Kind switch
        {
            TypeKind.TinyInt or TypeKind.Year or TypeKind.Enum => 1,
            TypeKind.SmallInt => 2,
            TypeKind.MediumInt or TypeKind.Date => 3,
            TypeKind.Int or TypeKind.Float => 4,
            _ => 8,
        };
    }

    private static string NameOf(TableIndex index, List<IndexSlot> slots)
    {
        if (index.Kind == IndexKind.Primary) return Primary;
        if (index.Name.Length > 0) return index.Name;
        var stem = index.Parts.Any(part => part.Column is null) ? "functional_index" : index.Parts[0].Column!;
        var taken = slots.Select(slot => slot.Index.Name).Append(Primary).ToHashSet(Names.Comparer);
        var name = stem;
        for (var number = 2; taken.Contains(name); number++) name = $"{stem[..Math.Min(stem.Length, 60)]}_{number}";
        return name;
    }
}
