using System.Text.Json.Nodes;
using System.Text.Json.Schema;

namespace BinlogBus.Coordinator.Api;

/// <summary>Describes the routes in OpenAPI 3.1, whose schemas are plain JSON Schema.</summary>
public static class OpenApiDocument
{
    public static JsonObject Describe(IEnumerable<ApiRoute> routes, string version)
    {
        var (paths, schemas) = (new JsonObject(), new JsonObject());
        foreach (var route in routes)
            (paths[route.Path] ??= new JsonObject())[route.Method.ToLowerInvariant()] = OperationOf(route, schemas);
        return new JsonObject
        {
            ["openapi"] = "3.1.0",
            ["info"] = new JsonObject { ["title"] = "BinlogBus", ["version"] = version },
            ["security"] = new JsonArray(new JsonObject(), new JsonObject { ["token"] = new JsonArray() }),
            ["paths"] = paths,
            ["components"] = new JsonObject
            {
                ["schemas"] = schemas,
                ["securitySchemes"] = new JsonObject { ["token"] = new JsonObject { ["type"] = "http", ["scheme"] = "bearer" } },
            },
        };
    }

    private static JsonObject OperationOf(ApiRoute route, JsonObject schemas)
    {
        var inPath = route.Path.Split('/').Where(part => part.StartsWith('{')).Select(part => Parameter(part[1..^1], "path"));
        var operation = new JsonObject
        {
            ["summary"] = route.Summary,
            ["parameters"] = new JsonArray([.. inPath, .. route.QueryParameters.Select(name => Parameter(name, "query"))]),
            ["responses"] = new JsonObject
            {
                ["200"] = Body("It has taken effect.", route.Response, schemas, route.AnswersInLines),
                ["default"] = Body("The cause and the remedy.", typeof(ErrorReport), schemas),
            },
        };
        if (route.Request is not null)
        {
            operation["requestBody"] = Body("A JSON object.", route.Request, schemas);
            operation["requestBody"]!["required"] = true;
        }

        return operation;
    }

    private static JsonObject Parameter(string name, string place) =>
        new() { ["name"] = name, ["in"] = place, ["required"] = place == "path", ["schema"] = new JsonObject { ["type"] = "string" } };

    private static JsonObject Body(string description, Type? type, JsonObject schemas, bool inLines = false)
    {
        var content = new JsonObject();
        if (type is null)
        {
            content["application/x-ndjson"] = new JsonObject();
        }
        else
        {
            var pointer = $"#/components/schemas/{type.Name}";
            schemas[type.Name] ??= SchemaOf(type, pointer);
            content[inLines ? "application/x-ndjson" : "application/json"] =
                new JsonObject { ["schema"] = new JsonObject { ["$ref"] = pointer } };
        }

        return new JsonObject { ["description"] = description, ["content"] = content };
    }

    // The exporter's references count from the schema's root, and the document's from its own.
    private static JsonNode SchemaOf(Type type, string pointer) => JsonNode.Parse(ApiJson.Default.GetTypeInfo(type)!
        .GetJsonSchemaAsNode(new JsonSchemaExporterOptions { TreatNullObliviousAsNonNullable = true })
        .ToJsonString()
        .Replace("\"$ref\":\"#", $"\"$ref\":\"{pointer}", StringComparison.Ordinal))!;
}
