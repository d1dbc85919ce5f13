using BinlogBus.Coordinator.Api;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Verification;

/// <summary>How one table is compared.</summary>
internal sealed record Manner(VerifyRequest Request)
{
    /// <summary>Only whether each key is on both sides.</summary>
    public bool KeysOnly { get; init; }

    /// <summary>How long to rest after each piece of work, as a multiple of the time that it took.</summary>
    public int Rest { get; init; }
}

/// <summary>Compares one target table with its shards, and mends it if asked to.</summary>
internal sealed class TableCheck(
    Scope scope, Settling settling, string key, Manner manner, Tally tally, CancellationToken cancellation)
{
    private const int Attempts = 3;
    private const int SuspectsAtOnce = 2000;
    private const string StrayFlags = "Give --keep-strays to accept them, or --repair --delete-strays to delete them.";

    private readonly StoredGroups _groups = new(scope);

    public async Task<TableVerdict> RunAsync(Group group, long estimate)
    {
        for (var attempt = 1; ; attempt++)
        {
            tally.Restart();
            if (Planner.Filtering(scope, group) is { } filtering) return End(TableVerdict.Skipped, filtering);
            try
            {
                await settling.AwaitFlowAsync(TablesOf(group), cancellation);
                if (await ReloadAsync() is not { } current) return End(TableVerdict.Skipped, "It has left the task.");
                if (Planner.Filtering(scope, group = current) is not null) continue;
                await CompareAsync(group, estimate);
                return tally.Verdict(group.Target.ToString(), group.Shards.Count);
            }
            catch (NotComparedException error)
            {
                if (!error.MayPass || attempt >= Attempts) return End(TableVerdict.NotCompared, error.Message);
            }

            try
            {
                await Task.Delay(TimeSpan.FromSeconds(attempt), scope.Time, cancellation);
                await settling.SettleAsync(TablesOf(group), cancellation);
            }
            catch (NotComparedException error)
            {
                if (!error.MayPass) return End(TableVerdict.NotCompared, error.Message);
            }
        }

        TableVerdict End(string outcome, string reason)
        {
            tally.Notes.Add(reason);
            return tally.Verdict(group.Target.ToString(), group.Shards.Count, outcome);
        }
    }

    private ILookup<string, TableName> TablesOf(Group group) =>
        group.Shards.Values.Where(shard => scope.Sources.ContainsKey(shard.Key.Source))
            .ToLookup(shard => shard.Key.Source, shard => shard.Name);

    private async Task<Group?> ReloadAsync() => (await _groups.ReadAsync(key, cancellation)).GetValueOrDefault(key);

    /// <summary>Why a row that no shard has may be in the table by right, if it may.</summary>
    private async Task<string?> DoubtAsync(Group group) =>
        group.KeepsRowsOf is { } shard ? $"the rows of {shard} stayed when it was dropped, emptied or left the task"
        : await _groups.OtherTaskAsync(key, cancellation) is { } other ? $"task '{other}' writes this table too"
        : group.Table!.MadeByHand ? "the table was there before the task, and may hold rows from elsewhere"
        : null;

    private async Task CompareAsync(Group group, long estimate)
    {
        var request = manner.Request;
        var plan = await Planner.PlanAsync(scope, group, manner.KeysOnly, cancellation);
        tally.Notes.AddRange(plan.Notes);
        var (reader, tables) = (new TableReader(scope, plan), TablesOf(group));
        var mender = new Mender(reader);
        var confirmer = new Confirmer(
            plan,
            keys => reader.FindInShardsAsync(keys, forRepair: false, cancellation),
            keys => reader.FindInTargetAsync(keys, forRepair: false, cancellation),
            () => settling.SettleAsync(tables, cancellation),
            () => Task.Delay(TimeSpan.FromMilliseconds(Random.Shared.Next(10, 70)), scope.Time, cancellation));

        // Asked only once a stray is met.
        var doubt = new Lazy<Task<string?>>(() => DoubtAsync(group));
        var (suspects, refused) = (new List<Difference>(), new List<Difference>());
        await foreach (var suspect in new Scanner(reader, estimate, PacedAsync).ScanAsync(cancellation))
        {
            if (await IsKeptAsync(suspect)) continue;
            suspects.Add(suspect);
            if (suspects.Count >= SuspectsAtOnce) await ResolveAsync();
        }

        if (suspects.Count > 0) await ResolveAsync();

        // A row may have been refused for a unique value that a row of a later range has since given up.
        await mender.MendAsync(
            refused, (difference, failure) => tally.Add(plan, difference, failure is null, failure), cancellation);

        async Task<string?> DoubtAboutAsync(Difference difference) =>
            difference.Kind == DifferenceKind.Stray && !request.DeleteStrays ? await doubt.Value : null;

        async Task<bool> IsKeptAsync(Difference difference)
        {
            if (!request.KeepStrays || await DoubtAboutAsync(difference) is not { } reason) return false;
            Note($"Rows that no shard has are left out: {reason}.");
            return true;
        }

        async Task ResolveAsync()
        {
            var (confirmed, restless) = await confirmer.ConfirmAsync([.. suspects.DistinctBy(suspect => suspect.Key)]);
            suspects.Clear();

            // The rows of a shard that has joined since would pass for strays.
            scope.RequireSameTask();
            if (confirmed.Count > 0 && (await ReloadAsync())?.Clock != group.Clock) throw NotComparedException.Changing();
            restless.ForEach(difference => tally.AddRestless(plan, difference));
            List<Difference> toMend = [];
            foreach (var difference in confirmed)
            {
                if (await IsKeptAsync(difference)) continue;
                var reason = await DoubtAboutAsync(difference);
                if (reason is not null) Note($"Strays may belong here: {reason}. {StrayFlags}");
                var refusal = request.Repair ? "It is deleted only with --delete-strays." : null;
                if (request.Repair && reason is null) toMend.Add(difference);
                else tally.Add(plan, difference, mended: false, refusal);
            }

            await mender.MendAsync(toMend, Tell, cancellation);
        }

        void Tell(Difference difference, string? failure)
        {
            if (failure is not null && refused.Count < SuspectsAtOnce) refused.Add(difference);
            else tally.Add(plan, difference, failure is null, failure);
        }
    }

    private void Note(string note)
    {
        if (!tally.Notes.Contains(note)) tally.Notes.Add(note);
    }

    private async Task PacedAsync(Func<Task<long>> work)
    {
        var began = scope.Time.GetTimestamp();
        var rows = await work();
        tally.Rows += rows;
        if (manner.Rest > 0) await Task.Delay(scope.Time.GetElapsedTime(began) * manner.Rest, scope.Time, cancellation);
    }
}
