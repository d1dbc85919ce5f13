using System.Text.Json.Serialization;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Execution;

/// <summary>
/// What is to happen to one target table or database, in the source's terms. It is stored as JSON.
/// The parents of foreign keys must already carry their target names.
/// </summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "change")]
[JsonDerivedType(typeof(CreateDatabase), "create-database")]
[JsonDerivedType(typeof(AlterDatabase), "alter-database")]
[JsonDerivedType(typeof(DropDatabaseIfEmpty), "drop-database-if-empty")]
[JsonDerivedType(typeof(EnsureTable), "ensure-table")]
[JsonDerivedType(typeof(AlterTable), "alter-table")]
[JsonDerivedType(typeof(TruncateTable), "truncate-table")]
[JsonDerivedType(typeof(DropTable), "drop-table")]
[JsonDerivedType(typeof(RenameTable), "rename-table")]
[JsonDerivedType(typeof(RunStatements), "run-statements")]
internal abstract record TargetChange
{
    /// <summary>A database that exists is left as it is. An empty charset means the server's default.</summary>
    public sealed record CreateDatabase(string Charset, string Collation) : TargetChange;

    public sealed record AlterDatabase(string Charset, string Collation) : TargetChange;

    public sealed record DropDatabaseIfEmpty : TargetChange;

    /// <summary>Creates the table, and its database if need be. <see cref="TargetPlan.Origin"/> says what was found.</summary>
    public sealed record EnsureTable(Table Table) : TargetChange
    {
        /// <summary>If this table exists and the target name is free, it is renamed to the target name instead.</summary>
        public TableName? Parked { get; init; }

        /// <summary>The NOT NULL columns whose defaults stand in for the values of shards that lack them.</summary>
        public ValueList<string> StandIns { get; init; } = [];
    }

    /// <summary>Applies the difference between two definitions to the table that the target really has.</summary>
    /// <param name="Before">The definition that the target is taken to have.</param>
    /// <param name="After">The definition that it is to have.</param>
    /// <param name="ColumnOrigins">For each column of <paramref name="After"/>: its old name, or "" if it is new.</param>
    /// <param name="IndexOrigins">For each index of <paramref name="After"/>: its old name, or "" if it is new.</param>
    public sealed record AlterTable(Table Before, Table After, ValueList<string> ColumnOrigins, ValueList<string> IndexOrigins)
        : TargetChange
    {
        /// <summary>The source statement's time, zone and sql_mode. Without it: now, UTC and strict.</summary>
        public StatementSession? Session { get; init; }

        /// <summary>
        /// Every shard of the table makes this change at once and waits for it, and the caller honours
        /// <see cref="TargetPlan.NeedsCopy"/>. Otherwise a change that needs a copy is refused.
        /// </summary>
        public bool Lockstep { get; init; }

        /// <summary>The <see cref="EnsureTable.StandIns"/> of <see cref="Before"/>.</summary>
        public ValueList<string> StandInsBefore { get; init; } = [];

        public ValueList<string> StandInsAfter { get; init; } = [];

        /// <summary>
        /// Nullable columns of <see cref="Before"/> that some shards now add, whose old rows took a default that the target may lack.
        /// The caller honours <see cref="TargetPlan.NeedsCopy"/> for those shards.
        /// </summary>
        public ValueList<string> CaughtUp { get; init; } = [];

        /// <summary>Partitions of <see cref="Before"/> whose rows go. Leave it empty for a merged table.</summary>
        public ValueList<string> EmptiedPartitions { get; init; } = [];
    }

    /// <summary>Nothing happens if the table is not there.</summary>
    public sealed record TruncateTable : TargetChange;

    /// <summary>Nothing happens if the table is not there.</summary>
    public sealed record DropTable : TargetChange;

    /// <summary>Renames or parks the table. Nothing happens if it is not there; a name that is taken is a refusal.</summary>
    public sealed record RenameTable(TableName To) : TargetChange;

    /// <summary>A user's own statements, run in order with the target's database as the default.</summary>
    public sealed record RunStatements(ValueList<string> Statements) : TargetChange;
}
