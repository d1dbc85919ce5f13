using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>A member's place in its group's table. Members that have been through the same changes have equal shapes.</summary>
/// <param name="Layout">What it asks of the table: its own definition, and any change that it was taken along by.</param>
/// <param name="Bindings">The columns that its rows really have, in their order.</param>
internal sealed record Shape(Layout Layout, ValueList<Binding> Bindings)
{
    /// <summary>A database's shape, and a table's before it joins.</summary>
    public static Shape Empty { get; } = new(Layout.Empty, []);

    /// <summary>The identities of the columns, and the keys of the constraints, that it has dropped and others still have.</summary>
    public ValueList<string> Dropped { get; init; } = [];

    /// <summary>Columns that are right in its rows only once its copy is loaded.</summary>
    public ValueList<string> Unfilled { get; init; } = [];

    /// <summary>Columns whose values the source has rounded, and the target not yet.</summary>
    public ValueList<string> Rounded { get; init; } = [];

    public bool Binds(string id) => Bindings.Any(binding => binding.Id == id);
}

/// <param name="Name">The column's name on the source.</param>
/// <param name="Id">Its identity.</param>
/// <param name="LeftOut">Its values are not written at this version, since a later change makes them moot.</param>
internal sealed record Binding(string Name, string Id, bool LeftOut = false);

/// <param name="Id">A column that a shard begins to write.</param>
/// <param name="Fill">What the shard's old rows hold in it on the source.</param>
/// <param name="WasLeftOut">The shard had it before, and the coordinator chose not to write it.</param>
internal sealed record Addition(string Id, Backfill Fill, bool WasLeftOut);

/// <summary>Where some of a shard's pending changes lead.</summary>
/// <param name="From">Its shape before them.</param>
/// <param name="Shape">Its shape after them.</param>
/// <param name="Advance">How many they are.</param>
internal sealed record Step(Shape From, Shape Shape, int Advance)
{
    public ValueList<Addition> Added { get; init; } = [];

    /// <summary>Why the shard must then be copied again, if it must.</summary>
    public string? Copy { get; init; }

    public string? Note { get; init; }

    public Delta Delta() => Groups.Delta.Between(From.Layout, Shape.Layout);
}
