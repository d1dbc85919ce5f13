using System.Runtime.CompilerServices;
using BinlogBus.Testing;

namespace BinlogBus.Schema.Tests.Dialects;

/// <summary>Replays the files in Transcripts. Indented lines are output; BINLOGBUS_REWRITE=1 writes them anew.</summary>
public sealed class PlanTranscriptTests
{
    private static readonly TableName Name = new("d", "t");

    private TargetDialect _target = KnownDialects.TiDb;
    private ServerTraits _source = KnownDialects.MySql.Server;
    private string _table = "";
    private string? _has;
    private bool _lockstep = true;
    private bool _strict = true;
    private bool _merged;
    private ValueList<string> _lackedBefore = [];
    private ValueList<string> _lackedAfter = [];

    public static TheoryData<string> Files => [.. Directory.GetFiles(Folder(), "*.txt").Select(path => Path.GetFileName(path))];

    [Theory]
    [MemberData(nameof(Files))]
    public void Transcript_matches(string file)
    {
        var path = Path.Combine(Folder(), file);
        var expected = File.ReadAllLines(path);
        string[] replayed =
        [
            .. expected.Where(line => !line.StartsWith(' '))
                .SelectMany(line => Replay(line).Select(output => $"  {output}").Prepend(line)),
        ];
        if (Environment.GetEnvironmentVariable("BINLOGBUS_REWRITE") == "1") File.WriteAllLines(path, replayed);
        Assert.Equal(expected, replayed);
    }

    private static string Folder([CallerFilePath] string path = "") => Path.Combine(Path.GetDirectoryName(path)!, "Transcripts");

    private static TargetDialect Dialect(string name) =>
        name switch { "tidb" => KnownDialects.TiDb, "mysql" => KnownDialects.MySql, _ => KnownDialects.MariaDb };

    private List<string> Replay(string line)
    {
        var verb = line.Split(' ')[0];
        var rest = line[verb.Length..].Trim();
        switch (verb)
        {
            case ">": return Alter(rest);
            case "create": return Create(rest);
            case "target": _target = Dialect(rest); break;
            case "source": _source = Dialect(rest).Server; break;
            case "table": (_table, _has) = (rest, null); break;
            case "has": _has = rest; break;
            case "optimistic": _lockstep = false; break;
            case "lacked-before": _lackedBefore = [.. rest.Split(' ', StringSplitOptions.RemoveEmptyEntries)]; break;
            case "lacked-after": _lackedAfter = [.. rest.Split(' ', StringSplitOptions.RemoveEmptyEntries)]; break;
            case "lenient": _strict = false; break;
            case "merged": _merged = true; break;
            default: Assert.True(verb is "" or "#", line); break;
        }

        return [];
    }

    private (Catalog Catalog, StatementContext Context) Source(string definition)
    {
        var collation = Charsets.DefaultCollation("utf8mb4", _source);
        var context = new StatementContext(_source) { Database = "d", TimeZone = "+08:00", AssumedDatabaseCollation = collation };
        var catalog = new Catalog(_ => true);
        var outcome = catalog.Apply($"CREATE TABLE t {definition}", context);
        Assert.True(outcome is StatementOutcome.Changed, $"{definition}: {outcome}");
        return (catalog, context);
    }

    private List<string> Create(string definition)
    {
        var mapped = _target.Map(Source(definition).Catalog.Find(Name)!);
        return mapped.Obstacles.Count > 0
            ? [.. mapped.Obstacles.Select(obstacle => $"refused: {obstacle}")]
            : [_target.CreateTable(Name, mapped), .. mapped.Notices.Select(notice => $"notice: {notice}")];
    }

    private List<string> Alter(string clauses)
    {
        var (catalog, context) = Source(_table);
        var create = _has is null ? _target.CreateTable(Name, _target.Map(catalog.Find(Name)!, _lackedBefore)) : $"CREATE TABLE t {_has}";
        var actual = Ddl.ParseCreateTable(create, _target.Server, "d");
        if (_has is null && _target.IsTiDb)
        {
            var indexes = actual.Indexes.Select(index => index with { Clustered = index.Kind == IndexKind.Primary });
            actual = actual with { Indexes = [.. indexes] };
        }

        var outcome = catalog.Apply($"ALTER TABLE t {clauses}", context);
        if (outcome is StatementOutcome.Nothing) return ["nothing"];
        Assert.True(outcome is StatementOutcome.Changed, $"{clauses}: {outcome}");
        var change = ((StatementOutcome.Changed)outcome).Change.Tables.Single();
        var delta = new TableDelta(
            change.Before.ToModel(), change.After.ToModel(), [.. change.ColumnOrigins], [.. change.IndexOrigins])
        {
            EmptiedPartitions = _merged ? [] : [.. change.EmptiedPartitions],
            UtcOffset = TimeSpan.FromHours(8),
            Strict = _strict,
            Source = _source.Flavor,
            Lockstep = _lockstep,
            StandInsBefore = _lackedBefore,
            StandInsAfter = _lackedAfter,
        };
        try
        {
            var plan = AlterPlanner.Plan(_target, Name, actual, delta);
            return
            [
                .. plan.Steps.Select(step => (step.Lenient ? "not strict: " : "") + step.Sql.Replace(
                    "ALTER TABLE `d`.`t` ", "", StringComparison.Ordinal))
                    .DefaultIfEmpty("nothing"),
                .. plan.Notices.Select(notice => $"notice: {notice}"),
                .. plan.Doubts.Select(doubt => $"copy if {doubt.Condition}: {doubt.Reason}"),
            ];
        }
        catch (RefusedChangeException refused)
        {
            Assert.Contains("`binlog ", refused.Remedy, StringComparison.Ordinal);
            return [$"refused: {refused.Message}"];
        }
    }
}
