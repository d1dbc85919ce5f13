using System.Text;
using BinlogBus.Contracts;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Tests;

internal static class Sample
{
    /// <param name="task">Further keys of the task file, in flow style.</param>
    /// <param name="instance">Further keys of its one instance.</param>
    public static SourceRules Rules(string name = "t", ServerEndpoint? target = null, string task = "", string instance = "")
    {
        var key = new SecretKey(new byte[SecretKey.Length]);
        var yaml = $$"""
            {name: {{name}}, task-mode: all, target-database: {host: 127.0.0.1, port: 4000, user: root},
             mysql-instances: [{source-id: s1, {{instance}}}], {{task}}}
            """;
        var settings = TaskFile.Read(yaml, key).Settings;
        settings = settings with { Target = target ?? settings.Target };
        return new SourceRules(settings, settings.Instances[0], new SourceSettings("s1", settings.Target));
    }

    public static Bookmark At(int offset) =>
        new() { Point = new StreamPoint { Position = new Position(1, (ulong)offset, 0).ToMessage() } };

    public static byte[] Images(params IEnumerable<string?[]?> rows)
    {
        var writer = new RowWriter();
        foreach (var value in rows.SelectMany(row => row ?? []))
        {
            if (value is null) writer.WriteNull();
            else writer.WriteValue(Encoding.UTF8.GetBytes(value));
        }

        return writer.Written.ToArray();
    }
}

/// <summary>A row change as text. One side is null for an insert or a delete.</summary>
internal sealed record Change(string?[]? Before, string?[]? After)
{
    public static Change Insert(params string?[] row) => new(null, row);

    public static Change Delete(params string?[] row) => new(row, null);
}
