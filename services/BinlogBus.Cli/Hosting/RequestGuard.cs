using System.Net;
using System.Security.Cryptography;
using System.Text;
using BinlogBus.Coordinator.Api;
using Microsoft.AspNetCore.Http;

namespace BinlogBus.Cli.Hosting;

/// <summary>Decides who may call. Without a token, the danger is a page in the operator's own browser.</summary>
internal sealed class RequestGuard(string? token)
{
    private readonly byte[]? _expected = token is null ? null : Digest($"Bearer {token}");

    /// <exception cref="ApiException">The request is refused.</exception>
    public void Check(HttpRequest request, bool needsToken)
    {
        // A page can point its own name at 127.0.0.1, but the request still carries that name.
        if (_expected is null && !IsLoopback(request.Host.Host))
            throw new ApiException(
                HttpStatusCode.Forbidden,
                "Without a token, this listener answers only to localhost or a loopback address. Use one of those, or set a token.");
        if (request.Headers.Origin.Count > 0
            && !(Uri.TryCreate(request.Headers.Origin, UriKind.Absolute, out var origin)
                && origin.Authority.Equals(request.Host.Value, StringComparison.OrdinalIgnoreCase)))
        {
            throw new ApiException(HttpStatusCode.Forbidden, "A page on another origin may not call this API.");
        }

        if (!needsToken)
            return;
        if (request.Headers["Sec-Fetch-Site"].ToString() is "cross-site" or "same-site")
            throw new ApiException(HttpStatusCode.Forbidden, "A page on another origin may not call this API.");
        if (_expected is not null
            && !CryptographicOperations.FixedTimeEquals(_expected, Digest(request.Headers.Authorization.ToString())))
        {
            request.HttpContext.Response.Headers.WWWAuthenticate = "Bearer";
            throw new ApiException(HttpStatusCode.Unauthorized,
                "The token is missing or wrong. Set BINLOGBUS_TOKEN or --token-file to the server's token.");
        }
    }

    private static byte[] Digest(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));

    private static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
            || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));
}
