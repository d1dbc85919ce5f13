namespace BinlogBus.Contracts.V1;

public sealed partial class BinlogEntry
{
    public Position Position
    {
        get => new(File, Offset, Step);
        set => (File, Offset, Step) = value;
    }

    public bool HasRows => Kind is EntryKind.Insert or EntryKind.Update or EntryKind.Delete;
}
