using Microsoft.AspNetCore.Http;

namespace BinlogBus.Coordinator.Console;

/// <summary>The web console's embedded files. They hold nothing of the installation: the page asks the API for that.</summary>
public static class ConsoleFiles
{
    private const string Folder = "console/";

    // Trusted types make the browser refuse any string as markup, so a table's name cannot become any.
    private const string Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    public static IEnumerable<(string Path, RequestDelegate Serve)> Routes() =>
        from name in typeof(ConsoleFiles).Assembly.GetManifestResourceNames()
        where name.StartsWith(Folder, StringComparison.Ordinal)
        select (name == Folder + "index.html" ? "/" : "/" + name, ServerOf(name, ContentTypeOf(name)));

    private static RequestDelegate ServerOf(string name, string contentType) => async http =>
    {
        await using var content = typeof(ConsoleFiles).Assembly.GetManifestResourceStream(name)!;
        http.Response.Headers.ContentSecurityPolicy = Policy;
        http.Response.ContentType = contentType;
        http.Response.ContentLength = content.Length;
        await content.CopyToAsync(http.Response.Body, http.RequestAborted);
    };

    private static string ContentTypeOf(string name) => Path.GetExtension(name) switch
    {
        ".html" => "text/html; charset=utf-8",
        ".css" => "text/css; charset=utf-8",
        ".js" => "text/javascript; charset=utf-8",
        ".svg" => "image/svg+xml",
        _ => throw new InvalidOperationException($"The console's file {name} is of no known type."),
    };
}
