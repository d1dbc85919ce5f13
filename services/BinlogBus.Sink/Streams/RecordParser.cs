using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using Google.Protobuf;

namespace BinlogBus.Sink.Streams;

/// <summary>Rows are most of a binlog record, and Protobuf would copy them. This has it read the record around them.</summary>
internal static class RecordParser
{
    /// <summary>Null for bytes that are no record. Its rows are a part of the given bytes.</summary>
    public static BinlogRecord? ParseOrNull(BusRecord arrived, Topic topic)
    {
        var bytes = arrived.Value;
        if (FindRows(bytes.Span) is not var (tag, start, end)) return arrived.ParseOrNull(topic, BinlogRecord.Parser);
        if ((arrived with { Value = bytes[..tag] }).ParseOrNull(topic, BinlogRecord.Parser) is not { } record) return null;
        try
        {
            record.Rows = UnsafeByteOperations.UnsafeWrap(bytes[start..end]);
            record.MergeFrom(bytes.Span[end..]);
            return record;
        }
        catch (InvalidProtocolBufferException)
        {
            return null;
        }
    }

    // Null also where anything is unusual, which is left to Protobuf.
    private static (int Tag, int Start, int End)? FindRows(ReadOnlySpan<byte> bytes)
    {
        for (var at = 0; at < bytes.Length;)
        {
            var field = at;
            if (ReadNumber(bytes, ref at) is not { } tag || ReadNumber(bytes, ref at) is not { } number) return null;
            var type = WireFormat.GetTagWireType(tag);
            if (type == WireFormat.WireType.Varint) continue;
            if (type != WireFormat.WireType.LengthDelimited || number > bytes.Length - at) return null;
            if (WireFormat.GetTagFieldNumber(tag) == BinlogRecord.RowsFieldNumber) return (field, at, at + (int)number);
            at += (int)number;
        }

        return null;
    }

    private static uint? ReadNumber(ReadOnlySpan<byte> bytes, ref int at)
    {
        var number = 0u;
        for (var shift = 0; shift < 28 && at < bytes.Length; shift += 7)
        {
            var part = bytes[at++];
            number |= (part & 0x7Fu) << shift;
            if (part < 0x80) return number;
        }

        return null;
    }
}
