namespace BinlogBus.Cli;

/// <summary>A command cannot go on. The message gives the cause and the remedy.</summary>
internal sealed class CommandException(string message, Exception? cause = null) : Exception(message, cause);
