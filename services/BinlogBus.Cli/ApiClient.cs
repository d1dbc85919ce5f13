using System.Net.Http.Headers;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli;

/// <summary>Calls the API, and turns each way in which that can fail into one message.</summary>
internal sealed class ApiClient : IDisposable
{
    private static readonly TimeSpan ReadPatience = TimeSpan.FromSeconds(30);

    private readonly HttpClient _http;
    private readonly Uri _address;

    public ApiClient(Uri address, string? token, X509Certificate2Collection? authority)
    {
        var handler = new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false, ConnectTimeout = TimeSpan.FromSeconds(10) };
        if (authority is not null)
        {
            var policy = new X509ChainPolicy
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
            };
            policy.CustomTrustStore.AddRange(authority);
            handler.SslOptions.CertificateChainPolicy = policy;
        }

        _address = address;
        _http = new HttpClient(handler) { Timeout = Timeout.InfiniteTimeSpan };
        if (token is not null)
            _http.DefaultRequestHeaders.Authorization = new AuthenticationHeaderValue("Bearer", token);
    }

    public async Task<(T Answer, string Json)> SendAsync<T>(
        HttpMethod method, string path, object? body, JsonTypeInfo<T> type, CancellationToken cancellation)
    {
        using var received = new MemoryStream();
        await CopyAsync(method, path, body, received, cancellation);
        var json = Encoding.UTF8.GetString(received.GetBuffer(), 0, (int)received.Length);
        return (Parse(json, type) ?? throw Stranger("an answer that is not ours"), json);
    }

    public async Task CopyAsync(HttpMethod method, string path, object? body, Stream output, CancellationToken cancellation)
    {
        using var request = new HttpRequestMessage(method, _address.AbsoluteUri.TrimEnd('/') + ApiRoute.Root + path);
        if (body is not null)
            request.Content = new StringContent(
                JsonSerializer.Serialize(body, body.GetType(), ApiJson.Default), Encoding.UTF8, "application/json");

        // A verb takes as long as its effect does, and the server bounds that. Only a frozen server is slow to be read.
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        if (method == HttpMethod.Get)
            deadline.CancelAfter(ReadPatience);
        try
        {
            using var response = await _http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, deadline.Token);
            if (!response.IsSuccessStatusCode)
            {
                throw Parse(await response.Content.ReadAsStringAsync(deadline.Token), ApiJson.Default.ErrorReport) is { } report
                    ? new CommandException(report.Error)
                    : Stranger($"HTTP {(int)response.StatusCode}");
            }

            await response.Content.CopyToAsync(output, cancellation);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new CommandException($"{_address.Authority} does not answer. Check that it is running, and --master-addr.");
        }
        catch (HttpRequestException error) when (!Terminal.IsClosedPipe(error))
        {
            var cause = error.GetBaseException().Message.TrimEnd('.');
            throw new CommandException(error.HttpRequestError switch
            {
                HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError =>
                    $"Cannot reach BinlogBus at {_address.Authority}: {cause}. "
                    + "Start 'binlogbus run' or a coordinator, or give its address with --master-addr.",
                HttpRequestError.SecureConnectionError =>
                    $"TLS with {_address.Authority} failed: {cause}. "
                    + "Give its authority with --tls-ca, or leave https:// out if it has no TLS.",
                _ => $"The connection to {_address.Authority} broke: {cause}. If it serves TLS, prefix the address with https://. "
                    + "If not, see with 'query-status' whether the verb took effect.",
            }, error);
        }
    }

    public void Dispose() => _http.Dispose();

    private static T? Parse<T>(string json, JsonTypeInfo<T> type)
    {
        try
        {
            return JsonSerializer.Deserialize(json, type);
        }
        catch (JsonException)
        {
            return default;
        }
    }

    private CommandException Stranger(string answer) =>
        new($"{_address.Authority} gave {answer}. Check that --master-addr names 'binlogbus run' or a coordinator of this version.");
}
