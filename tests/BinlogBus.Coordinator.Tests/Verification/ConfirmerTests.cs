using BinlogBus.Contracts;
using BinlogBus.Coordinator.Verification;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Verification;

/// <summary>Each letter is the row's value at one reading, and the last lasts. A dash is no row.</summary>
public sealed class ConfirmerTests
{
    private static readonly Table Orders = new([new("id", new(TypeKind.Int)) { Nullable = false }, new("n", new(TypeKind.Int))])
    {
        Indexes = [new("PRIMARY", IndexKind.Primary, [new("id")])],
    };

    private static readonly TablePlan Plan = Planner.Plan(
        new("shop", "orders"),
        Orders,
        SqlFlavor.MySql,
        [new("s1", new("shop_1", "orders"), Orders.Columns.ToDictionary(column => column.Name, Operand.Of))],
        [],
        keysOnly: false);

    [Theory]
    [InlineData("a", "a", false, "equal")]
    [InlineData("a", "b", false, "Changed")]
    [InlineData("a", "-", true, "Missing")]
    [InlineData("-", "a", true, "Stray")]
    [InlineData("ab", "b", true, "equal")]
    [InlineData("a", "ba", true, "equal")]
    [InlineData("ab", "x", true, "Changed")]
    [InlineData("aaaaaaab", "b", true, "equal")]
    [InlineData("acegikm", "bdfhjln", true, "unconfirmed")]
    public async Task Only_a_difference_that_keeps_still_is_confirmed(string shard, string target, bool busy, string expected)
    {
        var (key, position) = (new RowKey(1, []), 0UL);
        var confirmer = new Confirmer(
            Plan,
            Readings(shard, Plan.Shards[0]),
            Readings(target, Plan.Target),
            () => Task.FromResult<List<Position>>([new(1, busy ? ++position : 0, 0)]),
            () => Task.CompletedTask);

        var (confirmed, restless) = await confirmer.ConfirmAsync([new(DifferenceKind.Changed, key, Holding.None, Holding.None)]);

        Assert.Equal(expected, confirmed is [var found] ? found.Kind.ToString() : restless.Count > 0 ? "unconfirmed" : "equal");
    }

    private static Func<List<RowKey>, Task<Holdings>> Readings(string values, Side side)
    {
        var next = 0;
        return keys =>
        {
            var found = new Holdings();
            if (keys is [var key] && values[Math.Min(next++, values.Length - 1)] is var value and not '-')
                found.Add(key, new(1, side, [value]));
            return Task.FromResult(found);
        };
    }
}
