using System.Text.RegularExpressions;

namespace BinlogBus.Tasks.Tests;

public class SelectionTests
{
    [Theory]
    [InlineData("", "app.t app", "mysql.user SYS.x binlogbus_meta.t binlogbus_meta app._t_gho app._t_old")]
    [InlineData("do-dbs: ['~^app$', side_*]", "app.t APP.t side_1.t side_", "app_other.t app_other side.t")]
    [InlineData("do-dbs: [a], ignore-dbs: [a]", "a.t", "b.t")]
    [InlineData("ignore-dbs: ['log_[0-4]']", "log_5.t log_10.t", "log_0.t log_4")]
    [InlineData("do-dbs: [a], do-tables: [{db-name: '*', tbl-name: 't?'}]", "a.t1 a", "a.t10 b.t1")]
    [InlineData("ignore-tables: [{db-name: a, tbl-name: '~tmp'}]", "a.t b.tmp a", "a.my_tmp_1")]
    [InlineData("do-tables: [{db-name: a, tbl-name: t}], ignore-tables: [{db-name: a, tbl-name: t}]", "a.t", "a.u")]
    [InlineData(@"do-dbs: ['~^(?P<n>[[:alpha:]]+)\_\Q+\E$']", "ab_+.t", "a1_+.t ab_.t")]
    public void A_list_selects_the_same_before_and_after_serializing(string list, string wanted, string unwanted)
    {
        var original = Sample.Rules($"black-white-list: {{l: {{{list}}}}}", "black-white-list: l").Selection;
        var copy = TableSelection.Parse(original.Serialize());

        Assert.Equal(original.Serialize(), copy.Serialize());
        Assert.All([original, copy], selection =>
            Assert.Equal(wanted.Split(' '), $"{wanted} {unwanted}".Split(' ').Where(name => selection.Wants(Sample.Name(name)))));
    }

    [Fact]
    public void Names_are_case_sensitive_if_either_file_says_so()
    {
        var rules = Sample.Rules("block-allow-list: {l: {do-dbs: [App]}}", "block-allow-list: l");

        var strict = rules.With(SourceFile.Parse(Sample.Source(rest: "case-sensitive: true"), Sample.Key)).Selection;

        Assert.True(rules.Selection.Tracks("app"));
        Assert.True(strict.Tracks("App"));
        Assert.False(TableSelection.Parse(strict.Serialize()).Tracks("app"));
    }

    [Theory]
    [InlineData("{\"format-version\":2}", "Upgrade")]
    [InlineData("{\"format-version\":1}", "damaged")]
    [InlineData("", "damaged")]
    public void An_unreadable_selection_is_refused(string text, string expected) =>
        Assert.Contains(expected, Assert.Throws<InvalidDataException>(() => TableSelection.Parse(text)).Message);

    [Theory]
    [InlineData("", "_t_gho", OnlineTableKind.Shadow, "t")]
    [InlineData("", "_my_t_new", OnlineTableKind.Shadow, "my_t")]
    [InlineData("", "_t_ghc", OnlineTableKind.Trash, "t")]
    [InlineData("", "t_old", OnlineTableKind.Real, "t_old")]
    [InlineData("online-ddl: false", "_t_gho", OnlineTableKind.Real, "_t_gho")]
    [InlineData("online-ddl: false\nonline-ddl-scheme: pt", "_t_old", OnlineTableKind.Trash, "t")]
    [InlineData("shadow-table-rules: ['(.+)_next']", "t_next", OnlineTableKind.Shadow, "t")]
    [InlineData("shadow-table-rules: ['(.+)_next']", "t_next_1", OnlineTableKind.Real, "t_next_1")]
    [InlineData("shadow-table-rules: ['(.+)_next']", "_t_gho", OnlineTableKind.Real, "_t_gho")]
    public void Working_tables_of_online_tools_are_known(string settings, string table, OnlineTableKind kind, string real)
    {
        var selection = TableSelection.Parse(Sample.Rules(settings).Selection.Serialize());

        Assert.Equal(new OnlineTable(kind, new("a", real)), selection.OnlineDdl.Classify(new("a", table)));
        Assert.Equal(kind == OnlineTableKind.Real, selection.Wants(new("a", table)));
    }

    [Fact]
    public void Wildcards_agree_with_the_equivalent_regular_expression()
    {
        (string Wildcard, string Regex)[] parts = [("a", "a"), ("b", "b"), ("*", ".*"), ("?", "."), ("[a-b]", "[a-b]"), ("[!ac]", "[^ac]")];
        var random = new Random(1);
        for (var i = 0; i < 3000; i++)
        {
            var chosen = random.GetItems(parts, random.Next(1, 6));
            var (pattern, name) = (string.Concat(chosen.Select(part => part.Wildcard)), random.GetString("abc", random.Next(7)));
            var expected = Regex.IsMatch(name, $"^{string.Concat(chosen.Select(part => part.Regex))}$");

            Assert.True(expected == NamePattern.Parse(pattern).Matches(name, caseSensitive: true), $"{pattern} on {name}");
        }
    }

    [Theory]
    [InlineData("~^(a+)+$")]
    [InlineData("*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*c")]
    public void A_pattern_that_would_backtrack_without_end_answers(string pattern) =>
        Assert.False(NamePattern.Parse(pattern).Matches(new string('a', 63) + "b", caseSensitive: false));
}
