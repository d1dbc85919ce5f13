using System.Globalization;
using System.Text;
using MySqlConnector;

namespace BinlogBus.Testing;

/// <summary>One connection, whose database, variables and transaction last from call to call. Its time zone is UTC.</summary>
public sealed class TestSession(MySqlConnection connection) : IAsyncDisposable
{
    public MySqlConnection Connection => connection;

    /// <summary>Runs one or more statements.</summary>
    public async Task ExecuteAsync(string sql)
    {
        await using var command = new MySqlCommand(sql, connection);
        await command.ExecuteNonQueryAsync();
    }

    /// <summary>The rows of the last statement that has a result, as text, with null for NULL. Bytes are read as UTF-8.</summary>
    public async Task<List<string?[]>> QueryAsync(string sql)
    {
        await using var command = new MySqlCommand(sql, connection);
        await using var reader = await command.ExecuteReaderAsync();
        List<string?[]> rows = [];
        do
        {
            if (reader.FieldCount > 0)
            {
                rows.Clear();
            }

            while (await reader.ReadAsync())
            {
                rows.Add([.. Enumerable.Range(0, reader.FieldCount).Select(column => TextOf(reader, column))]);
            }
        }
        while (await reader.NextResultAsync());
        return rows;
    }

    public ValueTask DisposeAsync() => connection.DisposeAsync();

    private static string? TextOf(MySqlDataReader reader, int column)
    {
        if (reader.IsDBNull(column))
        {
            return null;
        }

        if (reader.GetFieldType(column) == typeof(decimal))
        {
            return reader.GetMySqlDecimal(column).ToString();
        }

        return reader.GetValue(column) switch
        {
            byte[] bytes => Encoding.UTF8.GetString(bytes),
            MySqlDateTime date when reader.GetDataTypeName(column) == "DATE" => DateText(date),
            MySqlDateTime time => $"{DateText(time)} {time.Hour:00}:{time.Minute:00}:{time.Second:00}{Fraction(time.Microsecond)}",
            TimeSpan span => SpanText(span.Ticks < 0 ? "-" : "", span.Duration()),
            var value => Convert.ToString(value, CultureInfo.InvariantCulture),
        };

        static string DateText(MySqlDateTime date) => $"{date.Year:0000}-{date.Month:00}-{date.Day:00}";

        string SpanText(string sign, TimeSpan span) =>
            $"{sign}{(int)span.TotalHours:00}:{span.Minutes:00}:{span.Seconds:00}"
                + $"{Fraction((span.Milliseconds * 1000) + span.Microseconds)}";

        string Fraction(int microseconds) => reader.GetColumnSchema()[column].NumericScale is int digits and > 0
            ? $".{microseconds:000000}"[..(Math.Min(digits, 6) + 1)]
            : "";
    }
}
