using System.Text.RegularExpressions;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using Google.Protobuf.Collections;

namespace BinlogBus.Tasks;

/// <summary>Names the changes that a statement made to a table, in the words of DM's event filters.</summary>
internal static partial class DdlEvents
{
    private const RegexOptions Linear = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.Singleline
        | RegexOptions.NonBacktracking;

    /// <summary>One item for each change, never none. An item holds all the names of its change, the most exact first.</summary>
    public static List<string[]> Of(string statement, TableChange change)
    {
        var words = NotKeywords().Replace(statement, " ");
        var verb = Verb().Match(words);
        var isAlter = verb.Groups["alter"].Success;

        // An online tool's swap is a RENAME whose effect is an ALTER of the table that keeps its name.
        if (verb.Groups["rename"].Success && !Equals(change.NameBefore, change.NameAfter)) return [["rename table"]];
        if (verb.Groups["index"].Success) return [[verb.Groups["drop"].Success ? "drop index" : "create index"]];
        if (!isAlter && change.NameBefore is null) return [["create table"]];
        if (!isAlter && change.NameAfter is null) return [["drop table"]];
        if (!isAlter && change.Truncated) return [["truncate table"]];

        List<string[]> changes = [.. FromWords(words)];
        if (!Equals(change.NameBefore, change.NameAfter)) changes.Add(["rename table"]);
        if (change is { Before: not null, After: not null })
        {
            var (before, after) = (change.Before.ToModel(), change.After.ToModel());
            changes.AddRange(Columns(before, after, change.ColumnOrigins));
            changes.AddRange(Indexes(before, after, change));
            changes.AddRange(Options(before, after));
        }

        return changes.Count == 0
            ? [[EventNames.AlterTable]]
            : [.. changes.Select(names => (string[])[.. names, EventNames.AlterTable])];
    }

    // What the definitions before and after do not tell.
    private static IEnumerable<string[]> FromWords(string words)
    {
        if (PartitionVerb().Match(words) is { Success: true } verb)
        {
            yield return [$"{verb.Groups[1].Value.ToLowerInvariant()} table partition"];
        }

        if (Engine().IsMatch(words)) yield return ["modify storage engine"];
        if (AutoIncrementOption().IsMatch(words)) yield return ["rebase auto id"];
    }

    private static IEnumerable<string[]> Columns(Table before, Table after, RepeatedField<string> origins)
    {
        var places = after.Columns.Select((column, i) => before.IndexOfColumn(i < origins.Count ? origins[i] : column.Name))
            .ToList();
        var kept = places.Where(place => place >= 0).ToList();
        if (kept.Count < places.Count) yield return ["add column"];
        if (kept.Count < before.Columns.Count) yield return ["drop column"];
        string[] moved = kept.SequenceEqual(kept.Order()) ? [] : ["modify columns order"];
        var changed = after.Columns.Zip(places).Where(pair => pair.Second >= 0 && before.Columns[pair.Second] != pair.First)
            .ToList();
        if (changed.Count == 0 && moved.Length > 0) yield return moved;
        foreach (var (column, place) in changed) yield return [.. ColumnEvents(before.Columns[place], column), .. moved];
    }

    private static IEnumerable<string> ColumnEvents(Column before, Column after)
    {
        if (TypeEvent(before.Type, after.Type) is { } narrowed) yield return narrowed;
        if (before.AutoIncrement && !after.AutoIncrement) yield return "remove auto increment";
        if (before.Default != after.Default) yield return "modify default value";
        if (before.Default != after.Default) yield return "set default value";
        if (before.Type.Charset != after.Type.Charset) yield return "modify charset";
        if (before.Type.Collation != after.Type.Collation) yield return "modify collation";
        if (!before.Name.Equals(after.Name, StringComparison.OrdinalIgnoreCase)) yield return "rename column";
    }

    // Null for a type that still holds every value. Where the names mislead, they are the ones that DM reports.
    private static string? TypeEvent(ColumnType before, ColumnType after)
    {
        var resigned = before.Unsigned != after.Unsigned;
        if (before.Kind == after.Kind)
        {
            if (before.IsInteger || before.Kind is TypeKind.Decimal or TypeKind.Binary)
            {
                return resigned || before.Length != after.Length || before.Scale != after.Scale ? "precision decrease" : null;
            }

            var keepsMembers = after.Members.Take(before.Members.Count).SequenceEqual(before.Members);
            return resigned || !keepsMembers || after.Length < before.Length || (after.Scale ?? 0) < (before.Scale ?? 0)
                ? "value range decrease"
                : null;
        }

        if (before.IsInteger && after.IsInteger) return resigned || after.Kind < before.Kind ? "value range decrease" : null;
        return Capacity(after) >= Capacity(before) && before.IsText == after.IsText ? null : "modify column";
    }

    private static long? Capacity(ColumnType type) => type.Kind switch
    {
        TypeKind.VarChar or TypeKind.VarBinary => type.Length,
        TypeKind.TinyText or TypeKind.TinyBlob => byte.MaxValue,
        TypeKind.Text or TypeKind.Blob => ushort.MaxValue,
        TypeKind.MediumText or TypeKind.MediumBlob => (1 << 24) - 1,
        TypeKind.LongText or TypeKind.LongBlob => uint.MaxValue,
        _ => null,
    };

    private static IEnumerable<string[]> Indexes(Table before, Table after, TableChange change)
    {
        // An index that comes or goes with its columns is a part of that change, not one of its own.
        bool IsNew(IndexPart part) => part.Column is not null && after.IndexOfColumn(part.Column) is >= 0 and var i
            && i < change.ColumnOrigins.Count && change.ColumnOrigins[i].Length == 0;
        bool IsDropped(IndexPart part) => part.Column is not null && after.IndexOfColumn(part.Column) < 0
            && !change.ColumnOrigins.Contains(part.Column, StringComparer.OrdinalIgnoreCase);

        var left = before.Indexes.ToList();
        for (var i = 0; i < after.Indexes.Count; i++)
        {
            var index = after.Indexes[i];
            var name = i < change.IndexOrigins.Count ? change.IndexOrigins[i] : index.Name;
            if (left.Find(old => old.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) is not { } origin)
            {
                string[] added = index.Kind == IndexKind.Primary
                    ? ["add primary key", "modify constraint"]
                    : ["modify constraint"];
                yield return index.Parts.All(IsNew) ? [.. added, "add column"] : added;
                continue;
            }

            left.Remove(origin);
            if (origin.Name != index.Name) yield return ["rename index"];
            if (origin.Invisible != index.Invisible) yield return ["alter index visibility"];
        }

        foreach (var index in left.Where(index => !index.Parts.All(IsDropped)))
        {
            yield return index.Kind switch
            {
                IndexKind.Primary => ["drop primary key"],
                IndexKind.Unique => ["drop unique key", "drop index"],
                _ => ["drop index"],
            };
        }
    }

    private static IEnumerable<string[]> Options(Table before, Table after)
    {
        static bool Gains(IEnumerable<string> from, IEnumerable<string> to) =>
            to.Except(from, StringComparer.OrdinalIgnoreCase).Any();

        var (keysBefore, keysAfter) = (before.ForeignKeys.Select(key => key.Name), after.ForeignKeys.Select(key => key.Name));
        if (Gains(keysBefore, keysAfter)) yield return ["add foreign key", "modify constraint"];
        if (Gains(keysAfter, keysBefore)) yield return ["drop foreign key"];
        if (Gains(before.Checks.Select(check => check.Name), after.Checks.Select(check => check.Name)))
        {
            yield return ["modify constraint"];
        }

        if (before.Charset != after.Charset)
        {
            yield return ["modify charset", "modify collation", "modify table charset and collate"];
        }
        else if (before.Collation != after.Collation) yield return ["modify collation", "modify table charset and collate"];
        if (before.Comment != after.Comment) yield return ["modify table comment"];
        if (before.Partitioning?.Method != after.Partitioning?.Method)
        {
            yield return [after.Partitioning is null ? "remove table partitioning" : "alter table partitioning"];
        }
    }

    // Strings, quoted names and comments. Of a comment that the server executes, only the opening.
    [GeneratedRegex("""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|/\*M?![0-9]*|/\*.*?\*/|(?:--\s|#)[^\n]*""", Linear)]
    private static partial Regex NotKeywords();

    [GeneratedRegex(
        @"\b(?:(?<alter>ALTER)|(?<rename>RENAME)|TRUNCATE|(?:CREATE|(?<drop>DROP))"
        + @"(?<index>(?:\s+(?:OR|REPLACE|ONLINE|OFFLINE|UNIQUE|FULLTEXT|SPATIAL|VECTOR))*\s+INDEX)?)\b",
        Linear)]
    private static partial Regex Verb();

    [GeneratedRegex(@"\b(ADD|DROP|TRUNCATE|REORGANIZE|REBUILD|COALESCE|EXCHANGE)\s+PARTITION\b", Linear)]
    private static partial Regex PartitionVerb();

    [GeneratedRegex(@"\bENGINE(?:\s*=|\s+(?:InnoDB|MyISAM|Aria|MEMORY|RocksDB|ARCHIVE|CSV|BLACKHOLE)\b)", Linear)]
    private static partial Regex Engine();

    [GeneratedRegex(@"\bAUTO_INCREMENT[\s=]+[0-9]", Linear)]
    private static partial Regex AutoIncrementOption();
}
