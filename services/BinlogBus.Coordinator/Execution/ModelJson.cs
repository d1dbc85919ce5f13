using System.Text.Json;
using System.Text.Json.Serialization;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Execution;

internal sealed class ValueListJsonConverter<T> : JsonConverter<ValueList<T>>
{
    public override ValueList<T> Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        [.. JsonSerializer.Deserialize<T[]>(ref reader, options) ?? []];

    public override void Write(Utf8JsonWriter writer, ValueList<T> value, JsonSerializerOptions options) =>
        JsonSerializer.Serialize(writer, value.ToArray(), options);
}

/// <summary>Stores a table in one form, whatever the options of the document around it.</summary>
internal sealed class TableJsonConverter : JsonConverter<Table>
{
    private static readonly JsonSerializerOptions Options = new()
    {
        IgnoreReadOnlyProperties = true,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        Converters = { new JsonStringEnumConverter(), new ValueLists() },
    };

    public override Table? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        JsonSerializer.Deserialize<Table>(ref reader, Options);

    public override void Write(Utf8JsonWriter writer, Table value, JsonSerializerOptions options) =>
        JsonSerializer.Serialize(writer, value, Options);

    private sealed class ValueLists : JsonConverterFactory
    {
        public override bool CanConvert(Type typeToConvert) =>
            typeToConvert.IsGenericType && typeToConvert.GetGenericTypeDefinition() == typeof(ValueList<>);

        public override JsonConverter? CreateConverter(Type typeToConvert, JsonSerializerOptions options) =>
            (JsonConverter?)Activator.CreateInstance(
                typeof(ValueListJsonConverter<>).MakeGenericType(typeToConvert.GetGenericArguments()));
    }
}
