using System.Xml.Linq;

namespace BinlogBus.EndToEnd.Tests;

/// <summary>The services meet only in the contracts, and libraries know no service.</summary>
public sealed class DependencyRuleTests
{
    private static readonly List<string> Projects =
    [
        .. new[] { "contracts", "services", "tests" }
            .SelectMany(folder => Directory.EnumerateFiles(Repository.PathOf(folder), "*.csproj", SearchOption.AllDirectories))
            .Select(path => Path.GetRelativePath(Repository.Root, path)),
    ];

    private enum Layer
    {
        Contracts,
        Library,
        Service,
        Executable,
        Tests,
    }

    [Fact]
    public void A_project_takes_code_only_from_lower_layers_or_from_a_fellow_library()
    {
        var references = Projects.SelectMany(project => CodeTakenBy(project).Select(used => (Project: project, Used: used))).ToList();

        Assert.Contains(references, pair => LayerOf(pair.Project) == Layer.Executable && LayerOf(pair.Used) == Layer.Service);
        Assert.All(references, pair => Assert.True(
            LayerOf(pair.Used) < LayerOf(pair.Project)
                || (LayerOf(pair.Used) == LayerOf(pair.Project) && LayerOf(pair.Used) is Layer.Library or Layer.Tests),
            $"{pair.Project} must not depend on {pair.Used}."));
    }

    [Fact]
    public void Every_project_is_in_the_solution_and_so_is_built_and_checked()
    {
        var solution = File.ReadAllText(Repository.PathOf("BinlogBus.sln")).Replace('\\', '/');

        Assert.All(Projects, project => Assert.Contains($"\"{project}\"", solution, StringComparison.Ordinal));
    }

    /// <summary>The projects that it references, and the files outside its folder that it compiles.</summary>
    private static IEnumerable<string> CodeTakenBy(string project)
    {
        var folder = Path.GetDirectoryName(Repository.PathOf(project))!;
        return XDocument.Load(Repository.PathOf(project)).Descendants()
            .Where(item => item.Name.LocalName is "ProjectReference" or "Compile" && item.Attribute("Include") is not null)
            .Select(item => Path.GetFullPath(item.Attribute("Include")!.Value.Replace('\\', '/'), folder))
            .Where(path => !path.StartsWith(folder + '/', StringComparison.Ordinal))
            .Select(path => Path.GetRelativePath(Repository.Root, path));
    }

    private static Layer LayerOf(string path) => path.Split('/') switch
    {
        ["contracts", ..] => Layer.Contracts,
        ["services", "common", ..] => Layer.Library,
        ["services", "BinlogBus.Cli", ..] => Layer.Executable,
        ["services", ..] => Layer.Service,
        _ => Layer.Tests,
    };
}
