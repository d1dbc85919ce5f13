using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>The parts of an event that carries SQL text.</summary>
internal readonly ref struct QueryEvent
{
    private const uint MariaDbExplicitDefaultsFlag = 1 << 24;
    private const byte StartAlterFlag = 0x02;
    private const byte CommitAlterFlag = 0x04;
    private const byte RollbackAlterFlag = 0x08;
    private const byte TooManyDatabases = 254;

    private readonly ReadOnlySpan<byte> _variables;
    private readonly ReadOnlySpan<byte> _database;
    private readonly ushort _errorCode;
    private readonly uint _connectionId;

    // Thread (4), duration (4), length of the database (1), error (2), length of the variables (2).
    public QueryEvent(EventType type, ReadOnlySpan<byte> body)
    {
        var reader = new ByteReader(body);
        _connectionId = reader.UInt32();
        reader.Take(4);
        var databaseLength = reader.Byte();
        _errorCode = reader.UInt16();
        var variablesLength = reader.UInt16();
        if (type == EventType.ExecuteLoadQuery)
        {
            // File id (4), where the file's name starts (4) and ends (4), and how duplicates are handled (1).
            reader.Take(8);
            FileClauseEnd = reader.UInt32();
            reader.Take(1);
        }

        _variables = reader.Take(variablesLength);
        _database = reader.Take(databaseLength);
        reader.Take(1);
        Text = reader.Rest;
        if (type != EventType.CompressedQuery) return;
        using var inflated = Inflated.From(Text);
        Text = inflated.Bytes.ToArray();
    }

    private enum Variable : byte
    {
        Flags2 = 0,
        SqlMode = 1,
        OldCatalog = 2,
        AutoIncrement = 3,
        Charsets = 4,
        TimeZone = 5,
        Catalog = 6,
        Locale = 7,
        DatabaseCollation = 8,
        TablesForUpdate = 9,
        SourceDataWritten = 10,
        Invoker = 11,
        UpdatedDatabases = 12,
        Microseconds = 13,
        ExplicitDefaultsForTimestamp = 16,
        DdlXid = 17,
        Utf8mb4Collation = 18,
        RequirePrimaryKey = 19,
        TableEncryption = 20,
        MariaDbMicroseconds = 128,
        MariaDbXid = 129,
        MariaDbGtidFlags = 130,
        MariaDbCharsetCollations = 131,
    }

    public ReadOnlySpan<byte> Text { get; }

    /// <summary>In LOAD DATA, where the text goes on with <c>TABLE</c>.</summary>
    public uint FileClauseEnd { get; }

    public string Database => Encoding.UTF8.GetString(_database);

    /// <summary>Null for the half of a two-phase ALTER that changes nothing: its start, or its rollback.</summary>
    public BinlogStatement? ToStatement(uint timestamp, ServerTraits server)
    {
        var statement = new BinlogStatement(Text.ToArray(), Database, server)
        {
            UnixMicroseconds = timestamp * 1_000_000L,
            ErrorCode = _errorCode,
            ConnectionId = _connectionId,
        };

        // A variable does not state its size, so reading stops at an unknown one. Servers write new ones last.
        var reader = new ByteReader(_variables);
        var alterPhase = 0;
        while (!reader.AtEnd && Enum.IsDefined((Variable)reader.Rest[0]))
        {
            var variable = (Variable)reader.Byte();
            if (variable != Variable.MariaDbGtidFlags)
            {
                statement = Apply(variable, ref reader, statement);
                continue;
            }

            alterPhase = reader.Byte();
            if ((alterPhase & (CommitAlterFlag | RollbackAlterFlag)) != 0) reader.Take(8);
        }

        if ((alterPhase & (StartAlterFlag | RollbackAlterFlag)) != 0) return null;
        if (!server.IsMariaDb) return statement;
        var explicitDefaults = (statement.Flags2 & MariaDbExplicitDefaultsFlag) != 0;
        return statement with { ExplicitDefaultsForTimestamp = explicitDefaults || server.IsAtLeast(10, 10) ? explicitDefaults : null };
    }

    private static BinlogStatement Apply(Variable variable, ref ByteReader reader, BinlogStatement statement) => variable switch
    {
        Variable.Flags2 => statement with { Flags2 = reader.UInt32() },
        Variable.SqlMode => statement with { SqlMode = reader.UInt64() },
        Variable.Charsets => statement with
        {
            ClientCollation = reader.UInt16(),
            ConnectionCollation = reader.UInt16(),
            ServerCollation = reader.UInt16(),
        },
        Variable.TimeZone => statement with { TimeZone = reader.ShortText() },
        Variable.DatabaseCollation => statement with { DatabaseCollation = reader.UInt16() },
        Variable.Microseconds or Variable.MariaDbMicroseconds =>
            statement with { UnixMicroseconds = statement.UnixMicroseconds + (long)reader.Little(3) },
        Variable.ExplicitDefaultsForTimestamp => statement with { ExplicitDefaultsForTimestamp = reader.Byte() != 0 },
        Variable.Utf8mb4Collation => statement with { Utf8mb4Collation = reader.UInt16() },
        Variable.MariaDbCharsetCollations => statement with { CharsetCollations = ReadPairs(ref reader) },
        _ => Skip(variable, ref reader, statement),
    };

    private static Dictionary<int, int> ReadPairs(ref ByteReader reader)
    {
        Dictionary<int, int> pairs = [];
        for (int count = reader.Byte(); count > 0; count--) pairs[reader.UInt16()] = reader.UInt16();
        return pairs;
    }

    private static BinlogStatement Skip(Variable variable, ref ByteReader reader, BinlogStatement statement)
    {
        if (variable == Variable.Invoker) reader.Take(reader.Byte());
        if (variable == Variable.UpdatedDatabases)
        {
            for (int count = reader.Byte(); count is > 0 and not TooManyDatabases; count--) reader.ZeroTerminated();
        }

        var size = variable switch
        {
            Variable.OldCatalog => reader.Byte() + 1,
            Variable.Catalog or Variable.Invoker => reader.Byte(),
            Variable.RequirePrimaryKey or Variable.TableEncryption => 1,
            Variable.Locale => 2,
            Variable.AutoIncrement or Variable.SourceDataWritten => 4,
            Variable.TablesForUpdate or Variable.DdlXid or Variable.MariaDbXid => 8,
            _ => 0,
        };
        reader.Take(size);
        return statement;
    }
}
