using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;

namespace BinlogBus.Coordinator.Groups;

/// <summary>A target database comes with its first source database and goes, if it is empty, with its last.</summary>
internal static class Databases
{
    /// <summary>The target refused to create the database, and the task has since stopped sending it there.</summary>
    public static bool IsGivenUp(Cohort cohort) => cohort.First is
    {
        Target.IsDatabase: true,
        Refusal: not null,
        Pending: [{ Kind: ShardChangeKind.Join }, { Kind: ShardChangeKind.Leave, Filtered: true }],
    };

    public static bool Decide(Round round, List<Cohort> cohorts)
    {
        if (cohorts.OrderBy(cohort => cohort.Leaves).FirstOrDefault() is not { } cohort) return false;
        var (group, defaults) = (round.Group, cohort.Next.Database ?? new());
        var members = group.MemberCount + (cohort.Shape is null ? cohort.Keys.Count : 0);
        TargetChange? change = (cohort.Handling, cohort.Next.Kind) switch
        {
            (Handling.Replaced, _) => new TargetChange.RunStatements(cohort.Standing.Order.Statements),
            (Handling.Skipped, _) => null,
            (_, ShardChangeKind.Join) when group.Members.IsEmpty && !IsGivenUp(cohort) =>
                new TargetChange.CreateDatabase(defaults.Charset, defaults.Collation),
            (_, ShardChangeKind.Alter) when !group.Merged => new TargetChange.AlterDatabase(defaults.Charset, defaults.Collation),
            (_, ShardChangeKind.Leave) when members == cohort.Keys.Count && cohort.Shape is not null =>
                new TargetChange.DropDatabaseIfEmpty(),
            _ => null,
        };
        var ignored = change is null && cohort is { Handling: Handling.Run, Next.Kind: not ShardChangeKind.Join };
        var move = new Move([.. cohort.Keys], cohort.Leaves ? null : Shape.Empty, 1)
        {
            Note = ignored
                ? $"Other databases go to {group.Target} too, so this was not run: {Wording.Statement(cohort.Next)}"
                : null,
        };
        Works.Begin(round.Draft,
            new(change is null ? []
                : [new(group.Target, change)], [move], null)
            { Merges = members > 1, Handling = cohort.Handling });
        return true;
    }
}
