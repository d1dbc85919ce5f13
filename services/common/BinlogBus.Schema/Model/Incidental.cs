namespace BinlogBus.Schema;

/// <summary>A field that a record carries along but leaves out of its equality.</summary>
internal readonly struct Incidental<T>(T value) : IEquatable<Incidental<T>>
{
    public T Value { get; } = value;

    public bool Equals(Incidental<T> other) => true;

    public override bool Equals(object? obj) => obj is Incidental<T>;

    public override int GetHashCode() => 0;
}
