namespace BinlogBus.Tasks.Tests;

public class RouterTests
{
    private static readonly Router Router = Sample.Rules(
        """
        routes:
          logs:
            schema-pattern: app_*
            table-pattern: log_?
            target-schema: Store
            target-table: journal
            extract-table: {table-regexp: "(l)og_(.*)", target-column: c_table}
            extract-schema: {schema-regexp: "shop_(.*)", target-column: c_schema}
            extract-source: {source-regexp: "(.*)", target-column: c_source}
          nines: {schema-pattern: app_*, table-pattern: "~9$", target-schema: nine}
          rest: {schema-pattern: app_*, target-schema: other}
        """,
        "route-rules: [rest, logs, nines]").Router;

    [Theory]
    [InlineData("app_1.log_1", "Store.journal", true)]
    [InlineData("APP_1.LOG_1", "Store.journal", true)]
    [InlineData("app_1.Log_10", "other.Log_10", false)]
    [InlineData("app_1.t9", "nine.t9", false)]
    [InlineData("app_1", "other", false)]
    [InlineData("else.log_1", "else.log_1", false)]
    public void A_table_rule_beats_a_schema_rule(string source, string target, bool named) =>
        Assert.Equal(
            (Sample.Name(target), named), (Router.Route(Sample.Name(source)), Router.RoutesToNamedTable(Sample.Name(source))));

    [Fact]
    public void Two_rules_of_one_level_are_an_error() =>
        Assert.Contains(
            "'logs' and 'nines'", Assert.Throws<AmbiguousRouteException>(() => Router.Route(new("app_1", "log_9"))).Message);

    [Fact]
    public void Origin_columns_join_the_groups_and_are_empty_without_a_match()
    {
        Assert.Equal(
            [new("c_table", "l7"), new("c_schema", ""), new OriginColumn("c_source", "s1")],
            Router.OriginColumns(new("app_1", "log_7")));
        Assert.Empty(Router.OriginColumns(new("app_1", "t")));
    }
}
