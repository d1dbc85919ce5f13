using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>
/// The temporary tables of each connection. Only sessions that log statements, not rows, put them in the binlog.
/// </summary>
internal sealed class TemporaryTables
{
    private readonly HashSet<(ulong Connection, TableName Name)> _tables = [];

    public bool Contains(TableName name, ulong connection) => _tables.Contains((connection, name));

    public void Clear() => _tables.Clear();

    /// <summary>Notes what a statement does to temporary tables, and gives the rest of it.</summary>
    public Statement Absorb(Statement statement, ulong connection)
    {
        switch (statement)
        {
            case CreateTable { Temporary: true } create:
                _tables.Add((connection, create.Name));
                return new Harmless();
            case DropTables { Temporary: true } drop:
                _tables.ExceptWith(drop.Names.Select(name => (connection, name)));
                return new Harmless();
            case AlterTable alter when Rename(alter.Name, alter.Edit.NewName ?? alter.Name, connection):
            case TruncateTable truncate when Contains(truncate.Name, connection):
                return new Harmless();
            case RenameTables rename:
                return rename with { Pairs = [.. rename.Pairs.Where(pair => !Rename(pair.From, pair.To, connection))] };
            case Write { Tables.Count: > 0 } write:
                var real = write.Tables.Where(name => !Contains(name, connection)).ToList();
                return real.Count == 0 ? new Harmless() : new Write(real);
            default:
                return statement;
        }
    }

    private bool Rename(TableName from, TableName to, ulong connection)
    {
        if (!_tables.Remove((connection, from))) return false;
        _tables.Add((connection, to));
        return true;
    }
}
