namespace BinlogBus.MySql;

/// <summary>The server answered with an error.</summary>
public sealed class ServerException(int code, string sqlState, string message) : Exception(message)
{
    public int Code { get; } = code;

    public string SqlState { get; } = sqlState;
}

/// <summary>A connection could not be made, or is gone. What became of a statement under way is not known.</summary>
public sealed class ConnectionException(int code, string message, Exception? cause = null) : IOException(message, cause)
{
    // The numbers that MySQL's own client gives these failures.
    public const int CannotConnect = 2003;
    public const int Lost = 2013;
    public const int TlsRefused = 2026;
    public const int Malformed = 2027;
    public const int UnsupportedPlugin = 2059;

    public int Code { get; } = code;
}
