using BinlogBus.Schema;

namespace BinlogBus.Tasks.Tests;

/// <summary>Small files to vary.</summary>
internal static class Sample
{
    public const string Head = """
        name: t
        task-mode: all
        target-database: {host: 127.0.0.1, user: root}

        """;

    public static SecretKey Key { get; } = new([.. Enumerable.Range(0, 32).Select(i => (byte)i)]);

    /// <summary>A task with one instance. <paramref name="rest"/> starts on line 5.</summary>
    public static string Task(string rest = "", string instance = "") =>
        $"{Head}mysql-instances: [{{source-id: s1, {instance}}}]\n{rest}\n";

    public static string Source(string from = "", string rest = "") =>
        $"source-id: s1\nfrom: {{host: db, user: u, {from}}}\n{rest}\n";

    public static TaskRules Rules(string rest = "", string instance = "") =>
        TaskFile.Parse(Task(rest, instance), Key).Instances[0].Rules;

    public static IReadOnlyList<ConfigNote> Faults(string yaml) =>
        Assert.Throws<ConfigException>(() => TaskFile.Parse(yaml, Key)).Faults;

    public static TableName Name(string text) => text.Split('.') is [var schema, var table]
        ? new(schema, table)
        : TableName.Database(text);
}

internal sealed class Folder : IDisposable
{
    public string Path { get; } = Directory.CreateTempSubdirectory("binlogbus-").FullName;

    public string Write(string name, string text) => Write(name, System.Text.Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        var path = System.IO.Path.Combine(Path, name);
        File.WriteAllBytes(path, bytes);
        return path;
    }

    public void Dispose() => Directory.Delete(Path, recursive: true);
}
