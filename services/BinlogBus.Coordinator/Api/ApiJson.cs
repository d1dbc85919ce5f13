using System.Text.Json.Serialization;

namespace BinlogBus.Coordinator.Api;

/// <summary>The JSON form of everything that the API takes and gives.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    MaxDepth = 32)]
[JsonSerializable(typeof(FileRequest))]
[JsonSerializable(typeof(StartRequest))]
[JsonSerializable(typeof(SourcesRequest))]
[JsonSerializable(typeof(BinlogRequest))]
[JsonSerializable(typeof(UnlockRequest))]
[JsonSerializable(typeof(TableRequest))]
[JsonSerializable(typeof(WaitRequest))]
[JsonSerializable(typeof(VerifyRequest))]
[JsonSerializable(typeof(VerifyLine))]
[JsonSerializable(typeof(Outcome))]
[JsonSerializable(typeof(ErrorReport))]
[JsonSerializable(typeof(FileReport))]
[JsonSerializable(typeof(CheckOutcome))]
[JsonSerializable(typeof(TaskList))]
[JsonSerializable(typeof(LockList))]
[JsonSerializable(typeof(GroupList))]
[JsonSerializable(typeof(HistoryReport))]
[JsonSerializable(typeof(PresetList))]
[JsonSerializable(typeof(MemberList))]
[JsonSerializable(typeof(SourceList))]
public sealed partial class ApiJson : JsonSerializerContext;
