using BinlogBus.Contracts.V1;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Api;

/// <summary>Adds, changes and removes sources.</summary>
internal sealed class SourceVerbs(Installation installation)
{
    public Task<Outcome> PutAsync(LoadedFile<SourceSettings> file, bool replaces, CancellationToken cancellation) =>
        installation.ChangeAsync(
        async () =>
        {
            var id = file.Settings.Id;
            var old = installation.Config.Sources.GetValueOrDefault(id);
            if (old is not null && old.Yaml != file.SealedYaml && !replaces)
                throw ApiException.Refused(
                    $"Source '{id}' exists with other settings. Change it with 'binlogbus operate-source update FILE'.");
            if (old?.Yaml != file.SealedYaml)
            {
                var slot = old?.Slot ?? Slots.Free(installation.Config.Sources.Values.Select(source => source.Slot), 1).Dequeue();
                await installation.Config.PutAsync(new SourceEntry { Id = id, Yaml = file.SealedYaml, Slot = slot }, cancellation);
            }

            var done = old is null ? "was added" : old.Yaml == file.SealedYaml ? "is there already" : "was updated";
            return new Outcome($"Source '{id}' {done}.", [.. file.Warnings.Select(warning => warning.ToString())]);
        },
        cancellation);

    public Task<Outcome> RemoveAsync(string id, CancellationToken cancellation) => installation.ChangeAsync(
        async () =>
        {
            installation.Source(id);
            var users = installation.Config.Tasks.Values.Where(task => task.Sources.Any(source => source.Source == id))
                .Select(task => task.Name).ToList();
            if (users.Count > 0)
                throw ApiException.Refused(
                    $"Source '{id}' is read by the tasks {Installation.Names(users)}. Stop them first with 'binlogbus stop-task'.");
            await installation.Config.RemoveSourceAsync(id, cancellation);
            return Outcome.Of($"Source '{id}' was removed.");
        },
        cancellation);
}
