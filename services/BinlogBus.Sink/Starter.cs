using System.Threading.Channels;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Streams;
using BinlogBus.Tasks;

namespace BinlogBus.Sink;

/// <summary>Makes the ledger of a task that begins, and fits a stored one to the task's present rules.</summary>
/// <param name="waiting">Told of what keeps the capture from answering, or null, now and then until it has.</param>
internal sealed class Starter(
    SourceRules rules, CaptureLink link, Wording wording, ChannelReader<object> inbox, Action<Problem?> waiting)
{
    /// <param name="startUnixMs">When to start from in place of the task file's position, or 0.</param>
    public async Task<Ledger> BeginAsync(Target target, long startUnixMs, CancellationToken cancellation)
    {
        var copies = rules.Task.Mode != TaskMode.Incremental && startUnixMs == 0;
        var offset = await link.EndOfAsync(link.Binlog, cancellation);
        var request = new BaselineRequest { Start = copies || startUnixMs != 0 ? null : rules.Instance.Start, StartUnixMs = startUnixMs };
        var baseline = await AskAsync(request, cancellation);

        // What the capture published on its way is then of no use, and the bus may drop it.
        if (baseline.Subscription.Length == 0) offset = await link.EndOfAsync(link.Binlog, cancellation);
        var head = new Bookmark
        {
            Point = baseline.Point ?? new StreamPoint(),
            Offset = offset,
            UnixMs = baseline.Point?.CommitUnixMs ?? 0,
        };
        var ledger = new Ledger(new Checkpoint { Head = head }, []);
        ledger.Header.Subscription = baseline.Subscription.Length > 0 ? baseline.Subscription : CaptureLink.NewId(rules.Task.Name);
        ledger.Header.Selection = rules.Rules.Selection.Serialize();
        ledger.Header.SourceVersion = baseline.ServerVersion;
        ledger.TouchHeader();
        foreach (var database in baseline.Catalog.Databases) ledger.SetDatabase(database.Name, database);
        foreach (var table in baseline.Catalog.Tables)
        {
            var name = table.Name.ToModel();
            var guess = table.Definition is null && !copies && rules.Wants(name)
                ? await FromTargetAsync(target, ledger, name, cancellation) : null;
            ledger.SetDefinition(name, table.Definition ?? guess);
        }

        var complaint =
            "The table has changed since the task's start position, and the target has no table to take its definition from.";
        AdmitAll(ledger, copies, ChangeRouter.Cause.OfTask(head) with { Complaint = complaint });
        return ledger;
    }

    /// <summary>Tables that the rules no longer send where they went leave, and those that the rules now want are copied.</summary>
    public async Task AdjustAsync(Ledger ledger, CancellationToken cancellation)
    {
        foreach (var shard in ledger.Behind.ToList()) ledger.Park(shard);
        ledger.CatchUp = null;
        if (rules.Rules.Selection.Serialize() is var selection && selection != ledger.Header.Selection)
        {
            // These are the tables as they are now, not at the head, so a definition must come from the table's copy.
            var catalog = (await AskAsync(new BaselineRequest(), cancellation)).Catalog;
            var before = TableSelection.Parse(ledger.Header.Selection);
            foreach (var database in catalog.Databases.Where(database => !before.Tracks(database.Name)))
                ledger.SetDatabase(database.Name, database);
            foreach (var table in catalog.Tables.Where(table => !before.Tracks(table.Name.Schema)))
                ledger.SetDefinition(table.Name.ToModel(), null);
            foreach (var name in ledger.TrackedNames.Where(name => !rules.Tracks(name.Schema)).ToList())
            {
                if (name.IsDatabase) ledger.SetDatabase(name.Schema, null);
                else ledger.SetTable(name, null);
            }

            ledger.Header.Selection = selection;
            ledger.Header.FeedGeneration++;
            ledger.TouchHeader();
        }

        var cause = ChangeRouter.Cause.OfTask(ledger.Head);
        foreach (var shard in ledger.Shards.Where(
            shard => shard.HeadName is { } name && !(rules.Wants(name) && rules.Route(name) == shard.Target)).ToList())
            RouterOf(ledger).Dismiss(shard, cause);
        AdmitAll(ledger, copies: true, cause);
    }

    private ChangeRouter RouterOf(Ledger ledger) => new(ledger, new Scheduler(ledger), rules, wording);

    private void AdmitAll(Ledger ledger, bool copies, ChangeRouter.Cause cause)
    {
        var router = RouterOf(ledger);
        foreach (var name in ledger.TrackedNames.Where(name => rules.Wants(name) && ledger.AtHead(name) is null).ToList())
        {
            var shard = router.Admit(name, copy: false, cause);
            if (copies && !name.IsDatabase) shard.Stored.Copy = new CopyState();
        }
    }

    private async Task<TableDefinition?> FromTargetAsync(Target target, Ledger ledger, TableName name, CancellationToken cancellation)
    {
        if ((await target.TableAsync(rules.Route(name), cancellation))?.Definition is not { } table) return null;
        var origins = rules.Rules.Router.OriginColumns(name).Select(origin => origin.Column)
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        ledger.Notify(wording.Notice(name, "",
            "The table has changed since the task's start position, so its definition there is taken from the target."));
        return (table with
        {
            Columns = [.. table.Columns.Where(column => !origins.Contains(column.Name))],
            Indexes = [.. table.Indexes.Select(
                index => index with { Parts = [.. index.Parts.Where(part => !origins.Contains(part.Column ?? ""))] })
                .Where(index => index.Parts.Count > 0)],
        }).ToMessage();
    }

    private async Task<Baseline> AskAsync(BaselineRequest request, CancellationToken cancellation)
    {
        request.WithoutBinlog = !rules.FollowsBinlog;
        var (id, repeat) = (CaptureLink.NewId("baseline"), new Repeater());
        Task mail = Task.CompletedTask;
        for (Problem? problem = null; ; waiting(problem))
        {
            if (repeat.IsDue(link.Now)) await link.SendAsync(id, new CaptureRequest { Baseline = request }, cancellation);
            if (mail.IsCompleted) mail = inbox.WaitToReadAsync(cancellation).AsTask();
            await ChangeSignal.WaitAsync(mail, TimeSpan.FromMilliseconds(50), cancellation);
            while (inbox.TryRead(out var letter))
            {
                (letter as CommandCall)?.Refuse("The source has not answered yet, so the task has not begun on it.");
                if (letter is not CaptureReply reply || reply.RequestId != id) continue;
                if (reply.Baseline is { } baseline) return baseline;
                problem = reply.Problem;
                repeat.Postpone(link.Now);
            }
        }
    }
}
