namespace BinlogBus.Tasks;

/// <summary>A task's rule cannot be applied to a table or a row. The message names the rule and the remedy.</summary>
public abstract class RuleException(string message) : Exception(message);

/// <summary>Two routes of the same level match one table.</summary>
public sealed class AmbiguousRouteException(string message) : RuleException(message);

/// <summary>An expression filter cannot be worked out for a table or a row.</summary>
internal sealed class RowFilterException(string message) : RuleException(message);

/// <summary>A table's name or a row's value does not fit its <c>partition id</c> mapping.</summary>
internal sealed class ColumnMappingException(string message) : RuleException(message);
