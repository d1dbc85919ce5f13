using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>Makes the catalog of a feed whose audience changes.</summary>
internal static class SharedCatalog
{
    /// <summary>Whether two catalogs at one position say the same of every database that both follow.</summary>
    public static bool Agree(Catalog left, Catalog right) => IsWithin(left, right) && IsWithin(right, left);

    /// <summary>All that the catalogs know of the databases that the audience tracks.</summary>
    public static Catalog For(Audience audience, params Catalog[] catalogs)
    {
        var united = new Catalog(audience.Tracks);
        foreach (var catalog in catalogs)
        {
            foreach (var database in catalog.Databases.Where(database => audience.Tracks(database.Name))) united.SetDatabase(database);
            foreach (var table in catalog.Tables.Where(table => audience.Tracks(table.Schema))) united.Set(table, catalog.Find(table));
        }

        return united;
    }

    private static bool IsWithin(Catalog part, Catalog whole) =>
        part.Databases.All(database => !whole.Tracks(database.Name) || database.Equals(whole.FindDatabase(database.Name)))
        && part.Tables.All(table => !whole.Tracks(table.Schema) || (whole.Contains(table) && part.Find(table) == whole.Find(table)));
}
