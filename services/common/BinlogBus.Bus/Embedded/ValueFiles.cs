using System.Globalization;
using System.IO.Hashing;
using Microsoft.Win32.SafeHandles;

namespace BinlogBus.Bus.Embedded;

/// <summary>Where a value lies. The file is named after the offset of the first record in it.</summary>
internal readonly record struct ValuePlace(long File, long Position, int Length, long Checksum);

/// <summary>
/// A topic's large values, appended to plain files: inside SQLite each would be written twice. The files are not
/// synced, so after a power cut a value may fail its checksum. It then counts as lost. The caller locks all but reads.
/// </summary>
internal sealed class ValueFiles : IDisposable
{
    private const long FileBytes = 16 << 20;

    private readonly string _directory;
    private readonly List<long> _files = [];
    private SafeFileHandle? _open;
    private long _length;

    // No record at or after this offset has a value here.
    private long _endOffset;

    public ValueFiles(string directory, long endOffset)
    {
        (_directory, _endOffset) = (directory, endOffset);
        foreach (var path in Directory.Exists(directory) ? Directory.GetFiles(directory) : [])
        {
            if (!long.TryParse(Path.GetFileName(path), NumberStyles.None, CultureInfo.InvariantCulture, out var file))
                continue;
            if (file < endOffset)
                _files.Add(file);
            else
                File.Delete(path);
        }

        _files.Sort();
    }

    public ValuePlace Append(long offset, ReadOnlySpan<byte> value)
    {
        if (_open is null || _length >= FileBytes)
        {
            Dispose();
            Directory.CreateDirectory(_directory);
            _open = File.OpenHandle(PathOf(offset), FileMode.Create, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);
            _length = 0;
            _files.Remove(offset);
            _files.Add(offset);
        }

        RandomAccess.Write(_open, value, _length);
        var place = new ValuePlace(_files[^1], _length, value.Length, (long)XxHash3.HashToUInt64(value));
        _length += value.Length;
        _endOffset = offset + 1;
        return place;
    }

    /// <summary>Null if the value was trimmed or is damaged.</summary>
    public byte[]? Read(ValuePlace place)
    {
        try
        {
            using var file = File.OpenHandle(PathOf(place.File), share: FileShare.ReadWrite | FileShare.Delete);
            var value = GC.AllocateUninitializedArray<byte>(place.Length);
            for (var done = 0; done < value.Length;)
            {
                var read = RandomAccess.Read(file, value.AsSpan(done), place.Position + done);
                if (read == 0)
                    return null;
                done += read;
            }

            return (long)XxHash3.HashToUInt64(value) == place.Checksum ? value : null;
        }
        catch (IOException missing) when (missing is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    public void Trim(long before)
    {
        while (_files.Count > 0 && (_files.Count > 1 ? _files[1] : _endOffset) <= before)
        {
            if (_files.Count == 1)
                Dispose();
            File.Delete(PathOf(_files[0]));
            _files.RemoveAt(0);
        }
    }

    public void Dispose()
    {
        _open?.Dispose();
        _open = null;
    }

    private string PathOf(long file) => Path.Combine(_directory, file.ToString("D19", CultureInfo.InvariantCulture));
}
