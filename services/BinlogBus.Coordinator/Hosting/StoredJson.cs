using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;
using Google.Protobuf;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>
/// The stored form of groups, shards and task records. Renaming one of their properties changes the format. A property that
/// stored state lacks is read as null, 0 or false, whatever its initializer says.
/// </summary>
internal static partial class StoredJson
{
    public const int FormatVersion = 1;

    private static readonly JsonSerializerOptions Options = new()
    {
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        RespectNullableAnnotations = true,
        TypeInfoResolver = Types.Default.WithAddedModifier(KeepWhatCanBeRead),
        Converters =
        {
            new Tables(), new ListOf<string>(), new ListOf<Binding>(), new ListOf<Change>(),
            new ListOf<FormerColumn>(), new ListOf<Job>(), new ListOf<Move>(), new ListOf<PlanStep>(), new ListOf<Preset>(),
            new ListOf<ShardKey>(), new ListOf<StoredNotice>(),
        },
    };

    public static byte[] Write<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, InfoOf<T>());

    public static T Read<T>(byte[] json) => JsonSerializer.Deserialize(json, InfoOf<T>()) ?? throw new JsonException("The state is null.");

    private static JsonTypeInfo<T> InfoOf<T>() => (JsonTypeInfo<T>)Options.GetTypeInfo(typeof(T));

    private static void KeepWhatCanBeRead(JsonTypeInfo type)
    {
        if (type.Kind == JsonTypeInfoKind.Enumerable)
            throw new NotSupportedException($"{type.Type} could not be read back. Add a converter for it.");
        foreach (var property in type.Properties.Where(property => property.Set is null).ToList())
            type.Properties.Remove(property);
    }

    [JsonSourceGenerationOptions(GenerationMode = JsonSourceGenerationMode.Metadata, UseStringEnumConverter = true)]
    [JsonSerializable(typeof(Group))]
    [JsonSerializable(typeof(Shard))]
    [JsonSerializable(typeof(TaskRecord))]
    private sealed partial class Types : JsonSerializerContext;

    private sealed class Tables : JsonConverter<Table>
    {
        public override Table Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            TableDefinition.Parser.ParseFrom(reader.GetBytesFromBase64()).ToModel();

        public override void Write(Utf8JsonWriter writer, Table value, JsonSerializerOptions options) =>
            writer.WriteBase64StringValue(value.ToMessage().ToByteArray());
    }

    private sealed class ListOf<T> : JsonConverter<ValueList<T>>
    {
        public override ValueList<T> Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            List<T> items = [];
            while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
                items.Add(JsonSerializer.Deserialize(ref reader, InfoOf<T>())!);
            return [.. items];
        }

        public override void Write(Utf8JsonWriter writer, ValueList<T> value, JsonSerializerOptions options)
        {
            writer.WriteStartArray();
            foreach (var item in value) JsonSerializer.Serialize(writer, item, InfoOf<T>());
            writer.WriteEndArray();
        }
    }
}
