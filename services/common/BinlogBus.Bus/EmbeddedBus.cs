using System.Runtime.CompilerServices;
using BinlogBus.Bus.Embedded;
using BinlogBus.Contracts;
using Google.Protobuf;
using Microsoft.Data.Sqlite;

namespace BinlogBus.Bus;

/// <summary>
/// The bus of one process, kept in a directory. Config is synced to disk, and rows survive the process. Control and
/// status records, which their senders repeat, stay in memory, so a full disk can still be reported.
/// </summary>
public sealed class EmbeddedBus : IBus
{
    private readonly Lock _gate = new();
    private readonly Dictionary<string, TopicLog> _logs = [];
    private readonly List<StoredTopic> _stored = [];
    private readonly string _directory;
    private readonly FileStream _claim;

    private EmbeddedBus(string directory, Topics topics, FileStream claim, RecordIndex index) =>
        (_directory, Topics, _claim, Index) = (directory, topics, claim, index);

    public Topics Topics { get; }

    internal RecordIndex Index { get; }

    /// <exception cref="BusException">The directory is in use, cannot be written, or was written by a later release.</exception>
    public static EmbeddedBus Open(string dataDirectory, Topics topics)
    {
        var directory = Path.GetFullPath(dataDirectory);
        var claim = Claim(directory);
        try
        {
            return new EmbeddedBus(directory, topics, claim, new RecordIndex(Path.Combine(directory, "bus.db")));
        }
        catch (SqliteException error)
        {
            claim.Dispose();
            throw StoredTopic.IsDiskFull(error)
                ? new BusFullException(directory, error)
                : new BusException(
                    $"Cannot read the bus in {directory}: {error.Message} "
                        + "Progress is kept in the target, so you can start again with an empty --data-dir.",
                    error);
        }
        catch
        {
            claim.Dispose();
            throw;
        }
    }

    public Task<OffsetRange> PublishAsync(Topic topic, IMessage? message, Envelope envelope, CancellationToken cancellation)
    {
        if (cancellation.IsCancellationRequested)
            return Task.FromCanceled<OffsetRange>(cancellation);
        var value = GC.AllocateUninitializedArray<byte>(message?.CalculateSize() ?? 0);
        message?.WriteTo(value.AsSpan());
        try
        {
            return Task.FromResult(LogOf(topic).Append(envelope.Key, value));
        }
        catch (BusException error)
        {
            return Task.FromException<OffsetRange>(error);
        }
    }

    public IBusReader Read(Topic topic, long offset)
    {
        var reader = new LogReader(LogOf(topic));
        reader.Seek(offset);
        return reader;
    }

    public Task<OffsetRange> GetOffsetsAsync(Topic topic, CancellationToken cancellation) => Task.FromResult(LogOf(topic).Offsets);

    public Task TrimAsync(Topic topic, long before, CancellationToken cancellation)
    {
        LogOf(topic).Trim(before);
        return Task.CompletedTask;
    }

    public async IAsyncEnumerable<WorkShare> ShareWorkAsync(
        string role, [EnumeratorCancellation] CancellationToken cancellation, Func<bool>? isWorkUnattended = null)
    {
        yield return new WorkShare(1, new HashSet<int> { 0 });
        await Task.Delay(Timeout.Infinite, cancellation);
    }

    public ValueTask DisposeAsync()
    {
        lock (_gate)
        {
            _stored.ForEach(topic => topic.Dispose());
            Index.Dispose();
            _claim.Dispose();
        }

        return ValueTask.CompletedTask;
    }

    private static FileStream Claim(string directory)
    {
        var path = Path.Combine(directory, "lock");
        try
        {
            // The directory holds the users' rows.
            if (OperatingSystem.IsWindows())
                Directory.CreateDirectory(directory);
            else
                Directory.CreateDirectory(directory, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (File.Exists(path))
        {
            throw new BusException($"Another binlogbus is using {directory}. Stop it, or give this one another --data-dir.", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BusException($"Cannot use {directory}: {error.Message} Give a --data-dir that can be written.", error);
        }
    }

    private TopicLog LogOf(Topic topic)
    {
        lock (_gate)
        {
            if (_logs.TryGetValue(topic.Name, out var log))
                return log;
            var stored = topic.Kind == TopicKind.Control || topic == Topics.Status ? null : new StoredTopic(Index, _directory, topic);
            if (stored is not null)
                _stored.Add(stored);
            return _logs[topic.Name] = new TopicLog(topic.Kind, stored);
        }
    }
}
