using BinlogBus.MySql;
using MySqlConnector;

namespace BinlogBus.Testing;

public enum TestFlavor
{
    MariaDb,
    MySql,
}

public enum TestRole
{
    Source,
    Target,
}

/// <summary>A throwaway server on loopback. Sources run at +08:00 and targets at -05:00, so a time-zone slip shows.</summary>
public sealed class TestServer : IAsyncDisposable
{
    public const string User = "bus";
    public const string Password = "p;a's#s w0rd";
    public const string SourceGrants = "SELECT, RELOAD, LOCK TABLES, PROCESS, SHOW VIEW, REPLICATION SLAVE, REPLICATION CLIENT";

    private const string Host = "127.0.0.1";
    private static readonly TimeSpan StartLimit = TimeSpan.FromMinutes(3);
    private static int _serverIds = 100;

    private readonly string? _home;
    private readonly string[] _options = [];
    private ChildProcess? _process;

    private TestServer(TestFlavor flavor, TestRole role, string[] options)
    {
        Flavor = flavor;
        Role = role;
        _options = options;
        _home = Scratch.NewFolder("server");
        Endpoint = new ServerEndpoint(Host, Scratch.FreePort(), User, Password);
        RootEndpoint = Endpoint with { User = "root", Password = "" };
    }

    /// <summary>Stands for a target that somebody else runs.</summary>
    internal TestServer(ServerEndpoint endpoint)
    {
        Flavor = TestFlavor.MySql;
        Role = TestRole.Target;
        Endpoint = RootEndpoint = endpoint;
    }

    /// <summary>Where <c>scripts/get-mysql</c> puts mysqld, mysql and mysqlbinlog.</summary>
    public static string MySqlFolder => ServerInstall.MySqlFolder;

    public TestFlavor Flavor { get; }

    public TestRole Role { get; }

    public int ServerId { get; } = Interlocked.Increment(ref _serverIds);

    /// <summary>The product's account. On a source it has only <see cref="SourceGrants"/>.</summary>
    public ServerEndpoint Endpoint { get; private set; }

    public ServerEndpoint RootEndpoint { get; private set; }

    /// <summary>Holds a source's <c>binlog.NNNNNN</c> files.</summary>
    public string DataDirectory => Path.Combine(Home, "data");

    public bool IsRunning => _home is null || _process is { Exited.IsCompleted: false };

    private string Home => _home ?? throw new InvalidOperationException($"The tests do not run the server at {Endpoint}.");

    private string Socket => Path.Combine(Home, "socket");

    /// <summary>Starts a server, or skips the test if it is not installed. The options override the usual ones.</summary>
    public static async Task<TestServer> StartAsync(TestFlavor flavor, TestRole role, params string[] options)
    {
        var install = ServerInstall.Of(flavor);
        var server = new TestServer(flavor, role, options);
        await install.CopyDataDirectoryAsync(server.DataDirectory);
        await server.ResumeAsync();
        await server.ExecuteAsync($"""
            SET sql_log_bin = 0;
            CREATE USER {User}@'{Host}' IDENTIFIED BY '{MySqlHelper.EscapeString(Password)}';
            GRANT {(role == TestRole.Source ? SourceGrants : "ALL")} ON *.* TO {User}@'{Host}'
            """);
        return server;
    }

    /// <summary>Runs statements as root, in a session of their own.</summary>
    public async Task ExecuteAsync(string sql)
    {
        await using var session = await OpenSessionAsync();
        await session.ExecuteAsync(sql);
    }

    /// <inheritdoc cref="TestSession.QueryAsync"/>
    public async Task<List<string?[]>> QueryAsync(string sql)
    {
        await using var session = await OpenSessionAsync();
        return await session.QueryAsync(sql);
    }

    /// <summary>Opens a session as root. A statement may take so many seconds, or with 0 any time.</summary>
    public async Task<TestSession> OpenSessionAsync(uint statementSeconds = 180)
    {
        var settings = new MySqlConnectionStringBuilder
        {
            Server = _home is null ? RootEndpoint.Host : Socket,
            ConnectionProtocol = _home is null ? MySqlConnectionProtocol.Tcp : MySqlConnectionProtocol.UnixSocket,
            Port = (uint)RootEndpoint.Port,
            UserID = RootEndpoint.User,
            Password = RootEndpoint.Password,
            SslMode = _home is null ? MySqlSslMode.Preferred : MySqlSslMode.None,
            Pooling = false,
            AllowUserVariables = true,
            AllowZeroDateTime = true,
            AllowLoadLocalInfile = true,
            TreatTinyAsBoolean = false,
            IgnoreCommandTransaction = true,
            GuidFormat = MySqlGuidFormat.None,
            ConnectionTimeout = 60,
            DefaultCommandTimeout = statementSeconds,
        };
        var session = new TestSession(new MySqlConnection(settings.ConnectionString));
        await session.Connection.OpenAsync();
        await session.ExecuteAsync("SET time_zone = '+00:00'");
        return session;
    }

    /// <summary>Shuts the server down cleanly and starts it again on the same port.</summary>
    public async Task RestartAsync()
    {
        await StopAsync();
        await ResumeAsync();
    }

    public async Task StopAsync()
    {
        if (_process is not null)
        {
            await _process.SignalAsync("TERM");
            await _process.Exited.WaitAsync(StartLimit);
        }
    }

    public Task KillAsync() => _process?.KillAsync() ?? Task.CompletedTask;

    /// <summary>Starts a stopped server again, on its own port unless it is to take another's place.</summary>
    public async Task ResumeAsync(int? port = null)
    {
        Endpoint = Endpoint with { Port = port ?? Endpoint.Port };
        RootEndpoint = RootEndpoint with { Port = Endpoint.Port };
        var install = ServerInstall.Of(Flavor);
        _process = ChildProcess.Start(
            install.Program, [.. install.BaseOptions, .. UsualOptions(), .. _options], Path.Combine(Home, "server.log"));
        var deadline = DateTime.UtcNow + StartLimit;
        while (!await AnswersAsync())
        {
            if (!IsRunning || DateTime.UtcNow > deadline)
            {
                await KillAsync();
                throw new InvalidOperationException($"{Flavor} did not start:\n{_process.LogTail()}");
            }

            await Task.Delay(100);
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (_process is not null)
        {
            await _process.DisposeAsync();
            _process = null;
            Directory.Delete(Home, recursive: true);
        }
    }

    private async Task<bool> AnswersAsync()
    {
        try
        {
            return File.Exists(Socket) && (await QueryAsync("SELECT 1")).Count == 1;
        }
        catch (MySqlException)
        {
            return false;
        }
    }

    private List<string> UsualOptions()
    {
        var isSource = Role == TestRole.Source;
        List<string> options =
        [
            $"--datadir={DataDirectory}", $"--socket={Socket}", $"--tmpdir={Home}", $"--bind-address={Host}",
            $"--port={Endpoint.Port}", $"--server-id={ServerId}", $"--default-time-zone={(isSource ? "+08:00" : "-05:00")}",
            "--character-set-server=utf8mb4", "--max-allowed-packet=64M", "--max-connections=500",
            "--innodb-buffer-pool-size=128M", "--innodb-flush-log-at-trx-commit=2", "--sync-binlog=0", "--innodb-use-native-aio=0",
        ];
        options.AddRange(isSource ? ["--log-bin=binlog", "--binlog-format=ROW"] : ["--skip-log-bin"]);
        if (Flavor == TestFlavor.MySql)
        {
            options.AddRange(["--mysqlx=OFF", "--secure-file-priv=NULL", "--innodb-flush-method=nosync"]);
            options.AddRange(isSource ? ["--gtid-mode=ON", "--enforce-gtid-consistency=ON"] : []);
        }
        else
        {
            options.AddRange(["--debug-no-sync", "--innodb-flush-method=nosync"]);
        }

        return options;
    }
}
