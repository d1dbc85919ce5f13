using BinlogBus.Schema;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Rows;

/// <summary>Finds the cascades that the source makes and the target would not, as in tables that were made by hand.</summary>
internal sealed class MissingKeys(Ties ties, Target target)
{
    public async ValueTask<Cascade[]> CascadesFromAsync(Shard parent, TableWriter writer, CancellationToken cancellation)
    {
        List<Cascade> cascades = [];
        foreach (var (shard, child, key, columns) in await FindAsync(parent, writer, cancellation))
        {
            int[] ordinals = [.. key.ParentColumns.Select(parent.Definition.IndexOfColumn)];
            if (ordinals.Contains(-1)) continue;

            // One statement reaches one level. The target carries it further only through keys that it has.
            var further = (await FindAsync(shard, child, cancellation)).ConvertAll(link => link.Key);
            var updateSpreads = further.Exists(next => next.OnUpdate != ReferenceAction.Restrict
                && next.ParentColumns.Intersect(key.Columns, StringComparer.OrdinalIgnoreCase).Any());
            var deleteSpreads = key.OnDelete == ReferenceAction.Cascade
                ? further.Exists(next => next.OnDelete != ReferenceAction.Restrict) : updateSpreads;
            var exact = columns.All(column => column.Source.Type.Collation == column.Target.Type.Collation)
                && (!shard.IsMerged || (parent.IsMerged && NamesOneParent(writer, ordinals, child)));
            cascades.Add(new Cascade(key, ordinals, child,
                columns)
            { RepeatsDelete = exact && !deleteSpreads, RepeatsUpdate = exact && !updateSpreads });
        }

        return [.. cascades];
    }

    // Otherwise another shard's children may hold the same values.
    private static bool NamesOneParent(TableWriter parent, int[] ordinals, TableWriter child) =>
        (parent.Identity is { } identity && identity.All(part => part.Column is { } column && ordinals.Contains(column.Ordinal)))
        || (parent.OriginMatch.Length > 0 && parent.OriginMatch.AsSpan().SequenceEqual(child.OriginMatch));

    private static bool Same(string one, string other) => one.Equals(other, StringComparison.OrdinalIgnoreCase);

    /// <summary>Each key that cascades from the parent, with only the actions that the target lacks.</summary>
    private async ValueTask<List<(Shard Shard, TableWriter Child, ForeignKey Key, ColumnWriter[] Columns)>> FindAsync(
        Shard parent, TableWriter writer, CancellationToken cancellation)
    {
        List<(Shard, TableWriter, ForeignKey, ColumnWriter[])> missing = [];
        var (name, there) = (parent.Name, writer.Target.Name);
        foreach (var shard in ties.Of(parent).Where(shard => shard.Version > 0 && shard.Stored.Definition is not null))
        {
            foreach (var key in shard.Definition.ForeignKeys.Where(key => key.Cascades && key.Parent == name))
            {
                if (await target.TableAsync(shard.Target, cancellation) is not { } table) continue;
                var child = await target.WriterAsync(shard, cancellation);
                ColumnWriter[] columns = [.. key.Columns.Select(column => child.ColumnAt(shard.Definition.IndexOfColumn(column)))
                    .OfType<ColumnWriter>()];
                if (columns.Length < key.Columns.Count) throw Cascade.Refusal(key, table.Name);

                var alike = table.Definition.ForeignKeys.Where(
                    own => Same(own.Parent.Schema, there.Schema) && Same(own.Parent.Name, there.Name)
                    && columns.All(column => own.Columns.Contains(column.Target.Name, StringComparer.OrdinalIgnoreCase))).ToList();
                var lacking = key with
                {
                    OnDelete = alike.Exists(own => own.OnDelete == key.OnDelete) ? ReferenceAction.Restrict : key.OnDelete,
                    OnUpdate = alike.Exists(own => own.OnUpdate == key.OnUpdate) ? ReferenceAction.Restrict : key.OnUpdate,
                };
                if (lacking.Cascades) missing.Add((shard, child, lacking, columns));
            }
        }

        return missing;
    }
}
