using BinlogBus.Binlog;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>Serves a <see cref="ReplayRequest"/>: the rows of some tables between two positions, under given definitions.</summary>
internal sealed class Replay : Pump
{
    private readonly string _id;
    private readonly Dictionary<TableName, Period[]> _spans;

    public Replay(Source source, CaptureRequest request)
        : base(source, StartOf(request.Replay))
    {
        _id = request.Id;
        _spans = request.Replay.Spans
            .GroupBy(span => span.Name.ToModel())
            .ToDictionary(spans => spans.Key, spans => spans.Select(PeriodOf).ToArray());
        Alarm = Position.From(request.Replay.Until);
        Writer.Readers = [new FeedReader { Subscription = _id, RequestId = _id }];
    }

    public override IEnumerable<string> RequestIds => [_id];

    protected override Func<TableName, bool> PrepareForReader() => _spans.ContainsKey;

    protected override Table? FindTable(TableName name, Position position) =>
        Find(_spans.GetValueOrDefault(name), position)?.Table?.Definition;

    // Schema changes and faults of other kinds were noted when the feed passed them.
    protected override void Take(BinlogReader reader)
    {
        if (reader.Item != BinlogItem.Rows) return;
        var map = reader.Rows.Map;
        var spans = (Period[])(map.Tag ??= _spans[Habits.Normal(map.Name)]);
        if (Find(spans, reader.Position) is not { } span) return;
        if (span.Table is not null) Writer.AddRows(reader, span.Table);
        else Writer.AddFault(reader, FeedEntries.Undefined(Habits.Normal(map.Name)));
    }

    protected override async ValueTask AttendAsync(CancellationToken cancellation)
    {
        if (!IsSettled || Position.Of(Point) < Alarm) return;
        await FlushAsync(cancellation);
        IsDone = true;
    }

    private static StreamPoint StartOf(ReplayRequest request) =>
        request.From?.Position is null ? throw new InvalidDataException("A request for a replay names no position.") : request.From;

    private static Period? Find(Period[]? spans, Position position)
    {
        foreach (var span in spans ?? [])
        {
            if (span.After < position && position < span.Before) return span;
        }

        return null;
    }

    private Period PeriodOf(TableSpan span) => new(
        Position.From(span.After),
        span.Before is null ? Position.Last : Position.From(span.Before),
        span.Definition is null ? null : Writer.TableOf(span.Name.ToModel(), span.Definition.ToModel()));

    private sealed record Period(Position After, Position Before, StreamTable? Table);
}
