using System.Globalization;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace BinlogBus.Tasks.Yaml;

/// <summary>Writes nodes as YAML that reads back to the same values.</summary>
internal static class YamlWriter
{
    public static string Write(YamlMap root)
    {
        using var text = new StringWriter(CultureInfo.InvariantCulture) { NewLine = "\n" };
        var emitter = new Emitter(text);
        emitter.Emit(new StreamStart());
        emitter.Emit(new DocumentStart());
        Emit(emitter, root);
        emitter.Emit(new DocumentEnd(isImplicit: true));
        emitter.Emit(new StreamEnd());
        return text.ToString();
    }

    private static void Emit(Emitter emitter, YamlNode node)
    {
        switch (node)
        {
            case YamlScalar scalar:
                emitter.Emit(scalar.IsNull ? new Scalar("null") : Text(scalar.Text, scalar.Plain));
                break;
            case YamlList list:
                emitter.Emit(new SequenceStart(default, default, isImplicit: true, SequenceStyle.Block));
                foreach (var item in list.Items) Emit(emitter, item);
                emitter.Emit(new SequenceEnd());
                break;
            case YamlMap map:
                emitter.Emit(new MappingStart());
                foreach (var (key, entry) in map.Entries)
                {
                    emitter.Emit(Text(key, plain: true));
                    Emit(emitter, entry.Value);
                }

                emitter.Emit(new MappingEnd());
                break;
        }
    }

    private static Scalar Text(string text, bool plain)
    {
        plain &= text.Length > 0 && text[0] != '-' && text.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_' or '.');
        return new Scalar(default, default, text, plain ? ScalarStyle.Plain : ScalarStyle.DoubleQuoted, true, true);
    }
}
