using System.Collections.Concurrent;
using System.Globalization;
using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;
using Microsoft.Playwright;

namespace BinlogBus.EndToEnd.Tests.Console;

/// <summary>Chromium, on the console of a <c>run</c> that merges two MariaDB sources pessimistically.</summary>
internal sealed class ConsoleSession
{
    private readonly string _home = Scratch.NewFolder("console");
    private readonly Dictionary<string, Database> _servers = [];
    private readonly ConcurrentQueue<string> _faults = [];

    private ConsoleSession(IPage page)
    {
        Page = page;
        Product = new Deployment(Topology.Embedded, _home);
        page.SetDefaultTimeout((float)Check.Patience.TotalMilliseconds);
        Assertions.SetDefaultExpectTimeout((float)Check.Patience.TotalMilliseconds);
        page.PageError += (_, error) => _faults.Enqueue(error);
        page.Console += (_, message) =>
        {
            // The tests cause refusals and outages. Anything else, such as a breach of the content policy, is a fault.
            if (message.Type == "error" && !(message.Text.StartsWith("Failed to load", StringComparison.Ordinal)
                && message.Location.Contains("/api/v1/", StringComparison.Ordinal)))
            {
                _faults.Enqueue($"{message.Text} at {message.Location}");
            }
        };
    }

    public IPage Page { get; }

    public Deployment Product { get; }

    public Database First => _servers["s1"];

    public Database Second => _servers["s2"];

    public Database Target => _servers["target"];

    public ILocator Dialog => Page.GetByRole(AriaRole.Dialog);

    public static async Task PlayAsync(Func<ConsoleSession, Task> test)
    {
        var chromium = ChildProcess.Find("chromium");
        Assert.SkipWhen(chromium is null, "Chromium is not installed. scripts/test fetches it.");
        using var playwright = await Playwright.CreateAsync();
        await using var browser = await playwright.Chromium.LaunchAsync(new() { ExecutablePath = chromium });
        var session = new ConsoleSession(await browser.NewPageAsync());
        var passed = false;
        try
        {
            foreach (var (name, role) in new[] { ("target", TestRole.Target), ("s1", TestRole.Source), ("s2", TestRole.Source) })
            {
                session._servers[name] = await ServerPool.RentAsync(TestFlavor.MariaDb, role);
            }

            await test(session);
            Assert.Empty(session._faults);
            await session.Product.RequireCleanRecordAsync();
            passed = true;
        }
        catch (Exception failure) when (failure is PlaywrightException or TimeoutException or CheckFailedException)
        {
            var shown = await session.Page.Locator("body").InnerTextAsync();
            throw new CheckFailedException(
                string.Join('\n', [failure.Message, .. session._faults, "--- page", shown, await session.Product.DescribeAsync()]),
                failure);
        }
        finally
        {
            await session.Product.DisposeAsync();
            foreach (var database in session._servers.Values)
            {
                await ServerPool.ReturnAsync(database, reusable: passed);
            }
        }
    }

    /// <summary>Starts the task, and opens its console.</summary>
    public async Task<IResponse> OpenAsync(string? token = null)
    {
        var scenario = new Scenario("console", Setup.Parse("mariadb pessimistic"), Array.Empty<string>().ToLookup(line => line), []);
        new TaskFiles(scenario, _servers, _home).Write();
        Product.Environment["BINLOGBUS_TOKEN"] = token;
        Product.Add(Member.Run, "--task", "task.yaml", "--source", "s1.yaml", "--source", "s2.yaml", "--data-dir", "data");
        await EventuallyAsync(Product.Api.RequireReadyAsync);
        return (await Page.GotoAsync($"http://{Product.Api.Address}/"))!;
    }

    public ILocator Button(string name) => Page.GetByRole(AriaRole.Button, new() { Name = name, Exact = true });

    public ILocator Section(string name) => Page.GetByRole(AriaRole.Region, new() { Name = name });

    /// <summary>Presses the open dialog's verb, and waits until that has taken effect.</summary>
    public async Task ConfirmAsync(string verb)
    {
        await Button(verb).ClickAsync();
        await Assertions.Expect(Dialog).ToBeHiddenAsync();
    }

    /// <summary>Waits until the query's first column on the target is this, with commas between the rows.</summary>
    public Task TargetHasAsync(string query, string expected) => EventuallyAsync(async () =>
    {
        var found = string.Join(',', (await Target.QueryAsync(query)).Select(row => row[0]));
        Check.That(found == expected, $"{query} gives {found}, not {expected}.");
    });

    /// <summary>How light the page is painted, from 0 to 255.</summary>
    public async Task<int> BrightnessAsync() => int.Parse(
        await Page.EvaluateAsync<string>(@"getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]"), CultureInfo.InvariantCulture);

    private Task EventuallyAsync(Func<Task> check) => Check.EventuallyAsync(
        () =>
        {
            Product.ThrowIfAnyDied();
            return check();
        },
        TestContext.Current.CancellationToken);
}
