using System.Text.Json;
using BinlogBus.EndToEnd.Tests.Runner;

namespace BinlogBus.EndToEnd.Tests.Product;

/// <summary>A task's status, with each problem and notice as one line of text.</summary>
internal sealed record TaskReport(
    string Json, IReadOnlyList<string> Problems, IReadOnlyList<string> Notices, IReadOnlyList<OpenLock> Locks);

internal sealed record OpenLock(string Id, IReadOnlyList<string> Unsynced);

/// <summary>Reads the HTTP API of one process. No answer, or a refusal, is a failed check.</summary>
internal sealed class Api(int port, string? token = null)
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = TimeSpan.FromSeconds(15) };

    public string Address => $"127.0.0.1:{port}";

    public Task RequireReadyAsync() => GetAsync("/readyz");

    public async Task<TaskReport> StatusAsync(string task)
    {
        var json = await GetAsync($"/api/v1/tasks/{task}");
        var status = JsonElement.Parse(json);
        List<string> Lines(string list) =>
            [.. Items(status, list).Select(item => $"{Text(item, "source")} {Text(item, "table")} {Text(item, "message")}")];

        var locks = Items(status, "locks").Select(open => new OpenLock(Text(open, "id"), [.. Texts(open, "unsynced")]));
        return new TaskReport(json, Lines("problems"), Lines("notices"), [.. locks]);
    }

    /// <summary>The addresses of the live members of a role that say they hold a unit of work.</summary>
    public async Task<List<string>> HoldersAsync(string role, string unit) =>
    [
        .. Items(JsonElement.Parse(await GetAsync("/api/v1/members")), "members")
            .Where(member => Text(member, "role") == role && member.GetProperty("alive").GetBoolean())
            .Where(member => Texts(member, "units").Contains(unit))
            .Select(member => Text(member, "address")),
    ];

    public async Task<string> GetAsync(string path)
    {
        try
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, $"http://{Address}{path}");
            request.Headers.Authorization = token is null ? null : new("Bearer", token);
            using var response = await Http.SendAsync(request);
            var body = await response.Content.ReadAsStringAsync();
            Check.That(response.IsSuccessStatusCode, $"{path} answers {(int)response.StatusCode}: {body}");
            return body;
        }
        catch (Exception silence) when (silence is HttpRequestException or TaskCanceledException)
        {
            throw new CheckFailedException($"{Address} does not answer: {silence.Message}");
        }
    }

    private static JsonElement.ArrayEnumerator Items(JsonElement parent, string name) => parent.GetProperty(name).EnumerateArray();

    private static IEnumerable<string> Texts(JsonElement parent, string name) => Items(parent, name).Select(item => item.GetString()!);

    private static string Text(JsonElement parent, string name) => parent.GetProperty(name).GetString()!;
}
