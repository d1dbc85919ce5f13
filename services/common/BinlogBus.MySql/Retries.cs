using Polly;
using Polly.Retry;

namespace BinlogBus.MySql;

/// <summary>Repeats work that failed with a transient error. The work must open its own connection and be safe to repeat.</summary>
public static class Retries
{
    /// <summary>Tries until it is cancelled, at most five seconds apart, and tells of each failure.</summary>
    public static ResiliencePipeline Reporting(Action<Exception> onFailure) => new ResiliencePipelineBuilder()
        .AddRetry(new RetryStrategyOptions
        {
            ShouldHandle = new PredicateBuilder().Handle<Exception>(ServerErrors.IsTransient),
            MaxRetryAttempts = int.MaxValue,
            BackoffType = DelayBackoffType.Exponential,
            Delay = TimeSpan.FromMilliseconds(100),
            MaxDelay = TimeSpan.FromSeconds(5),
            UseJitter = true,
            OnRetry = retry =>
            {
                onFailure(retry.Outcome.Exception!);
                return ValueTask.CompletedTask;
            },
        })
        .Build();
}
