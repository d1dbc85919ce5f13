using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Expressions;

/// <summary>A path to one value of a JSON document. Each step is a key, or with none an index.</summary>
internal sealed partial record JsonPath(IReadOnlyList<(string? Key, int Index)> Steps) : Value
{
    public static JsonPath Parse(string text)
    {
        var match = Form().Match(text);
        if (!match.Success)
        {
            throw new FormatException(
                $"the JSON path {Findings.Quote(text)} is not supported. Use only $, .key, .\"key\" and [0].");
        }

        return new JsonPath([.. match.Groups["step"].Captures.Select(step => step.Value[0] == '['
            ? (null, int.Parse(step.ValueSpan[1..^1], CultureInfo.InvariantCulture))
            : ((string?)step.Value[1..].Trim('"'), 0))]);
    }

    public static JsonValue Document(string text)
    {
        try
        {
            // MySQL's own limit is 100.
            return new JsonValue(JsonElement.Parse(text, new JsonDocumentOptions { MaxDepth = 128 }));
        }
        catch (JsonException)
        {
            throw new EvaluationException("a value that it reads as JSON is not JSON. Change the filter, or skip the row.");
        }
    }

    public JsonValue? Find(JsonElement element)
    {
        foreach (var (key, index) in Steps)
        {
            if (key is not null)
            {
                if (element.ValueKind != JsonValueKind.Object || !element.TryGetProperty(key, out element)) return null;
            }
            else if (element.ValueKind == JsonValueKind.Array)
            {
                if (index >= element.GetArrayLength()) return null;
                element = element[index];
            }
            else if (index > 0)
            {
                // To a path, any other value is an array of itself.
                return null;
            }
        }

        return new JsonValue(element);
    }

    [GeneratedRegex("""\A\$(?<step>\.[\w$]+|\."[^"\\]*"|\[[0-9]{1,9}\])*\z""")]
    private static partial Regex Form();
}
