using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Copies;
using BinlogBus.Sink.Progress;
using BinlogBus.Tasks;
using BinlogBus.Testing;

namespace BinlogBus.Sink.Tests;

/// <summary>The table has no key, which would hide a chunk that is loaded twice.</summary>
public sealed class LoadSharingTests : IAsyncLifetime
{
    private readonly CancellationTokenSource _patience = new(TimeSpan.FromSeconds(120));
    private CopyRig _rig = null!;
    private ServiceContext _helper = null!;
    private IAsyncEnumerable<LoadShare> _shares = null!;

    private CancellationToken Patience => _patience.Token;

    private LoadSharing Sharing => new(_rig.Context, _rig.Rules, _rig.Sink.Target, () => 1);

    public async ValueTask InitializeAsync()
    {
        _rig = await CopyRig.StartAsync("(n INT)");
        _helper = _rig.Context with { Worker = "helper" };
        _shares = await _rig.Bus.FollowAsync(_rig.Bus.Topics.Loads, LoadShare.Parser, Patience);
        await _helper.PublishStatusAsync(new StatusRecord { Member = new() { Role = SinkService.Role } }, Patience);
        await _rig.Context.Status.CatchUpAsync(Patience);
    }

    public async ValueTask DisposeAsync()
    {
        if (_rig is not null) await _rig.DisposeAsync();
        _patience.Dispose();
    }

    [Fact]
    public async Task A_helper_loads_its_stretch_and_the_owner_the_rest()
    {
        await ConfigureAsync();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Patience);
        var helping = LoadHelper.RunAsync(_helper, stop.Token);

        Assert.Equal(new OffsetRange(0, 8), await Sharing.OfferAsync([await _rig.NewJobAsync()], Patience));
        while ((await _rig.LoadedAsync()).Count < 8) await Task.Delay(20, Patience);
        Assert.Equal(Enumerable.Range(8, 8), await _rig.LoadedAsync());

        await RequireWholeAsync(LoadAsOwnerAsync());
        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => helping);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task The_owner_finishes_what_a_helper_left_in_the_middle_of_a_chunk(bool isFrozen)
    {
        await using var gate = await HoldChunkAsync(0);
        var loading = LoadAsOwnerAsync();
        var share = await _shares.FirstAsync(Patience);
        await using var helper = TargetOf(share);
        await LoadAsync(helper, 8, 10);
        var lane = helper.LoadLanes[0];
        helper.Store.Begin(lane, null);
        helper.Store.AddMarks(lane, _rig.Seal.CopyId, [([0, 0, 0, 10], 1)]);
        await lane.SendAsync(Patience);
        var connection = await lane.ConnectAsync(Patience);

        // The server ends a silent transaction by itself. This only makes that sooner.
        Assert.Equal("8", (await connection.QueryTextAsync("SELECT @@wait_timeout", Patience))[0][0]);
        await connection.ExecuteAsync($"INSERT INTO {_rig.Sink.Table} VALUES (10); SET wait_timeout=1", Patience);
        if (!isFrozen) await lane.DisposeAsync();
        await gate.ExecuteAsync("ROLLBACK");

        await RequireWholeAsync(loading);
        if (isFrozen) await Assert.ThrowsAsync<ConnectionException>(() => lane.CommitAsync(default, merge: false, Patience));

        // Without the marks, only its lanes' epoch keeps a late helper out.
        await _rig.Sink.Target.Store.SweepMarksAsync(_rig.Sink.Target.Control, Patience);
        await using var woken = TargetOf(share);
        await Assert.ThrowsAsync<FencedException>(() => LoadAsync(woken, 10, 16));
    }

    [Fact]
    public async Task A_new_owner_shuts_out_the_old_one_and_its_helper_and_loads_the_rest()
    {
        await using var old = _rig.Sink.Target;
        await Sharing.OfferAsync([await _rig.NewJobAsync()], Patience);
        await using var helper = TargetOf(await _shares.FirstAsync(Patience));
        await Task.WhenAll(LoadAsync(old, 0, 3), LoadAsync(helper, 8, 11));

        await _rig.Sink.RestartAsync();

        await using var woken = new Target(_rig.Rules, old.Store);
        await Assert.ThrowsAsync<FencedException>(() => LoadAsync(woken, 3, 8));
        await Assert.ThrowsAsync<FencedException>(() => LoadAsync(helper, 11, 16));
        Assert.Equal([0, 1, 2, 8, 9, 10], await _rig.LoadedAsync());
        await RequireWholeAsync(LoadAsOwnerAsync());
    }

    private async Task<LoadJob> LoadAsOwnerAsync()
    {
        var job = await _rig.NewJobAsync();
        await _rig.RoundOf(_rig.Sink.Target, job).RunAsync(Sharing, Patience);
        return job;
    }

    private async Task LoadAsync(Target target, int first, int end) =>
        await _rig.RoundOf(target, await _rig.NewJobAsync()).LoadAsync(new OffsetRange(first, end), Patience);

    private async Task RequireWholeAsync(Task<LoadJob> loading)
    {
        var job = await loading;
        Assert.Equal((true, CopyRig.Chunks), (job.IsLoaded, (int)job.RowsLoaded));
        Assert.Equal(Enumerable.Range(0, CopyRig.Chunks), await _rig.LoadedAsync());
    }

    private Target TargetOf(LoadShare share) => new(
        _rig.Rules, new ProgressStore(_rig.Rules.Task.MetaSchema, share.Task, share.Source) { Epoch = share.Epoch }, (int)share.FirstLane);

    /// <summary>Whoever loads the chunk waits until this session rolls back.</summary>
    private async Task<TestSession> HoldChunkAsync(int chunk)
    {
        var session = await _rig.Sink.Server.OpenSessionAsync();
        await session.ExecuteAsync($"""
            BEGIN;
            INSERT INTO {_rig.Rules.Task.MetaSchema}.binlogbus_copy_mark
            VALUES ('{_rig.Sink.Name}', 's1', 1, {_rig.Seal.CopyId}, x'{chunk:x8}', 0)
            """);
        return session;
    }

    private async Task ConfigureAsync()
    {
        var (name, key, (host, port, user, password)) = (_rig.Sink.Name, new SecretKey(_helper.SecretKey), _rig.Sink.Server.Endpoint);
        var server = $$"""{host: {{host}}, port: {{port}}, user: {{user}}, password: "{{password}}"}""";
        var task = TaskFile.Read(
            $$"""{name: {{name}}, task-mode: all, target-database: {{server}}, mysql-instances: [{source-id: s1}]}""", key);
        var source = SourceFile.Read($"source-id: s1\nfrom: {server}", key);
        await _helper.Config.PutAsync(new SourceEntry { Id = "s1", Yaml = source.SealedYaml }, Patience);
        await _helper.Config.PutAsync(new TaskEntry { Name = name, Generation = 1, Yaml = task.SealedYaml }, Patience);
    }
}
