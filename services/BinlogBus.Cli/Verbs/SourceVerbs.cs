using System.CommandLine;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;

namespace BinlogBus.Cli.Verbs;

internal static class SourceVerbs
{
    public static Command[] Build(VerbBuilder verbs)
    {
        var files = new Argument<string[]>("file") { Description = "Source files.", Arity = ArgumentArity.OneOrMore };
        var sources = new Argument<string[]>("source")
        {
            Description = "The sources' ids, or their files.",
            Arity = ArgumentArity.OneOrMore,
        };
        return
        [
            VerbBuilder.Group(
                "operate-source",
                "Add, list, change or remove sources.",
                verbs.Verb("create", "Add sources.", ["shard1.yaml shard2.yaml"], [files], call => PutAsync(call, replaces: false)),
                verbs.Verb("update", "Change sources, such as their address or password.", ["shard1.yaml"], [files], call =>
                    PutAsync(call, replaces: true)),
                verbs.Verb("show", "List the sources.", [""], [], call =>
                    verbs.GetAsync(call, "/sources", ApiJson.Default.SourceList, Lists.Sources)),
                verbs.Verb("stop", "Remove sources that no task reads.", ["shard1"], [sources], async call =>
                {
                    foreach (var source in call.Get(sources))
                        await verbs.DoAsync(call, HttpMethod.Delete, VerbBuilder.SourcePath(source));
                })),
        ];

        async Task PutAsync(Call call, bool replaces)
        {
            foreach (var file in call.Get(files).Select(path => VerbBuilder.ReadFile(call, path, ConfigKind.Source)).ToList())
            {
                var (method, path) = replaces
                    ? (HttpMethod.Put, $"/sources/{Uri.EscapeDataString(file.Name)}") : (HttpMethod.Post, "/sources");
                await verbs.DoAsync(call, method, path, new FileRequest(file.Yaml), file);
            }
        }
    }
}
