namespace BinlogBus.Schema;

/// <summary>A statement cannot be read, or does not fit the table. The message quotes no string of the statement.</summary>
public sealed class DdlException(string message) : FormatException(message);
