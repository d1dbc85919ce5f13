using BinlogBus.Contracts.V1;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

/// <summary>Reads <c>mysql-instances</c>, and the named blocks that its items refer to.</summary>
internal sealed class InstanceReader(Section file, RuleReader rules, RuleSet shared, TaskMode? mode)
{
    private readonly NamedBlocks<RouteRule> _routes = file.Named("routes", rules.Route);
    private readonly NamedBlocks<EventRule> _filters = file.Named("filters", rules.Filter);
    private readonly NamedBlocks<ExpressionRule> _expressions = file.Named("expression-filter", rules.Expression);
    private readonly NamedBlocks<MappingRule> _mappings = file.Named("column-mappings", rules.Mapping);
    private readonly NamedBlocks<AllowList> _lists = file.Named(ListKey(file), (_, list) => rules.AllowList(list));
    private readonly NamedBlocks<Tuning.Dumper> _dumpers = file.Named("mydumpers", (_, block) => Tuning.ReadDumper(block));
    private readonly NamedBlocks<Tuning.Loader> _loaders = file.Named("loaders", (_, block) => Tuning.ReadLoader(block));
    private readonly NamedBlocks<Tuning.Syncer> _syncers = file.Named("syncers", (_, block) => Tuning.ReadSyncer(block));
    private readonly NamedBlocks<ValidatorSettings> _validators = file.Named(
        "validators", (_, block) => Tuning.ReadValidator(block));
    private readonly HashSet<string> _sources = [];

    public List<InstanceSettings> ReadAll()
    {
        var instances = file.Children("mysql-instances", Read);
        if (instances.Count == 0)
        {
            file.Fault("mysql-instances", "'mysql-instances' lists no source. Add an item with a 'source-id'.");
        }

        _routes.WarnOfUnused("route-rules");
        _filters.WarnOfUnused("filter-rules");
        _expressions.WarnOfUnused("expression-filters");
        _mappings.WarnOfUnused("column-mapping-rules");
        _lists.WarnOfUnused("block-allow-list");
        _dumpers.WarnOfUnused("mydumper-config-name");
        _loaders.WarnOfUnused("loader-config-name");
        _syncers.WarnOfUnused("syncer-config-name");
        _validators.WarnOfUnused("validator-config-name");
        return instances;
    }

    // The old name counts only where the new one is absent or empty.
    private static string ListKey(Section section)
    {
        if (!section.IsSet("block-allow-list") && section.IsSet("black-white-list")) return "black-white-list";
        section.Ignore("'block-allow-list' takes its place", "black-white-list");
        return "block-allow-list";
    }

    private InstanceSettings Read(Section section)
    {
        var source = Names.Read(section, "source-id", "the 'source-id' of a source file", Names.MaxSourceId);
        if (source.Length > 0 && !_sources.Add(source))
        {
            section.Fault("source-id", $"Source {Findings.Quote(source)} is listed twice. Keep one item for it.");
        }

        var dumper = InlineOrNamed(section, "mydumper", _dumpers, Tuning.ReadDumper);
        var loader = InlineOrNamed(section, "loader", _loaders, Tuning.ReadLoader);
        var syncer = InlineOrNamed(section, "syncer", _syncers, Tuning.ReadSyncer);
        var defaults = new InstanceSettings(source, new TaskRules(shared with
        {
            SourceId = source,
            List = _lists.One(section, ListKey(section)) ?? AllowList.Everything,
            Routes = _routes.Many(section, "route-rules"),
            Filters = _filters.Many(section, "filter-rules"),
            Expressions = _expressions.Many(section, "expression-filters"),
            Mappings = _mappings.Many(section, "column-mapping-rules"),
        }));
        return defaults with
        {
            Start = ReadStart(section),
            WorkerCount = section.Count("syncer-thread", Tuning.MaxThreads) ?? syncer?.WorkerCount,
            Batch = syncer?.Batch,
            SafeMode = syncer?.SafeMode ?? false,
            OnDuplicate = loader?.OnDuplicate ?? defaults.OnDuplicate,
            CopyThreads = section.Count("mydumper-thread", Tuning.MaxThreads) ?? dumper?.Threads ?? defaults.CopyThreads,
            LoadThreads = section.Count("loader-thread", Tuning.MaxThreads) ?? loader?.Threads ?? defaults.LoadThreads,
            Validator = _validators.One(section, "validator-config-name") ?? defaults.Validator,
        };
    }

    private static T? InlineOrNamed<T>(Section section, string key, NamedBlocks<T> blocks, Func<Section, T> read)
        where T : class
    {
        var (inline, named) = (section.Child(key, read), blocks.One(section, $"{key}-config-name"));
        if (inline is not null && named is not null) section.Fault(key, $"Set '{key}' or '{key}-config-name', not both.");
        return inline ?? named;
    }

    private BinlogCoordinates? ReadStart(Section section)
    {
        const int FirstEvent = 4;
        var start = section.Child("meta", meta => new BinlogCoordinates
        {
            FileName = meta.Text("binlog-name") ?? "",
            Offset = (ulong)Math.Max(meta.Number("binlog-pos", 0, long.MaxValue) ?? 0, FirstEvent),
            GtidSet = meta.Text("binlog-gtid") ?? "",
        });
        if (start is { FileName: "", GtidSet: "" })
        {
            section.Fault("meta", "'meta' needs 'binlog-name' with 'binlog-pos', or 'binlog-gtid'.");
        }

        if (mode is null or TaskMode.Incremental) return start;
        section.Ignore("only an incremental task starts at a given position", "meta");
        return null;
    }
}
