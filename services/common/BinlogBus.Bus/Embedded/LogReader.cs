using System.Diagnostics;

namespace BinlogBus.Bus.Embedded;

internal sealed class LogReader(TopicLog log) : IBusReader
{
    private long _next;

    public void Seek(long offset) => _next = offset > log.Offsets.End ? 0 : offset;

    public async ValueTask<BusRecord?> ReadAsync(TimeSpan wait, CancellationToken cancellation)
    {
        var began = Stopwatch.GetTimestamp();
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            var appended = log.NextAppend;
            if (log.Find(_next) is { } record)
            {
                _next = record.End;
                return record;
            }

            if (WaitTime.Left(wait, began) is not { } left || !await ChangeSignal.WaitAsync(appended, left, cancellation))
                return null;
        }
    }

    public void Dispose()
    {
    }
}
