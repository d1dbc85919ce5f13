namespace BinlogBus.Tasks.Expressions;

/// <summary>A parsed filter expression, not yet tied to a table.</summary>
internal abstract record Expression;

/// <summary>A constant; null is SQL's NULL.</summary>
internal sealed record Literal(Value? Value) : Expression;

internal sealed record ColumnReference(string Name) : Expression;

/// <summary>An operator or a function, under its upper-case name.</summary>
internal sealed record Call(string Name, params IReadOnlyList<Expression> Arguments) : Expression;

/// <summary>An expression has no value for a table or a row. The message is the cause and the remedy.</summary>
internal sealed class EvaluationException(string message) : Exception(message);
