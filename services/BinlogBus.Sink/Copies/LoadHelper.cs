using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Sink.Copies;

/// <summary>Loads the shares that other sinks give to this one. Whatever goes wrong here is theirs to find and report.</summary>
internal static class LoadHelper
{
    private const int MaxAtOnce = 2;

    public static async Task RunAsync(ServiceContext context, CancellationToken cancellation)
    {
        var logger = context.Logging.CreateLogger(SinkService.LogCategory);
        var shares = await context.Bus.FollowAsync(context.Bus.Topics.Loads, LoadShare.Parser, cancellation);
        var options = new ParallelOptions { MaxDegreeOfParallelism = MaxAtOnce, CancellationToken = cancellation };
        await Parallel.ForEachAsync(shares.Where(share => share.Worker == context.Worker), options, async (share, token) =>
        {
            try
            {
                await LoadAsync(context, share, logger, token);
            }
            catch (Exception error) when (!token.IsCancellationRequested)
            {
                if (error is not FencedException) logger.ShareFailed(share.Task, share.Source, error.Message);
            }
        });
    }

    private static async Task LoadAsync(ServiceContext context, LoadShare share, ILogger logger, CancellationToken cancellation)
    {
        var config = context.Config.Current;
        if (config.Tasks.GetValueOrDefault(share.Task) is not { } task || task.Generation != share.Generation) return;
        var rules = SourceRules.Parse(task.Yaml, config.Sources[share.Source].Yaml, new SecretKey(context.SecretKey));
        var store = new ProgressStore(rules.Task.MetaSchema, share.Task, share.Source) { Epoch = share.Epoch };
        await using var target = new Target(rules, store, (int)share.FirstLane);
        List<LoadJob> jobs = [];
        foreach (var table in share.Tables)
        {
            var writer = await target.WriterAsync(
                table.Name.ToModel(), table.Target.ToModel(), table.Definition.ToModel(), table.TargetColumns, cancellation);
            jobs.Add(new LoadJob(table, writer));
        }

        logger.Helping(share.Task, share.Source, jobs.Count);
        var round = new LoadRound(
            context.Bus, context.Bus.Topics.Snapshot(share.Source), target, rules.Instance.OnDuplicate, jobs, () => { });
        await round.LoadAsync(new OffsetRange(share.FirstOffset, share.EndOffset), cancellation);
    }
}
