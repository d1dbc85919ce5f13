using System.Reflection;

namespace BinlogBus.EndToEnd.Tests.Runner;

/// <summary>Marks a static method of a <see cref="ScenarioRun"/> and, if it wants it, the rest of the step's line.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class StepAttribute(string verb) : Attribute
{
    public string Verb => verb;
}

/// <summary>Finds the method behind each verb.</summary>
internal static class StepTable
{
    private static readonly Dictionary<string, MethodInfo> Methods = typeof(StepTable).Assembly.GetTypes()
        .SelectMany(type => type.GetMethods(BindingFlags.Public | BindingFlags.Static))
        .Where(method => method.IsDefined(typeof(StepAttribute)))
        .ToDictionary(method => method.GetCustomAttribute<StepAttribute>()!.Verb);

    public static IReadOnlyCollection<string> Verbs { get; } = [.. Methods.Keys.Where(verb => verb != Step.Sql)];

    public static Task RunAsync(ScenarioRun run, Step step)
    {
        var method = Methods[step.Verb];
        object[] arguments = method.GetParameters().Length == 2 ? [run, step.Argument]
            : step.Argument.Length == 0 ? [run]
            : throw new FormatException($"{step.Verb} takes no argument.");
        return method.Invoke(null, BindingFlags.DoNotWrapExceptions, null, arguments, null) as Task ?? Task.CompletedTask;
    }
}
