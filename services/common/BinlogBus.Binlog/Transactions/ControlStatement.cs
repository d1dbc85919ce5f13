using System.Text;
using System.Text.RegularExpressions;

namespace BinlogBus.Binlog;

internal enum Control { None, Begin, Commit, Rollback, Savepoint, RollbackTo, XaEnd, XaCommit, XaRollback }

/// <summary>Knows the statements that steer a transaction. The server writes them itself, always in the same words.</summary>
internal static partial class ControlStatement
{
    /// <summary>The argument is a savepoint's name or an XA id.</summary>
    public static Control Classify(ReadOnlySpan<byte> text, out string argument)
    {
        argument = "";
        if (text.SequenceEqual("BEGIN"u8) || text.StartsWith("XA START "u8)) return Control.Begin;
        if (text.SequenceEqual("COMMIT"u8)) return Control.Commit;
        if (text.SequenceEqual("ROLLBACK"u8)) return Control.Rollback;
        if (text.StartsWith("XA END "u8)) return Control.XaEnd;

        var control = After(ref text, "SAVEPOINT "u8) ? Control.Savepoint
            : After(ref text, "ROLLBACK TO "u8) ? Control.RollbackTo
            : After(ref text, "XA COMMIT "u8) ? Control.XaCommit
            : After(ref text, "XA ROLLBACK "u8) ? Control.XaRollback
            : Control.None;
        if (control is Control.Savepoint or Control.RollbackTo) argument = Unquote(Encoding.UTF8.GetString(text));
        if (control is Control.XaCommit or Control.XaRollback) argument = ParseXid(Encoding.UTF8.GetString(text));
        return control;
    }

    /// <summary>Reads a prepare event: one-phase (1), format (4), the lengths of the id's two parts (4, 4), the parts.</summary>
    public static string ReadXid(ReadOnlySpan<byte> body, out bool onePhase)
    {
        var reader = new ByteReader(body);
        onePhase = reader.Byte() != 0;
        var (format, globalLength, branchLength) = (reader.UInt32(), reader.UInt32(), reader.UInt32());
        return $"X'{Convert.ToHexStringLower(reader.Take(globalLength))}',"
            + $"X'{Convert.ToHexStringLower(reader.Take(branchLength))}',{format}";
    }

    /// <summary>The quotes depend on the session: backticks, double quotes or none.</summary>
    public static string Unquote(string name) => name is [('`' or '"') and var quote, .. var inner, var last] && last == quote
        ? inner.Replace($"{quote}{quote}", $"{quote}", StringComparison.Ordinal)
        : name;

    private static bool After(ref ReadOnlySpan<byte> text, ReadOnlySpan<byte> words)
    {
        if (!text.StartsWith(words)) return false;
        text = text[words.Length..];
        return true;
    }

    // The prepare event keeps only the low half of the format number.
    private static string ParseXid(string text) =>
        Xid().Match(text) is { Success: true, Groups: var parts } && long.TryParse(parts[3].Value, out var format)
        ? $"X'{parts[1].Value.ToLowerInvariant()}',X'{parts[2].Value.ToLowerInvariant()}',{unchecked((uint)format)}"
        : throw BinlogException.Corrupt("an XA statement has no valid id");

    [GeneratedRegex("^X'([0-9a-fA-F]{0,128})',X'([0-9a-fA-F]{0,128})',(-?[0-9]{1,19})")]
    private static partial Regex Xid();
}
