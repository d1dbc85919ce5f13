using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;
using BinlogBus.Cli.Hosting;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli.Tests;

public sealed class HttpTests
{
    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public void A_listener_off_loopback_needs_a_token()
    {
        Assert.Contains("needs a token", Assert.Throws<CommandException>(() => Listener.Parse(":8261", null)).Message);
        Assert.False(Listener.Parse("0.0.0.0:8261", "a token").IsLoopback);
        Assert.True(Listener.Parse("[::1]:8261", null).IsLoopback);
    }

    [Fact]
    public async Task A_loopback_api_serves_its_user_and_refuses_other_pages_and_bad_bodies()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.RunAsync();
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        http.BaseAddress = new Uri($"http://{migration.Address}");

        Assert.Equal(HttpStatusCode.Forbidden, await PauseAsync("{}", header: ("Origin", "http://pages.example")));
        Assert.Equal(HttpStatusCode.Forbidden, await PauseAsync("{}", header: ("Origin", "null")));
        Assert.Equal(HttpStatusCode.Forbidden, await PauseAsync("{}", header: ("Host", "pages.example")));
        Assert.Equal(HttpStatusCode.Forbidden, await PauseAsync("{}", header: ("Sec-Fetch-Site", "cross-site")));
        Assert.Equal(HttpStatusCode.UnsupportedMediaType, await PauseAsync("{}", "text/plain"));
        Assert.Equal(HttpStatusCode.BadRequest, await PauseAsync("{\"sources\": 1}"));
        Assert.Equal(HttpStatusCode.BadRequest, await PauseAsync($"{{\"x\": {new string('[', 100)}"));
        Assert.Equal(HttpStatusCode.NotFound, await PauseAsync("{\"sources\": [null]}"));
        Assert.Equal(
            HttpStatusCode.RequestEntityTooLarge,
            await PauseAsync(new string(' ', HttpServer.MaxBodyBytes + 1), header: ("Expect", "100-continue")));
        Assert.Contains("is streaming", await migration.DoAsync("query-status", "$"));
        Assert.Equal(HttpStatusCode.OK, await PauseAsync("{}", header: ("Origin", $"http://{migration.Address}")));

        Assert.Equal("alive\n", await http.GetStringAsync("/healthz", Cancellation));
        Assert.Equal("ready\n", await http.GetStringAsync("/readyz", Cancellation));
        Assert.Contains(
            migration.Expand("binlogbus_phase{task=\"$\",source=\"s\",phase=\"paused\"} 1\n"),
            await http.GetStringAsync("/metrics", Cancellation));
        var document = JsonNode.Parse(await http.GetStringAsync("/openapi.json", Cancellation))!;
        Assert.Equal(ApiRoutes.All.Count, document["paths"]!.AsObject().Sum(path => path.Value!.AsObject().Count));
        Assert.NotNull(document["components"]!["schemas"]!["TaskReport"]!["properties"]!["lag_seconds"]);

        async Task<HttpStatusCode> PauseAsync(string body, string type = "application/json", (string Name, string Value)? header = null)
        {
            using var request = new HttpRequestMessage(HttpMethod.Post, $"/api/v1/tasks/{migration.Name}/pause");
            request.Content = new StringContent(body, Encoding.UTF8, type);
            if (header is var (name, value))
                request.Headers.Add(name, value);
            using var response = await http.SendAsync(request, Cancellation);
            return response.StatusCode;
        }
    }

    [Fact]
    public async Task With_tls_and_a_token_only_who_has_both_is_served()
    {
        await using var migration = await Migration.CreateAsync();
        var (certificate, key) = WriteCertificate(migration.Folder);
        migration.Variables["BINLOGBUS_TOKEN"] = "the-right-token-0123";
        migration.Variables["BINLOGBUS_TLS_CA"] = certificate;
        await migration.RunAsync("--tls-cert", certificate, "--tls-key", key);

        await new Invocation(["list-member", "--master-addr", $"https://{migration.Address}"]).FailsAsync("--tls-ca");
        await new Invocation(["list-member", "--master-addr", migration.Address]).FailsAsync("https://");
        await new Invocation(["list-member", "--master-addr", migration.Address, "--tls-ca", certificate])
            .FailsAsync("token is missing or wrong");
        await new Invocation(["list-member", "--master-addr", migration.Address, "--tls-ca", certificate], new Dictionary<string, string>
        {
            ["BINLOGBUS_TOKEN"] = "the-wrong-token-0123",
        }).FailsAsync("token is missing or wrong");
        await new Invocation([.. migration.RunWords[..^3], Path.Combine(migration.Folder, "other"), "--listen", migration.Address])
            .FailsAsync("Cannot listen");
    }

    private static (string Certificate, string Key) WriteCertificate(string folder)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=binlogbus", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        var paths = (Path.Combine(folder, "api.pem"), Path.Combine(folder, "api.key"));
        File.WriteAllText(paths.Item1, certificate.ExportCertificatePem());
        File.WriteAllText(paths.Item2, key.ExportPkcs8PrivateKeyPem());
        return paths;
    }
}
