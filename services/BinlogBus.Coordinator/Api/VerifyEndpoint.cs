using System.Text.Json;
using BinlogBus.Bus;
using BinlogBus.Coordinator.Verification;

namespace BinlogBus.Coordinator.Api;

/// <summary>Answers in JSON lines, so that the connection is never silent however long the comparison takes.</summary>
internal static class VerifyEndpoint
{
    private static readonly TimeSpan ProgressEvery = TimeSpan.FromSeconds(3);

    public static ApiRoute Route { get; } =
        new("POST", ApiRoute.Root + "/tasks/{task}/verify", "Compare the target with the shards, and mend it", ServeAsync)
        {
            Request = typeof(VerifyRequest),
            Response = typeof(VerifyLine),
            AnswersInLines = true,
        };

    private static async Task ServeAsync(ApiCall call)
    {
        var request = await ApiRoute.ReadAsync<VerifyRequest>(call.Http);
        if (request.DeleteStrays && (request.KeepStrays || !request.Repair))
            throw ApiException.Invalid("--delete-strays needs --repair, and cannot go with --keep-strays.");

        await using var scope = new Scope(call.Api.Installation, call.Task);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(call.Cancellation);
        var verifier = new Verifier(scope);
        var comparing = Task.Run(() => CompareAsync(verifier, scope.Task.Name, request, stop.Token), CancellationToken.None);
        try
        {
            while (await Task.WhenAny(comparing, Task.Delay(ProgressEvery, scope.Time, CancellationToken.None)) != comparing)
                await WriteAsync(call, new(Progress: verifier.Progress()));
            await WriteAsync(call, new(Report: await comparing));
        }
        catch (Exception error) when (error is ApiException or NewerFormatException && call.Http.Response.HasStarted)
        {
            await WriteAsync(call, new(Error: error.Message));
        }
        finally
        {
            await stop.CancelAsync();
            await ((Task)comparing).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static async Task<VerifyReport> CompareAsync(
        Verifier verifier, string task, VerifyRequest request, CancellationToken cancellation)
    {
        var (named, manner) = (request.Tables ?? [], new Manner(request));
        var tables = await verifier.RunAsync(
            group => named.Count == 0 || named.Contains(group.Target.ToString()) ? manner : null,
            findsUnknown: named.Count == 0,
            told: null,
            cancellation);
        tables.AddRange(named.Except(tables.ConvertAll(table => table.Table)).Select(name =>
            TableVerdict.Absent(name ?? "", "The task has no such table. Name it as on the target: SCHEMA.TABLE.")));

        var counts = tables.CountBy(table => table.Outcome).OrderBy(count => count.Key, StringComparer.Ordinal)
            .Select(count => $"{count.Value} {count.Key}");
        var differs = tables.Exists(table => table.Outcome == TableVerdict.Different);
        return new(
            task,
            !differs && !tables.Exists(table => table.Outcome == TableVerdict.NotCompared),
            $"Tables of task '{task}': {string.Join(", ", counts.DefaultIfEmpty("none"))}."
                + (request.Repair ? "" : AdviceOn(tables.FindAll(table => table.Outcome == TableVerdict.Different))),
            tables);
    }

    private static string AdviceOn(List<TableVerdict> different) =>
        different.Count == 0 ? ""
        : different.SelectMany(table => table.Findings).All(finding => finding.Kind == "duplicate")
            ? " Two shards hold one key, which --repair cannot mend. Change it in one of them."
            : " Mend them with --repair.";

    private static async Task WriteAsync(ApiCall call, VerifyLine line)
    {
        var response = call.Http.Response;
        if (!response.HasStarted) response.ContentType = "application/x-ndjson";
        byte[] text = [.. JsonSerializer.SerializeToUtf8Bytes(line, ApiJson.Default.VerifyLine), (byte)'\n'];
        await response.Body.WriteAsync(text, call.Cancellation);
        await response.Body.FlushAsync(call.Cancellation);
    }
}
