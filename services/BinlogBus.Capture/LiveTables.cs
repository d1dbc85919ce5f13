using BinlogBus.Contracts.Rows;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture;

/// <summary>Tables as the source has them now, asked through a session from <see cref="Source.OpenSessionAsync"/>.</summary>
internal static class LiveTables
{
    /// <summary>Null if there is no such table, or it is a view. It is bytes, since MariaDB shows a binary default as it is.</summary>
    public static async Task<byte[]?> ShowCreateAsync(WireConnection connection, TableName name, CancellationToken cancellation)
    {
        try
        {
            using var reader = await connection.QueryAsync($"SHOW CREATE TABLE {name.Quoted}", cancellation);
            byte[]? text = null;
            while (await reader.ReadAsync(cancellation))
            {
                var cells = new RowReader(reader.Row.Span);
                cells.Skip(1);
                text = cells.Read().Bytes.ToArray();
            }

            return reader.ColumnNames.Count == 2 ? text : null;
        }
        catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase)
        {
            return null;
        }
    }

    /// <summary>The definition in what <see cref="ShowCreateAsync"/> gave, with what that garbles asked of the server.</summary>
    public static async Task<Table> ParseAsync(
        TableName name, byte[] showCreate, ServerTraits server, WireConnection connection, CancellationToken cancellation)
    {
        try
        {
            return await new ShownDetails(name, server, sql => connection.QueryTextAsync(sql, cancellation))
                .MendAsync(Ddl.ParseCreateTable(showCreate, server, name.Schema));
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
