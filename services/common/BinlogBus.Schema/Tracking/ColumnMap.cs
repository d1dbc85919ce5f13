namespace BinlogBus.Schema.Tracking;

/// <summary>Finds the new table's columns, by their new names or by those that its old keys and expressions use.</summary>
internal sealed class ColumnMap
{
    private readonly Dictionary<string, ColumnSlot> _byName = new(Names.Comparer);
    private readonly Dictionary<string, ColumnSlot> _byOldName = new(Names.Comparer);

    public ColumnMap(IReadOnlyList<ColumnSlot> slots)
    {
        Slots = slots;
        foreach (var slot in slots)
        {
            _byName[slot.Column.Name] = slot;

            // A column that is dropped and added again takes the old one's place in keys.
            if (slot.Origin is null) _byOldName.TryAdd(slot.Column.Name, slot);
            else _byOldName[slot.Origin.Name] = slot;
        }
    }

    public IReadOnlyList<ColumnSlot> Slots { get; }

    public Column this[string name] => _byName.GetValueOrDefault(name)?.Column ?? throw Names.Missing("column", name);

    /// <summary>Null if the column was dropped.</summary>
    public ColumnSlot? Successor(string oldName) => _byOldName.GetValueOrDefault(oldName);

    /// <summary>An expression of the old table, in the new one's names.</summary>
    public string Follow(string expression) => Expressions.RenameColumns(expression, name => Successor(name)?.Column.Name);

    /// <summary>An expression of the statement, with each column spelled as it is defined.</summary>
    public string Spell(string expression) =>
        Expressions.RenameColumns(expression, name => (_byName.GetValueOrDefault(name) ?? Successor(name))?.Column.Name);
}
