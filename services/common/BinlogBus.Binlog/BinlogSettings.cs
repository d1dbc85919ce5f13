using System.Globalization;

namespace BinlogBus.Binlog;

/// <summary>One of a source's binlog files, and how long it was when they were listed.</summary>
internal sealed record BinlogFile(string Name, ulong Number, ulong Size);

/// <summary>A source's global settings, as it spells them. A session may have its own.</summary>
public sealed class BinlogSettings
{
    internal const string Query = """
        SHOW GLOBAL VARIABLES WHERE Variable_name IN ('log_bin', 'binlog_format', 'binlog_row_image',
            'gtid_mode', 'server_id', 'server_uuid', 'lower_case_table_names',
            'binlog_expire_logs_seconds', 'expire_logs_days', 'explicit_defaults_for_timestamp', 'system_time_zone')
        """;

    private readonly Dictionary<string, string> _values;

    internal BinlogSettings(List<string?[]> rows) =>
        _values = rows.ToDictionary(row => row[0]!, row => row[1] ?? "", StringComparer.OrdinalIgnoreCase);

    internal bool LogBin => IsOn("log_bin");

    /// <summary>ROW, MIXED or STATEMENT.</summary>
    internal string Format => _values.GetValueOrDefault("binlog_format", "ROW");

    /// <summary>FULL, MINIMAL or NOBLOB.</summary>
    public string RowImage => _values.GetValueOrDefault("binlog_row_image", "FULL");

    /// <summary>MySQL's <c>gtid_mode</c>. Empty for MariaDB, which always has GTIDs.</summary>
    internal string GtidMode => _values.GetValueOrDefault("gtid_mode", "");

    public uint ServerId => (uint)Number("server_id");

    public int LowerCaseTableNames => (int)Number("lower_case_table_names");

    public bool ExplicitDefaultsForTimestamp => IsOn("explicit_defaults_for_timestamp");

    /// <summary>What the time zone SYSTEM stands for, usually as an abbreviation.</summary>
    public string SystemTimeZone => _values.GetValueOrDefault("system_time_zone", "");

    /// <summary>How long files are kept, or null if they do not expire.</summary>
    public TimeSpan? Retention =>
        Number("binlog_expire_logs_seconds") is > 0 and var seconds ? TimeSpan.FromSeconds(seconds)
        : Number("expire_logs_days") is > 0 and var days ? TimeSpan.FromDays(days)
        : null;

    internal string? ServerUuid => _values.GetValueOrDefault("server_uuid");

    private bool IsOn(string name) => _values.GetValueOrDefault(name) is "ON" or "1";

    private double Number(string name) =>
        double.TryParse(_values.GetValueOrDefault(name), CultureInfo.InvariantCulture, out var number) ? number : 0;
}
