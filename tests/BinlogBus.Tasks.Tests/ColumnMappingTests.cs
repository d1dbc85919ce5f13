namespace BinlogBus.Tasks.Tests;

public class ColumnMappingTests
{
    [Theory]
    [InlineData("1, shop_, orders_", "shop_2.orders_3", (1L << 59) | (2L << 52) | (3L << 44))]
    [InlineData("15, shop, orders, _", "shop_127.orders_255", long.MaxValue - ((1L << 44) - 1))]
    [InlineData("1, shop, orders, _", "shop.orders", 1L << 59)]
    [InlineData("'', shop_, orders_", "shop_2.orders_3", (2L << 56) | (3L << 48))]
    [InlineData("1, '', orders_", "shop_2.orders_3", (1L << 59) | (3L << 51))]
    public void The_shard_goes_into_the_high_bits(string arguments, string table, long prefix) =>
        Assert.Equal(prefix | 123, Mapping(arguments, table)!.Map("123"u8));

    [Theory]
    [InlineData("17592186044416")]
    [InlineData("-1")]
    [InlineData("18446744073709551615")]
    public void A_value_that_does_not_fit_is_named(string value)
    {
        var mapping = Mapping("1, shop_, orders_", "shop_1.orders_1")!;

        Assert.Contains(
            value, Assert.Throws<ColumnMappingException>(() => mapping.Map(System.Text.Encoding.ASCII.GetBytes(value))).Message);
    }

    [Theory]
    [InlineData("shop_128.orders_1")]
    [InlineData("shop_1.orders_256")]
    [InlineData("shop_1.orders_x")]
    public void A_name_that_does_not_fit_is_refused(string table) =>
        Assert.Throws<ColumnMappingException>(() => Mapping("1, shop_, orders_", table));

    [Fact]
    public void Other_tables_are_not_mapped() => Assert.Null(Mapping("1, shop_, orders_", "app.orders_1"));

    private static ColumnMapping? Mapping(string arguments, string table) => Sample.Rules(
        $"column-mappings: {{m: {{schema-pattern: shop*, expression: partition id, target-column: id, arguments: [{arguments}]}}}}",
        "column-mapping-rules: [m]").ColumnMappingFor(Sample.Name(table));
}
