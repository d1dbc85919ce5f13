using System.CommandLine;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Hosting;

/// <summary>The options of every process that serves.</summary>
internal sealed class ServiceOptions(ClientOptions client)
{
    private readonly Setting _listen = new("--listen", "HOST:PORT",
        $"Where to serve HTTP; by default {ClientOptions.DefaultAddress}, or any free port for a capture or sink.");
    private readonly Setting _certificate = new("--tls-cert", "FILE", "Serve TLS with this PEM certificate and its chain.");
    private readonly Setting _key = new("--tls-key", "FILE", "The certificate's PEM private key.");
    private readonly Setting _name = new("--name", "NAME", "This worker's name; by default its host and port.");
    private readonly Setting _level = new("--log-level", "LEVEL", "info (the default), debug, warning or error.");
    private readonly Setting _format = new("--log-format", "FORMAT", "plain (the default) or json.");

    public KafkaOptions Kafka { get; } = new();

    public Setting TempDirectory { get; } = new("--temp-dir", "DIR", "Where transactions too large for memory wait.");

    public Option[] All => [_listen, .. Kafka.All, _certificate, _key, _name, TempDirectory, _level, _format];

    public ILoggerFactory LoggingOf(Call call)
    {
        var level = call.Choice(_level, "info", "debug", "warning", "error") switch
        {
            "info" => LogLevel.Information,
            "debug" => LogLevel.Debug,
            "warning" => LogLevel.Warning,
            _ => LogLevel.Error,
        };
        return new LineLogger(call.Terminal.Error, level, call.Choice(_format, "plain", "json") == "json");
    }

    public string WorkerOf(Call call, Listener listener) =>
        call.Text(_name)
            ?? $"{Environment.MachineName}-{(listener.Endpoint.Port > 0 ? listener.Endpoint.Port : $"p{Environment.ProcessId}")}";

    public Listener ListenerOf(Call call, bool servesApi)
    {
        var listener = Listener.Parse(
            call.Text(_listen) ?? (servesApi ? ClientOptions.DefaultAddress : "127.0.0.1:0"), client.TokenOf(call));
        if (call.Text(_certificate) is null && call.Text(_key) is null)
            return listener;
        var (certificate, key) = (call.Required(_certificate), call.Required(_key));
        try
        {
            return listener with
            {
                Chain = ClientOptions.ReadCertificates(certificate),
                Certificate = X509Certificate2.CreateFromPemFile(certificate, key),
            };
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new CommandException($"{key} is not the PEM private key of {certificate}, or it has a passphrase. Check --tls-key.");
        }
    }
}
