using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Bus;

/// <summary>Carries a verb to the sink or coordinator that does the work, and its answer back.</summary>
public static class Commands
{
    private const int RememberedAnswers = 256;

    private static readonly TimeSpan RepeatEvery = TimeSpan.FromMilliseconds(500);

    /// <summary>
    /// Answers the commands for one sink, or with an empty source for the task's coordinator, until it is cancelled. Each
    /// id is handled once. Different ids may be handled at the same time, so a slow command delays no other.
    /// </summary>
    public static async Task ServeAsync(
        ServiceContext context,
        string task,
        string source,
        Func<Command, CancellationToken, Task<CommandResult>> handle,
        CancellationToken cancellation)
    {
        var bus = context.Bus;
        var answers = new OrderedDictionary<string, Task<CommandResult?>>();
        await foreach (var record in await bus.FollowAsync(bus.Topics.Commands, CommandRecord.Parser, cancellation))
        {
            if (record.Command is not { } command || command.Task != task || command.Source != source)
                continue;
            if (!answers.TryGetValue(record.Id, out var answer))
            {
                if (answers.Count >= RememberedAnswers && answers.GetAt(0).Value.IsCompleted)
                    answers.RemoveAt(0);
                answers[record.Id] = Task.Run(() => HandleAsync(record.Id, command), cancellation);
            }
            else if (answer is { IsCompletedSuccessfully: true, Result: { } result })
            {
                await AnswerAsync(record.Id, result);
            }
        }

        async Task<CommandResult?> HandleAsync(string id, Command command)
        {
            CommandResult result;
            try
            {
                result = await handle(command, cancellation);
            }
            catch (Exception) when (cancellation.IsCancellationRequested)
            {
                // Whoever takes over hears the repeat.
                return null;
            }
            catch (Exception error)
            {
                result = new CommandResult { Message = error.Message };
            }

            await AnswerAsync(id, result).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return result;
        }

        Task AnswerAsync(string id, CommandResult result) => bus.PublishAsync(
            bus.Topics.Commands, new CommandRecord { FormatVersion = Topics.FormatVersion, Id = id, Result = result }, cancellation);
    }

    /// <summary>Repeats a command until it is answered or this is cancelled.</summary>
    public static async Task<CommandResult> SendAsync(ServiceContext context, Command command, CancellationToken cancellation)
    {
        var bus = context.Bus;
        var request = new CommandRecord { FormatVersion = Topics.FormatVersion, Id = Guid.NewGuid().ToString("N"), Command = command };
        using var answered = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var records = await bus.FollowAsync(bus.Topics.Commands, CommandRecord.Parser, answered.Token);
        var answer = records.FirstAsync(
            record => record.Id == request.Id && record.Result is not null, CancellationToken.None).AsTask();
        try
        {
            do
                await bus.PublishAsync(bus.Topics.Commands, request, cancellation);
            while (!await ChangeSignal.WaitAsync(answer, RepeatEvery, cancellation));
            return (await answer).Result;
        }
        finally
        {
            await answered.CancelAsync();
        }
    }
}
