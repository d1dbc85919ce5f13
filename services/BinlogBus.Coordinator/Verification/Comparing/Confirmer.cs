using BinlogBus.Contracts;

namespace BinlogBus.Coordinator.Verification;

/// <summary>
/// Tells drift from lag. A row is read on the shards, the sinks settle past a position taken after that, and it is read on
/// the target. It is different only if the two disagree and neither then moves.
/// </summary>
/// <param name="read">Reads keys on the shards.</param>
/// <param name="readTarget">Reads keys on the target.</param>
/// <param name="settle">Takes the sources' positions, waits for the sinks to pass them, and gives them.</param>
internal sealed class Confirmer(
    TablePlan plan,
    Func<List<RowKey>, Task<Holdings>> read,
    Func<List<RowKey>, Task<Holdings>> readTarget,
    Func<Task<List<Position>>> settle,
    Func<Task> pause)
{
    private const int Attempts = 3;

    // On a busy source a row may leave a value and return to it between two looks. To pass for drift it would have to be
    // met at one value on the shard, and at another on the target, every time.
    private const int Looks = 12;

    /// <summary>The differences that last, and those of rows that never kept still as they were last seen.</summary>
    public async Task<(List<Difference> Confirmed, List<Difference> Restless)> ConfirmAsync(List<Difference> suspects)
    {
        List<Difference> confirmed = [];
        for (var attempt = 0; attempt < Attempts && suspects.Count > 0; attempt++)
        {
            var keys = KeysOf(suspects);
            var source = await read(keys);
            var marks = await settle();
            var target = await readTarget(keys);
            List<Difference> unequal =
                [.. keys.Select(key => Difference.Between(plan, key, source[key], target[key])).OfType<Difference>()];
            var still = await WatchAsync(unequal, marks);
            confirmed.AddRange(still);
            suspects = [.. unequal.ExceptBy(KeysOf(still), difference => difference.Key)];
        }

        return (confirmed, suspects);
    }

    private static List<RowKey> KeysOf(List<Difference> differences) => differences.ConvertAll(difference => difference.Key);

    private async Task<List<Difference>> WatchAsync(List<Difference> still, List<Position> marks)
    {
        for (var look = 0; look < Looks && still.Count > 0; look++)
        {
            var source = await read(KeysOf(still));
            still = still.FindAll(difference => difference.Source.IsSameAs(source[difference.Key]));
            var idle = look == 0 && still.Count > 0 && (await settle()).SequenceEqual(marks);
            var target = await readTarget(KeysOf(still));
            still = still.FindAll(difference => difference.Target.IsSameAs(target[difference.Key]));
            if (idle) break;
            await pause();
        }

        return still;
    }
}
