using System.Globalization;
using BinlogBus.Contracts;
using Microsoft.Data.Sqlite;

namespace BinlogBus.Bus.Embedded;

/// <summary>A topic on disk: its records in the index, and their large values in files. The caller locks all but reads.</summary>
internal sealed class StoredTopic : IDisposable
{
    private const int InlineBytes = 2048;

    private readonly RecordIndex _index;
    private readonly string _directory;
    private readonly bool _compacted;
    private readonly long _id;
    private readonly ValueFiles _values;

    public StoredTopic(RecordIndex index, string directory, Topic topic)
    {
        (_index, _directory, _compacted) = (index, directory, topic.Kind == TopicKind.Compacted);
        try
        {
            (_id, OffsetsAtOpen) = index.OpenTopic(topic.Name);
        }
        catch (Exception error) when (IsDiskFull(error))
        {
            throw new BusFullException(directory, error);
        }

        _values = new ValueFiles(Path.Combine(directory, "values", _id.ToString(CultureInfo.InvariantCulture)), OffsetsAtOpen.End);
    }

    public OffsetRange OffsetsAtOpen { get; }

    public void Append(BusRecord record)
    {
        try
        {
            if (_compacted)
                _index.ReplaceDurably(_id, record);
            else
                _index.Insert(
                    _id, record, record.Value.Length > InlineBytes ? _values.Append(record.Offset, record.Value.Span) : null);
        }
        catch (Exception error) when (IsDiskFull(error))
        {
            throw new BusFullException(_directory, error);
        }
        catch (Exception error) when (error is IOException or SqliteException or UnauthorizedAccessException)
        {
            throw new BusException($"Cannot write to {_directory}: {error.Message} Check its disk and permissions.", error);
        }
    }

    public BusRecord? Find(long offset)
    {
        while (_index.Find(_id, offset) is var (record, place))
        {
            if (place is null)
                return record;
            if (_values.Read(place.Value) is { } value)
                return record with { Value = value };
            offset = record.End;
        }

        return null;
    }

    public void Trim(long before)
    {
        // Files first: on a full disk that makes the room that the index needs.
        _values.Trim(before);
        try
        {
            _index.Trim(_id, before);
        }
        catch (Exception error) when (IsDiskFull(error))
        {
            throw new BusFullException(_directory, error);
        }
    }

    public void Dispose() => _values.Dispose();

    // SQLITE_FULL; ENOSPC and EDQUOT; Windows' ERROR_DISK_FULL.
    public static bool IsDiskFull(Exception error) =>
        error is SqliteException { SqliteErrorCode: 13 } or IOException { HResult: 28 or 122 or unchecked((int)0x80070070) };
}
