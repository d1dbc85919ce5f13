using System.Text.RegularExpressions;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace BinlogBus.EndToEnd.Tests.Console;

public sealed partial class ConsoleTests
{
    private const string Token = "the-token-of-this-test";
    private const string Tag = "<img src=x onerror=alert(1)>";
    private const string TagShard = $"orders_{Tag}";

    [Fact]
    public Task An_operator_sees_a_task_and_mends_it() => ConsoleSession.PlayAsync(async console =>
    {
        await console.First.ExecuteAsync($"""
            CREATE DATABASE shop_1; CREATE TABLE shop_1.orders_1 (id INT PRIMARY KEY); INSERT INTO shop_1.orders_1 VALUES (1);
            CREATE DATABASE app; CREATE TABLE app.`{Tag}` (id INT PRIMARY KEY); INSERT INTO app.`{Tag}` VALUES (1)
            """);
        await console.Second.ExecuteAsync(
            $"CREATE DATABASE shop_2; CREATE TABLE shop_2.`{TagShard}` (id INT PRIMARY KEY); INSERT INTO shop_2.`{TagShard}` VALUES (2)");
        var response = await console.OpenAsync(Token);
        Assert.StartsWith("default-src 'none'; script-src 'self';", response.Headers["content-security-policy"], StringComparison.Ordinal);

        await SignInAsync(console);
        await PauseAndResumeAsync(console);
        await SkipARowAsync(console);
        await ResyncAsync(console);
        await UnlockAsync(console);
        await ChangeThemeAsync(console);
        await OutliveTheApiAsync(console);
    });

    [Fact]
    public Task A_thousand_shards_are_worked_by_keyboard() => ConsoleSession.PlayAsync(async console =>
    {
        var (page, focused) = (console.Page, console.Page.Locator(":focus"));
        var tables = string.Concat(Enumerable.Range(1, 500).Select(number => $"CREATE TABLE orders_{number} (id INT PRIMARY KEY);"));
        await Task.WhenAll(
            console.First.ExecuteAsync($"CREATE DATABASE shop_1; USE shop_1; {tables} INSERT INTO orders_1 VALUES (1)"),
            console.Second.ExecuteAsync($"CREATE DATABASE shop_2; USE shop_2; {tables} INSERT INTO orders_500 VALUES (2)"));
        await console.OpenAsync();
        await console.TargetHasAsync("SELECT id FROM shop.orders ORDER BY id", "1,2");
        await console.First.ExecuteAsync("ALTER TABLE orders_7 ADD note INT");
        await Expect(console.Section("Shard groups")).ToContainTextAsync("1 shard waits for 999");
        await Expect(page.Locator("button.shard.held")).ToHaveCountAsync(1);
        await Expect(page.Locator("button.shard.awaited")).ToHaveCountAsync(999);

        await console.Button("Unlock shop.orders").FocusAsync();
        await PressAsync("Tab", "Tab", "ArrowRight");
        await Expect(focused).ToHaveAccessibleNameAsync("s1/shop_1.orders_2, awaited by the others");
        await PressAsync("ArrowDown", "ArrowUp", "ArrowRight");
        await Expect(focused).ToHaveAccessibleNameAsync("s1/shop_1.orders_3, awaited by the others");
        await PressAsync("End");
        await console.First.ExecuteAsync("ALTER TABLE orders_8 ADD note INT");
        await Expect(page.Locator("button.shard.held")).ToHaveCountAsync(2);
        await Expect(focused).ToHaveAccessibleNameAsync("s2/shop_2.orders_500, awaited by the others");

        await PressAsync("Shift+Tab");
        await page.Keyboard.TypeAsync("held");
        await Expect(page.Locator("button.shard")).ToHaveTextAsync(["shop_1.orders_7", "shop_1.orders_8"]);
        await PressAsync("Tab", "Tab", "Enter");
        await Expect(console.Dialog).ToContainTextAsync("Resync shop_1.orders_7?");
        await Expect(focused).ToHaveTextAsync("Cancel");
        await PressAsync("Escape");
        await Expect(focused).ToHaveAccessibleNameAsync("Resync s1/shop_1.orders_7");

        async Task PressAsync(params string[] keys)
        {
            foreach (var key in keys)
            {
                await page.Keyboard.PressAsync(key);
            }
        }
    });

    private static async Task SignInAsync(ConsoleSession console)
    {
        var field = console.Page.GetByLabel("Token");
        await field.FillAsync("not-the-token");
        await field.PressAsync("Enter");
        await Expect(console.Page.GetByText("The API refused that token.")).ToBeVisibleAsync();
        await field.FillAsync(Token);
        await field.PressAsync("Enter");
        await Expect(console.Section("Sources").GetByText("Streaming")).ToHaveCountAsync(2);
        await console.TargetHasAsync("SELECT id FROM shop.orders ORDER BY id", "1,2");
    }

    private static async Task PauseAndResumeAsync(ConsoleSession console)
    {
        await console.Button("Pause s2").ClickAsync();
        await console.Button("Cancel").ClickAsync();
        await console.Button("Pause s1").ClickAsync();
        await console.ConfirmAsync("Pause");
        await Expect(console.Section("Sources").Locator(".badge")).ToHaveTextAsync(["Paused", "Streaming"]);
        await Expect(console.Button("s1/shop_1.orders_1, held: its source is paused")).ToBeVisibleAsync();
        await console.First.ExecuteAsync("INSERT INTO shop_1.orders_1 VALUES (3)");
        await console.Second.ExecuteAsync($"INSERT INTO shop_2.`{TagShard}` VALUES (4)");
        await console.TargetHasAsync("SELECT id FROM shop.orders ORDER BY id", "1,2,4");
        await Expect(console.Page.GetByRole(AriaRole.Img, new() { NameRegex = LagWithAPeak() })).ToBeVisibleAsync();

        await console.Button("Resume task").ClickAsync();
        await console.ConfirmAsync("Resume");
        await console.TargetHasAsync("SELECT id FROM shop.orders ORDER BY id", "1,2,3,4");
    }

    private static async Task SkipARowAsync(ConsoleSession console)
    {
        await console.Target.ExecuteAsync($"ALTER TABLE app.`{Tag}` ADD CONSTRAINT lucky CHECK (id <> 13)");
        await console.First.ExecuteAsync($"INSERT INTO app.`{Tag}` VALUES (13); INSERT INTO app.`{Tag}` VALUES (14)");
        var problems = console.Section("Problems");
        await Expect(problems.GetByRole(AriaRole.Heading, new() { Level = 3 })).ToHaveTextAsync($"s1/app.{Tag}");
        await Expect(problems.Locator(".remedy")).ToContainTextAsync("binlogbus resume-task t");

        await console.Button($"Skip s1/app.{Tag}").ClickAsync();
        await Expect(console.Dialog).ToContainTextAsync("lucky");
        await Expect(console.Page.Locator("img[src=x]")).ToHaveCountAsync(0);
        await console.ConfirmAsync("Skip");
        await console.TargetHasAsync($"SELECT id FROM app.`{Tag}` ORDER BY id", "1,14");
        await Expect(problems).ToBeHiddenAsync();
        await Expect(console.Section("Notices")).ToContainTextAsync($"s1/app.{Tag}");
    }

    private static async Task ResyncAsync(ConsoleSession console)
    {
        // The table's lock keeps the load going for long enough to be seen.
        await console.Target.ExecuteAsync($"ALTER TABLE app.`{Tag}` DROP CONSTRAINT lucky; LOCK TABLES app.`{Tag}` READ");
        await console.Button("Resync a table…").ClickAsync();
        await console.Dialog.GetByLabel("Schema").FillAsync("app");
        await console.Dialog.GetByLabel("Table").FillAsync("missing");
        await console.Button("Resync").ClickAsync();
        await Expect(console.Dialog.GetByRole(AriaRole.Alert)).ToContainTextAsync("app.missing");
        await console.Dialog.GetByLabel("Table").FillAsync(Tag);
        await console.ConfirmAsync("Resync");
        await Expect(console.Page.GetByRole(AriaRole.Progressbar, new() { Name = "Load of s1" })).ToBeVisibleAsync();
        await Expect(console.Section("Sources")).ToContainTextAsync("1 table to go");
        await console.Target.ExecuteAsync("UNLOCK TABLES");
        await console.TargetHasAsync($"SELECT id FROM app.`{Tag}` ORDER BY id", "1,13,14");

        const string Summary = "25%: 3,000 of about 12,000 rows · 50 rows/s · about 3 min left · 2 tables to go";
        Assert.Equal(Summary, await console.Page.EvaluateAsync<string>("""
            async () => {
              const { loadPercent, loadSummary } = await import('/console/format.js');
              const load = { tables_left: 2, rows_loaded: 3000, rows_estimated: 12000, rows_per_second: 50, seconds_left: 180 };
              return `${loadPercent(load)}%: ${loadSummary(load)}`;
            }
            """));
    }

    private static async Task UnlockAsync(ConsoleSession console)
    {
        const string Columns = "SELECT column_name FROM information_schema.columns WHERE table_name = 'orders' ORDER BY ordinal_position";
        var groups = console.Section("Shard groups");
        await console.First.ExecuteAsync("ALTER TABLE shop_1.orders_1 ADD a INT; ALTER TABLE shop_1.orders_1 ADD b INT");
        await Expect(groups).ToContainTextAsync($"1 shard waits for 1: s2/shop_2.{TagShard}");
        await Expect(groups.GetByRole(AriaRole.Cell)).ToHaveTextAsync(["", "shop_1.orders_1", $"shop_2.{TagShard}", ""]);

        // The lock moves on to its next statement behind the open dialog, which must not unlock that one.
        await console.Button("Unlock shop.orders").ClickAsync();
        await Expect(console.Dialog).ToContainTextAsync("ADD a INT");
        await Expect(console.Page.Locator("img[src=x]")).ToHaveCountAsync(0);
        await console.Second.ExecuteAsync($"ALTER TABLE shop_2.`{TagShard}` ADD a INT");
        await Expect(console.Page.Locator(".lock")).ToContainTextAsync("ADD b INT");
        await console.Button("Unlock").ClickAsync();
        await Expect(console.Dialog).ToContainTextAsync("nothing was done");
        await console.Button("Cancel").ClickAsync();
        await console.TargetHasAsync(Columns, "id,a");

        await console.Button("Unlock shop.orders").ClickAsync();
        await console.ConfirmAsync("Unlock");
        await console.TargetHasAsync(Columns, "id,a,b");
    }

    private static async Task ChangeThemeAsync(ConsoleSession console)
    {
        Assert.InRange(await console.BrightnessAsync(), 200, 255);
        await console.Page.EmulateMediaAsync(new() { ColorScheme = ColorScheme.Dark });
        Assert.InRange(await console.BrightnessAsync(), 0, 55);
        await console.Page.GetByLabel("Theme").SelectOptionAsync("light");
        await console.Page.ReloadAsync();
        await Expect(console.Section("Sources")).ToBeVisibleAsync();
        Assert.InRange(await console.BrightnessAsync(), 200, 255);
    }

    private static async Task OutliveTheApiAsync(ConsoleSession console)
    {
        var (member, outage) = (console.Product.Members.Single(), console.Page.GetByText("The API does not answer."));
        await member.KillAsync();
        await Expect(outage).ToBeVisibleAsync();
        console.Product.Start(member);
        await Expect(outage).ToBeHiddenAsync();
    }

    [GeneratedRegex("^Lag of s1, peak .*[1-9]")]
    private static partial Regex LagWithAPeak();
}
