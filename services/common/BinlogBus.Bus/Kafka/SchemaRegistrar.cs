using System.Collections.Concurrent;
using System.Net;
using BinlogBus.Contracts;
using Confluent.SchemaRegistry;
using Google.Protobuf.Reflection;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus.Kafka;

/// <summary>Registers a topic's schema as <c>TOPIC-value</c>, and each file that it imports under the file's name.</summary>
internal sealed class SchemaRegistrar : IDisposable
{
    private readonly ConcurrentDictionary<(string Topic, string File), int> _ids = new();
    private readonly CachedSchemaRegistryClient _client;
    private readonly ILogger _log;

    public SchemaRegistrar(KafkaSettings settings, ILogger log)
    {
        _log = log;
        var properties = settings.Properties
            .Where(property => property.Key.StartsWith(KafkaClients.RegistryPrefix, StringComparison.Ordinal))
            .ToDictionary();
        properties["schema.registry.url"] = settings.SchemaRegistry!;
        properties.TryAdd("schema.registry.max.cached.schemas", "100000");
        try
        {
            _client = new CachedSchemaRegistryClient(properties);
        }
        catch (Exception error) when (error is ArgumentException or UriFormatException)
        {
            throw new BusException(
                $"The schema registry client refuses its settings: {error.Message} Check --schema-registry.", error);
        }
    }

    /// <summary>While the registry is down, this waits.</summary>
    public async ValueTask<int> IdOfAsync(Topic topic, FileDescriptor file, CancellationToken cancellation)
    {
        int id;
        for (var attempt = 0; !_ids.TryGetValue((topic.Name, file.Name), out id); attempt++)
        {
            try
            {
                var schema = await SchemaOfAsync(file).WaitAsync(cancellation);
                _ids[(topic.Name, file.Name)] = await _client.RegisterSchemaAsync($"{topic.Name}-value", schema).WaitAsync(
                    cancellation);
            }
            catch (SchemaRegistryException error)
                when (error.Status < HttpStatusCode.InternalServerError && error.Status != HttpStatusCode.TooManyRequests)
            {
                throw new BusException(
                    $"The schema registry refuses the schema of {topic}: {error.Message}. "
                    + "Check its credentials and the subject's compatibility setting.",
                    error);
            }
            catch (Exception error) when (error is HttpRequestException or SchemaRegistryException or TaskCanceledException
                && !cancellation.IsCancellationRequested)
            {
                if (attempt % 10 == 0)
                    _log.RegistryUnavailable(error.Message);
                await Task.Delay(TimeSpan.FromSeconds(1), cancellation);
            }
        }

        return id;
    }

    public void Dispose() => _client.Dispose();

    // The registry takes a serialized descriptor in Base64 as it takes the text of a file.
    private async Task<Schema> SchemaOfAsync(FileDescriptor file)
    {
        var references = new List<SchemaReference>();
        foreach (var import in file.Dependencies)
        {
            var schema = await SchemaOfAsync(import);
            await _client.RegisterSchemaAsync(import.Name, schema);
            var registered = await _client.LookupSchemaAsync(import.Name, schema, ignoreDeletedSchemas: true);
            references.Add(new SchemaReference(import.Name, import.Name, registered.Version));
        }

        return new Schema(file.SerializedData.ToBase64(), references, SchemaType.Protobuf);
    }
}
