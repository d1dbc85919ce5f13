using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture;

/// <summary>Tables as the source has them now, asked through a session from <see cref="Source.OpenSessionAsync"/>.</summary>
internal static class LiveTables
{
    /// <summary>Null if there is no such table, or it is a view.</summary>
    public static async Task<string?> ShowCreateAsync(WireConnection connection, TableName name, CancellationToken cancellation)
    {
        try
        {
            return await connection.QueryTextAsync($"SHOW CREATE TABLE {name.Quoted}", cancellation) is [[_, var text]] ? text : null;
        }
        catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase)
        {
            return null;
        }
    }

    public static Table Parse(TableName name, string showCreate, ServerTraits server)
    {
        try
        {
            return Ddl.ParseCreateTable(showCreate, server, name.Schema);
        }
        catch (DdlException error)
        {
            throw new CaptureException(
                $"The definition of {name} cannot be read. {error.Message}", "Change the table, or leave it out of the task.")
            {
                Table = name.ToString(),
                Respite = TimeSpan.FromSeconds(2),
            };
        }
    }
}
