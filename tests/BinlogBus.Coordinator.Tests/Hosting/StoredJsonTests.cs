using System.Text;
using System.Text.Json.Nodes;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Coordinator.Hosting;

namespace BinlogBus.Coordinator.Tests.Hosting;

/// <summary>State of format 1. A property that is added later must be optional, or these no longer come back as they are.</summary>
public sealed class StoredJsonTests
{
    private const string Name = """{"Schema": "shop", "Name": "orders"}""";
    private const string Table = "\"Cg0KBGlkIzASBQoDaW50KgZsYXRpbjEyCmxhdGluMV9iaW5KBklubm9EQg==\"";
    private const string Layout = $$"""{"Table": {{Table}}, "Names": ["id"]}""";

    private const string Shape = $$"""
        {"Layout": {{Layout}}, "Bindings": [{"Name": "id", "Id": "id#0", "LeftOut": false}], "Dropped": [], "Unfilled": [], "Rounded": []}
        """;

    [Fact]
    public void A_group_with_ddl_under_way_is_read_whole() => AssertComesBack<Group>($$"""
        {
          "Target": {{Name}}, "Clock": 3, "Broadcast": 2, "Merged": true, "Outdated": false,
          "Table": {
            "Layout": {{Layout}}, "Physical": {"id#0": "id"},
            "Fills": {"id#0": {"Value": {"Kind": "Literal", "Text": "1"}, "Known": true} },
            "Unmade": [], "Kept": [], "Extras": {"OriginColumns": ["shard"]}, "MadeByHand": true,
            "Former": [{"Id": "a#1", "Name": "a", "Type": {
              "Kind": "Int", "Unsigned": true, "Zerofill": false, "Members": [], "Compressed": false
            } }]
          },
          "Work": {
            "Jobs": [{"Target": {{Name}}, "Change": {
              "change": "alter-table", "Before": {{Table}}, "After": {{Table}}, "ColumnOrigins": ["id"], "IndexOrigins": [],
              "Lockstep": true, "StandInsBefore": [], "StandInsAfter": [], "CaughtUp": [], "EmptiedPartitions": []
            } }],
            "Moves": [{"Shards": [{"Source": "s1", "Id": 7}], "Shape": {{Shape}}, "Advance": 1, "Asked": false, "Adopts": false}],
            "Id": 3, "Since": 5, "Merges": true, "Handling": "Run", "Halts": true, "Inspects": false, "Sidesteps": false, "Started": true,
            "Plan": {
              "Id": "p", "Target": {{Name}}, "Steps": [{"Sql": "DO 1", "Kind": "Repeatable", "Lenient": false}], "Notices": [],
              "Origin": "None", "NeedsCopy": false
            },
            "Progress": {"Step": 1, "Fingerprint": "f"}, "Origin": "None"
          }
        }
        """);

    [Fact]
    public void A_shard_with_a_pending_change_is_read_whole() => AssertComesBack<Shard>($$"""
        {
          "Key": {"Source": "s1", "Id": 7}, "Name": {{Name}}, "Target": {{Name}}, "Routed": true, "Extras": {"OriginColumns": []},
          "Sequence": 9, "Version": 1, "StoppedUntil": 2, "Recopying": false, "RecopiedThrough": 1, "Shape": {{Shape}},
          "Statement": "", "Revision": 2, "CopyAt": 0, "AwaitsCopy": false, "HasLeft": false, "Since": 5, "HeldRows": 4,
          "Pending": [{
            "Kind": "Alter", "Statement": "TRUNCATE orders", "Where": "binlog.000001:4", "Before": {{Table}}, "After": {{Table}},
            "Origins": ["id"], "Truncated": true, "EmptiedPartitions": [], "RowsUnlogged": false, "Filtered": false,
            "Abandoned": false, "RefusedBy": "", "Preset": {"Kind": "Replace", "Statements": ["DO 1"]}, "Notes": []
          }]
        }
        """);

    private static void AssertComesBack<T>(string stored)
    {
        var written = JsonNode.Parse(StoredJson.Write(StoredJson.Read<T>(Encoding.UTF8.GetBytes(stored))));
        Assert.True(JsonNode.DeepEquals(JsonNode.Parse(stored), written), written!.ToJsonString());
    }
}
