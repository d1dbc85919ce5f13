using BinlogBus.Schema;

namespace BinlogBus.Testing;

/// <summary>Targets to plan for without a server.</summary>
public static class KnownDialects
{
    /// <summary>With every collation that TiDB 8.5 lists.</summary>
    public static TargetDialect TiDb { get; } = Of(
        "8.0.11-TiDB-v8.5.0",
        "binary ascii_bin latin1_bin gbk_bin gbk_chinese_ci utf8_bin utf8_general_ci utf8_unicode_ci utf8mb4_bin utf8mb4_general_ci "
        + "utf8mb4_unicode_ci utf8mb4_0900_ai_ci utf8mb4_0900_bin");

    /// <summary>With a few of its collations.</summary>
    public static TargetDialect MySql { get; } = Of(
        "9.7.0", "latin1_swedish_ci utf8mb4_bin utf8mb4_general_ci utf8mb4_unicode_ci utf8mb4_0900_ai_ci utf8mb4_0900_bin");

    /// <summary>With a few of its collations.</summary>
    public static TargetDialect MariaDb { get; } = Of(
        "10.11.0-MariaDB", "latin1_swedish_ci utf8mb4_bin utf8mb4_nopad_bin utf8mb4_general_ci utf8mb4_uca1400_nopad_ai_ci");

    private static TargetDialect Of(string version, string collations) => new(ServerTraits.Parse(version), collations.Split(' '));
}
