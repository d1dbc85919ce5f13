using BinlogBus.Coordinator.Checks;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Checks;

public class GrantsTests
{
    [Theory]
    [InlineData("GRANT ALL PRIVILEGES ON *.* TO 'u'@'%' WITH GRANT OPTION", true)]
    [InlineData("GRANT INSERT,SELECT ON shop_1.* TO 'u'@'%'", true)]
    [InlineData(@"GRANT SELECT ON `shop\_%`.* TO `u`@`%`", true)]
    [InlineData(@"GRANT SELECT ON `sho\_\_1`.* TO `u`@`%`", false)]
    [InlineData("GRANT SELECT ON `shop_1`.`t` TO `u`@`%`", true)]
    [InlineData("GRANT SELECT ON `shop_1`.`other` TO `u`@`%`", false)]
    [InlineData("GRANT SELECT (`a`, `b`) ON `shop_1`.`t` TO `u`@`%`", false)]
    [InlineData("GRANT SELECT ON *.* TO `u`@`%`\nREVOKE SELECT ON `shop_1`.* FROM `u`@`%`", false)]
    [InlineData("GRANT SELECT ON *.* TO `u`@`%`\nREVOKE SELECT ON `shop_2`.* FROM `u`@`%`", true)]
    [InlineData("GRANT USAGE ON *.* TO `u`@`%`\nGRANT `reader`@`%` TO `u`@`%`", false)]
    public void A_privilege_is_found_at_any_level(string lines, bool allowed) =>
        Assert.Equal(allowed, new Grants(lines.Split('\n')).Allows("SELECT", new TableName("shop_1", "t")));

    [Fact]
    public void A_grant_on_a_database_gives_no_global_privilege() =>
        Assert.False(new Grants(["GRANT ALL PRIVILEGES ON `%`.* TO `u`@`%`"]).Allows("REPLICATION SLAVE"));
}
