using Polly;
using Polly.Retry;

namespace BinlogBus.MySql;

/// <summary>Repeats work that failed with a transient error. The work must open its own connection and be safe to repeat.</summary>
public static class Retries
{
    /// <summary>Five more tries within about three seconds, for a caller that someone is waiting on.</summary>
    public static ResiliencePipeline Brief { get; } = Build(5, null);

    /// <summary>Tries until it is cancelled, at most five seconds apart.</summary>
    public static ResiliencePipeline Patient { get; } = Build(int.MaxValue, null);

    /// <summary>Like <see cref="Patient"/>, and tells of each failure, so that a long outage can be shown.</summary>
    public static ResiliencePipeline Reporting(Action<Exception> onFailure) => Build(int.MaxValue, onFailure);

    private static ResiliencePipeline Build(int retries, Action<Exception>? onFailure) => new ResiliencePipelineBuilder()
        .AddRetry(new RetryStrategyOptions
        {
            ShouldHandle = new PredicateBuilder().Handle<Exception>(ServerErrors.IsTransient),
            MaxRetryAttempts = retries,
            BackoffType = DelayBackoffType.Exponential,
            Delay = TimeSpan.FromMilliseconds(100),
            MaxDelay = TimeSpan.FromSeconds(5),
            UseJitter = true,
            OnRetry = retry =>
            {
                onFailure?.Invoke(retry.Outcome.Exception!);
                return ValueTask.CompletedTask;
            },
        })
        .Build();
}
