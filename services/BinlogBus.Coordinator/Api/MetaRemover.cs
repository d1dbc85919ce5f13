using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Api;

/// <summary>Deletes a task's progress and shard groups from the target. The task must not be running.</summary>
internal static class MetaRemover
{
    // TiDB limits the size of a transaction.
    private const int RowsAtOnce = 5000;

    public static async Task RemoveAsync(TaskSettings task, CancellationToken cancellation)
    {
        try
        {
            await using var target = await WireConnection.OpenAsync(task.Target, cancellation);

            // No LIKE: in information_schema, TiDB ignores ESCAPE.
            var tables = await target.QueryTextAsync(
                $"SELECT table_name FROM information_schema.columns WHERE table_schema = {SqlText.Literal(task.MetaSchema)} "
                + "AND LEFT(table_name, 10) = 'binlogbus_' AND column_name = 'task'",
                cancellation);
            await target.ExecuteAsync("SET autocommit = 1", cancellation);
            foreach (var table in tables.Select(row => new TableName(task.MetaSchema, row[0]!)))
            {
                var delete = $"DELETE FROM {table.Quoted} "
                    + $"WHERE CAST(task AS BINARY) = CAST({SqlText.Literal(task.Name)} AS BINARY) LIMIT {RowsAtOnce}";
                while ((await target.ExecuteAsync(delete, cancellation)).AffectedRows > 0)
                    cancellation.ThrowIfCancellationRequested();
            }
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            throw ApiException.Refused(
                $"Cannot remove the stored progress of task '{task.Name}'. {ServerErrors.Explain(error, task.Target)} "
                + "Then give --remove-meta again.");
        }
    }
}
