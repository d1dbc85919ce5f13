using System.Text.RegularExpressions;
using BinlogBus.Tasks.Secrets;

namespace BinlogBus.Tasks.Tests;

public partial class DocumentedExampleTests
{
    private static readonly LocalAccess Anything = new(
        _ => "-----BEGIN EXAMPLE-----", name => name == SecretReader.DmKeyFileVariable ? null : "example");

    /// <summary>The line that starts each YAML block of the manual. Other tools' files are fenced as <c>yml</c>.</summary>
    public static TheoryData<string, int> Examples => [..
        from page in Directory.GetFiles(Path.Combine(Root, "docs"), "*.md").Concat(Directory.GetFiles(Root, "README.md"))
        from line in File.ReadLines(page).Index()
        where line.Item == "```yaml"
        select (Path.GetRelativePath(Root, page), line.Index + 2)];

    private static string Root
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "BinlogBus.sln"))) folder = folder.Parent!;
            return folder.FullName;
        }
    }

    [Theory]
    [MemberData(nameof(Examples))]
    public void An_example_in_the_manual_loads(string page, int line)
    {
        using var folder = new Folder();
        var yaml = string.Join('\n', File.ReadLines(Path.Combine(Root, page)).Skip(line - 1).TakeWhile(text => text != "```"));
        var keys = TopLevelKey().Matches(yaml).Select(key => key.Value).ToList();

        // An excerpt is completed with the required keys that it lacks.
        var isSource = ConfigFile.KindOf(keys) == ConfigKind.Source;
        var missing = (isSource ? Sample.Source() : Sample.Task()).Split('\n').Where(text => !keys.Contains(text.Split(':')[0]));
        var file = ConfigFile.Check(folder.Write("example.yaml", string.Join('\n', [yaml, .. missing])), Sample.Key, Anything);

        Assert.All(file.Warnings, warning => Assert.Contains("no instance names it", warning.Message));
    }

    [Fact]
    public void The_templates_load_without_a_warning_and_belong_together()
    {
        var (task, source) = (TaskFile.Read(Templates.Task, Sample.Key), SourceFile.Read(Templates.Source, Sample.Key));

        Assert.Empty(task.Warnings.Concat(source.Warnings));
        Assert.Equal(
            new("shop", "orders"), task.Settings.FindInstance(source.Settings.Id)!.Rules.Router.Route(new("shop_1", "orders_2")));
    }

    [GeneratedRegex("^[a-z_-]+(?=:)", RegexOptions.Multiline)]
    private static partial Regex TopLevelKey();
}
