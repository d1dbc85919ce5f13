using System.Text;

namespace BinlogBus.Tasks.Tests;

public class YamlTests
{
    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-32", true)]
    public void Every_Unicode_form_reads_the_same(string name, bool marked)
    {
        using var folder = new Folder();
        var (encoding, yaml) = (Encoding.GetEncoding(name), Sample.Task("meta-schema: données"));
        var path = folder.Write(
            "task.yaml", [.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes(yaml.ReplaceLineEndings("\r\n"))]);

        Assert.Equal(TaskFile.Read(yaml, Sample.Key).SealedYaml, TaskFile.Load(path, Sample.Key).SealedYaml);
    }

    [Fact]
    public void A_file_that_cannot_be_read_says_why()
    {
        using var folder = new Folder();
        string Fault(string path) => Assert.Throws<ConfigException>(() => ConfigFile.Check(path)).Message;

        Assert.Contains("Line 2 is not UTF-8", Fault(folder.Write("a.yaml", Encoding.Latin1.GetBytes("#\nname: données"))));
        Assert.Contains("512 KiB", Fault(folder.Write("b.yaml", new string('#', 600_000))));
        Assert.Contains("no such file", Fault(Path.Combine(folder.Path, "c.yaml")));
        Assert.Contains("directory", Fault(folder.Path));
    }

    [Theory]
    [InlineData("", 0, "empty")]
    [InlineData("- a", 1, "not a YAML map")]
    [InlineData("name: t\ntarget-database:\n\thost: a\n", 3, "tab")]
    [InlineData("name: t\ntarget-database:\n  host: a\n\tport: 1\n", 4, "tab")]
    [InlineData("```yaml\nname: t\n```", 1, "Markdown")]
    [InlineData("name: t\ntask-mode:\u00A0all\nshard-mode: optimistic", 2, "no-break space")]
    [InlineData("name:\u00A0t\n\n# a\ntask-mode: all", 1, "no-break space")]
    [InlineData("name: t\n---\nname: u", 3, "second YAML document")]
    [InlineData("name: t\na: *_x", 2, "in quotes")]
    [InlineData("name: t\na: \0", 2, "U+0000")]
    [InlineData("a: [[[[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]]]]", 1, "nested more than 16")]
    [InlineData("a: &a [*a]", 1, "no anchor")]
    public void Broken_YAML_is_refused_with_its_line(string yaml, int line, string expected)
    {
        var fault = Assert.Single(Sample.Faults(yaml));

        Assert.Contains(expected, fault.Message);
        Assert.Equal(line, fault.Line);
    }

    [Theory]
    [InlineData("“shop_*”")]
    [InlineData("shop_*\u00A0")]
    public void A_pasted_pattern_that_would_match_nothing_is_refused(string pattern)
    {
        var fault = Assert.Single(Sample.Faults(Sample.Task($"block-allow-list: {{l: {{do-dbs: [{pattern}]}}}}")));

        Assert.Contains("straight quotes", fault.Message);
    }

    [Fact]
    public void Aliases_cannot_blow_a_file_up()
    {
        var levels = Enumerable.Range(1, 12)
            .Select(i => $"a{i}: &a{i} [{string.Join(", ", Enumerable.Repeat($"*a{i - 1}", 9))}]");

        Assert.Contains("Aliases expand", Assert.Single(Sample.Faults($"a0: &a0 x\n{string.Join('\n', levels)}")).Message);
    }

    [Fact]
    public void Anchors_and_merge_keys_survive_sealing()
    {
        var loaded = TaskFile.Read(
            Sample.Head + """
                mysql-instances:
                  - &first {source-id: s1, syncer-thread: 3}
                  - {<<: *first, source-id: "null"}
                """,
            Sample.Key);

        Assert.Equal(
            ["s1 3", "null 3"],
            TaskFile.Parse(loaded.SealedYaml, Sample.Key).Instances.Select(i => $"{i.SourceId} {i.WorkerCount}"));
    }

    [Fact]
    public void A_damaged_file_is_refused_or_seals_to_text_that_reads_back()
    {
        const string Noise = " \t\n:-[]{},&*!|>'\"\\#%@`?~.0a\u0085\u2028\uFFFEé";
        var random = new Random(1);
        var (refused, read) = (0, 0);
        for (var i = 0; i < 3000; i++)
        {
            var text = new StringBuilder(Templates.Task);
            for (var edits = random.Next(1, 4); edits > 0; edits--) text[random.Next(text.Length)] = Noise[random.Next(Noise.Length)];
            LoadedFile<TaskSettings> loaded;
            try
            {
                loaded = TaskFile.Read(text.ToString(), Sample.Key);
            }
            catch (ConfigException)
            {
                refused++;
                continue;
            }

            var again = TaskFile.Read(loaded.SealedYaml, Sample.Key);
            Assert.Equal(loaded.SealedYaml, again.SealedYaml);
            Assert.Equal(
                loaded.Settings.Instances[0].Rules.Selection.Serialize(),
                again.Settings.Instances[0].Rules.Selection.Serialize());
            read++;
        }

        Assert.True(refused > 100 && read > 100, $"{refused} refused, {read} read");
    }
}
