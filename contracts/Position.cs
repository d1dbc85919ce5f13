using BinlogBus.Contracts.V1;

namespace BinlogBus.Contracts;

/// <summary>A <see cref="StreamPosition"/> as an ordered value.</summary>
public readonly record struct Position(ulong File, ulong Offset, ulong Step) : IComparable<Position>
{
    public static Position Last { get; } = new(ulong.MaxValue, ulong.MaxValue, ulong.MaxValue);

    public static Position From(StreamPosition? message) =>
        message is null ? default : new(message.File, message.Offset, message.Step);

    public static Position Of(StreamPoint? point) => From(point?.Position);

    public static Position Min(Position left, Position right) => left <= right ? left : right;

    public static Position Max(Position left, Position right) => left >= right ? left : right;

    public StreamPosition ToMessage() => new() { File = File, Offset = Offset, Step = Step };

    public int CompareTo(Position other) =>
        File != other.File ? File.CompareTo(other.File)
        : Offset != other.Offset ? Offset.CompareTo(other.Offset)
        : Step.CompareTo(other.Step);

    public override string ToString() => Step == 0 ? $"{File}:{Offset}" : $"{File}:{Offset}#{Step}";

    public static bool operator <(Position left, Position right) => left.CompareTo(right) < 0;

    public static bool operator <=(Position left, Position right) => left.CompareTo(right) <= 0;

    public static bool operator >(Position left, Position right) => left.CompareTo(right) > 0;

    public static bool operator >=(Position left, Position right) => left.CompareTo(right) >= 0;
}
