using System.Globalization;
using System.Text;

namespace BinlogBus.Coordinator.Api;

/// <summary>Builds a page in Prometheus's text format.</summary>
public sealed class MetricsText
{
    public const string ContentType = "text/plain; version=0.0.4; charset=utf-8";

    private readonly StringBuilder _text = new();

    public static string Labels(params (string Name, string Value)[] labels) =>
        $"{{{string.Join(',', labels.Select(label => $"{label.Name}=\"{Escape(label.Value)}\""))}}}";

    /// <summary>A counter if its name ends in <c>_total</c>, else a gauge. A sample with no value is left out.</summary>
    public void Add(string name, string help, params IEnumerable<(string Labels, double? Value)> samples)
    {
        var type = name.EndsWith("_total", StringComparison.Ordinal) ? "counter" : "gauge";
        _text.Append(CultureInfo.InvariantCulture, $"# HELP {name} {help}\n# TYPE {name} {type}\n");
        foreach (var (labels, value) in samples.Where(sample => sample.Value is not null))
            _text.Append(CultureInfo.InvariantCulture, $"{name}{labels} {value}\n");
    }

    public override string ToString() => _text.ToString();

    private static string Escape(string value) => value
        .Replace("\\", "\\\\", StringComparison.Ordinal)
        .Replace("\"", "\\\"", StringComparison.Ordinal)
        .Replace("\n", "\\n", StringComparison.Ordinal);
}
