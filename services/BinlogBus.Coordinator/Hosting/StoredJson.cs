using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;
using Google.Protobuf;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>The stored form of groups, shards and task records. Renaming one of their properties changes the format.</summary>
internal static class StoredJson
{
    public const int FormatVersion = 1;

    private static readonly JsonSerializerOptions Options = new()
    {
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { DropComputed } },
        Converters = { new JsonStringEnumConverter(), new Tables(), new ValueLists() },
    };

    public static byte[] Write<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Options);

    public static T Read<T>(byte[] json) =>
        JsonSerializer.Deserialize<T>(json, Options) ?? throw new JsonException("The state is null.");

    private static void DropComputed(JsonTypeInfo type)
    {
        foreach (var property in type.Properties.Where(property => property.Set is null).ToList())
            type.Properties.Remove(property);
    }

    private sealed class Tables : JsonConverter<Table>
    {
        public override Table Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            TableDefinition.Parser.ParseFrom(reader.GetBytesFromBase64()).ToModel();

        public override void Write(Utf8JsonWriter writer, Table value, JsonSerializerOptions options) =>
            writer.WriteBase64StringValue(value.ToMessage().ToByteArray());
    }

    private sealed class ValueLists : JsonConverterFactory
    {
        public override bool CanConvert(Type typeToConvert) =>
            typeToConvert.IsGenericType && typeToConvert.GetGenericTypeDefinition() == typeof(ValueList<>);

        public override JsonConverter? CreateConverter(Type typeToConvert, JsonSerializerOptions options) =>
            (JsonConverter?)Activator.CreateInstance(typeof(ValueListJsonConverter<>)
                .MakeGenericType(typeToConvert.GetGenericArguments()));
    }
}
