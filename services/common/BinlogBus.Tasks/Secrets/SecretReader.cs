using System.Buffers.Text;
using System.Text;
using System.Text.RegularExpressions;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Secrets;

/// <summary>Opens a file's secrets, and rewrites each in place so that the file stands alone.</summary>
/// <param name="key">Null where the installation's key is not at hand.</param>
/// <param name="local">Null for text that came from another machine, which must not read this one's secrets.</param>
internal sealed partial class SecretReader(SecretKey? key, LocalAccess? local)
{
    public const string DmKeyFileVariable = "BINLOGBUS_DM_KEY_FILE";

    // Marks a secret that is already resolved, whatever it looks like.
    private const string UnsealedPrefix = "binlogbus:base64:";

    public bool Seals { get; init; } = true;

    public string Password(Section section)
    {
        var written = section.Text("password");
        var file = section.Text("password-file");
        if (written is not null && file is not null)
        {
            section.Fault("password-file", "Set 'password' or 'password-file', not both.");
        }

        string? password;
        if (file is not null)
        {
            password = Open(section, "password-file", ReadFile(section, "password-file", file)?.TrimEnd('\r', '\n') ?? "");
        }
        else if (written is not null && VariableReference().Match(written) is { Success: true } reference)
        {
            password = Open(section, "password", ReadVariable(section, reference.Groups[1].Value) ?? "");
        }
        else
        {
            password = DmPassword.Recognize(written ?? "") is { } encrypted
                ? OpenDm(section, encrypted, written!)
                : Open(section, "password", written ?? "");
        }

        section.Rewrite("password-file", null);
        if (password is not null) section.Rewrite("password", password.Length == 0 ? "" : Close(password));
        return password ?? "";
    }

    /// <summary>A TLS file, named by <paramref name="name"/> or held by that key with <c>-base64</c> or <c>-pem</c> added.</summary>
    public string? Pem(Section section, string name, bool secret)
    {
        var (inline, encoded, file) = (section.Text($"{name}-pem"), section.Text($"{name}-base64"), section.Text(name));
        var pem = inline is not null ? Open(section, $"{name}-pem", inline)
            : encoded is not null ? Decode(section, $"{name}-base64", encoded)
            : file is not null ? ReadFile(section, name, file)
            : null;
        if (pem is null) return inline ?? encoded ?? file;
        if (!pem.Contains("-----BEGIN ", StringComparison.Ordinal))
        {
            section.Fault(name, $"'{name}' is not in PEM form: it has no -----BEGIN line. Convert it with openssl.");
        }

        section.Rewrite(name, null);
        section.Rewrite($"{name}-base64", null);
        section.Rewrite($"{name}-pem", secret ? Close(pem) : pem);
        return pem;
    }

    private string Close(string secret) =>
        Seals && key is not null ? key.Encrypt(secret) : UnsealedPrefix + Convert.ToBase64String(Encoding.UTF8.GetBytes(secret));

    // Null if the text stays closed.
    private string? Open(Section section, string name, string text)
    {
        if (text.StartsWith(UnsealedPrefix, StringComparison.Ordinal))
        {
            return Decode(section, name, text[UnsealedPrefix.Length..]);
        }

        if (!SealedForm().IsMatch(text)) return text;
        if (!text.StartsWith(SecretKey.Prefix, StringComparison.Ordinal))
        {
            section.Fault(name, $"'{name}' was sealed by a newer version of BinlogBus. Upgrade this one.");
            return null;
        }

        if (key is null)
        {
            section.Rewrite(name == "password-file" ? "password" : name, text);
            return null;
        }

        if (key.Decrypt(text) is { } secret) return secret;
        section.Fault(
            name,
            $"'{name}' was sealed with another key, or is damaged. Give every BinlogBus process the same {SecretKey.Variable}.");
        return null;
    }

    private string? OpenDm(Section section, DmPassword encrypted, string written)
    {
        SecretKey?[] keys = [ReadDmKey(section), key, DmPassword.FormerKey];

        // A wrong key can give a short text by chance, but seldom one that is all ASCII.
        var found = keys.Select(candidate => candidate?.Decrypt(encrypted)).OfType<string>()
            .OrderBy(text => !Ascii.IsValid(text));
        if (found.FirstOrDefault() is { } password) return password;
        var message = "'password' looks like the output of 'dmctl encrypt', and no key here decrypts it. "
            + $"Set {DmKeyFileVariable} to the path of DM's key file. If it is the password itself, use 'password-file'.";
        if (Seals) section.Fault("password", message);
        else section.Warn("password", message);
        section.Rewrite("password", written);
        return null;
    }

    private SecretKey? ReadDmKey(Section section)
    {
        if (local?.Variable(DmKeyFileVariable) is not { Length: > 0 } path) return null;
        if (ReadFile(section, "password", Path.GetFullPath(path)) is not { } text) return null;
        var dmKey = SecretKey.FromHex(text);
        if (dmKey is null) section.Fault("password", $"The file that {DmKeyFileVariable} names must hold 64 hex digits.");
        return dmKey;
    }

    private string? ReadVariable(Section section, string variable)
    {
        var value = local?.Variable(variable);
        if (local is null) RefuseRemote(section, "password");
        else if (value is null)
            section.Fault("password", $"'password' names the environment variable {variable}, which is not set. Export it.");
        return value;
    }

    private string? ReadFile(Section section, string name, string path)
    {
        try
        {
            if (local is not null) return local.ReadFile(path);
            RefuseRemote(section, name);
        }
        catch (IOException e)
        {
            // A key pasted where its path belongs must not be shown.
            var shown = path.Contains("-----", StringComparison.Ordinal) ? "that path" : Findings.Quote(path);
            section.Fault(name, $"Cannot read {shown} for '{name}'. {(path.Length > 200 ? "Check the path." : e.Message)}");
        }

        return null;
    }

    private static void RefuseRemote(Section section, string name) => section.Fault(
        name,
        $"'{name}' refers to a file or variable, which only the binlogbus command reads. Send the file with it, "
        + "or write the value in.");

    private static string? Decode(Section section, string name, string text)
    {
        if (Base64.IsValid(text)) return Encoding.UTF8.GetString(Convert.FromBase64String(text));
        section.Fault(name, $"'{name}' is not valid Base64.");
        return null;
    }

    [GeneratedRegex(@"\A\$\{([A-Za-z_][A-Za-z0-9_]*)\}\z")]
    private static partial Regex VariableReference();

    [GeneratedRegex(@"\Abinlogbus:v[0-9]+:")]
    private static partial Regex SealedForm();
}
