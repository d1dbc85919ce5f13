using System.Globalization;
using System.Text;

namespace BinlogBus.Bus.Kafka;

/// <summary>One Kafka record's place in a message that is too large for one. Its header reads <c>ID/INDEX/COUNT</c>.</summary>
internal readonly record struct Fragment(ulong Message, int Index, int Count)
{
    public const string Header = "binlogbus-fragment";
    public const int Bytes = 640 << 10;

    /// <summary>Just under the 2 GiB that Protobuf and an array can hold.</summary>
    public const int MaxCount = 3276;

    public bool IsLast => Index == Count - 1;

    public static Fragment? Parse(ReadOnlySpan<byte> header) =>
        Encoding.ASCII.GetString(header).Split('/') is [var id, var indexText, var countText]
        && ulong.TryParse(id, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out var message)
        && int.TryParse(indexText, NumberStyles.None, CultureInfo.InvariantCulture, out var index)
        && int.TryParse(countText, NumberStyles.None, CultureInfo.InvariantCulture, out var count)
        && index < count && count <= MaxCount
            ? new Fragment(message, index, count)
            : null;

    public byte[] ToHeader() => Encoding.ASCII.GetBytes(string.Create(CultureInfo.InvariantCulture, $"{Message:x16}/{Index}/{Count}"));
}
