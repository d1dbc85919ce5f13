using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

/// <summary>Checks names that end up in SQL, topics, URLs and status lines.</summary>
internal static class Names
{
    public const int MaxSourceId = 32;
    public const int MaxIdentifier = 64;

    /// <summary>A task's or a source's name.</summary>
    public static string Read(Section section, string key, string meaning, int maxLength)
    {
        var name = section.Required(key, meaning);
        if (name.Length > maxLength || name.Any(c => char.IsControl(c) || char.IsSurrogate(c) || c is '/' or '\\')
            || name != name.Trim() || name is "." or "..")
        {
            section.Fault(
                key,
                $"'{key}' may have up to {maxLength} characters, with no slash, emoji, "
                + "control character or space at either end.");
        }

        return name;
    }

    /// <summary>The name of a database, table or column in the target.</summary>
    public static string? Identifier(Section section, string key, string? requiredAs = null)
    {
        var name = requiredAs is null ? section.Text(key) : section.Required(key, requiredAs);
        if (name is not null
            && (name.Length > MaxIdentifier || name.EndsWith(' ') || name.Any(c => c == '\0' || char.IsSurrogate(c))))
        {
            section.Fault(
                key,
                $"'{key}' is not a name that MySQL takes: up to {MaxIdentifier} characters, with no emoji or space at the end.");
        }

        return name;
    }
}
