namespace BinlogBus.Schema;

/// <summary>A table, or with an empty <see cref="Name"/> a database. Names compare exactly.</summary>
public readonly record struct TableName(string Schema, string Name)
{
    public bool IsDatabase => Name.Length == 0;

    /// <summary>The name as SQL text.</summary>
    public string Quoted => IsDatabase ? SqlText.Identifier(Schema) : $"{SqlText.Identifier(Schema)}.{SqlText.Identifier(Name)}";

    public static TableName Database(string schema) => new(schema, "");

    public override string ToString() => IsDatabase ? Schema : $"{Schema}.{Name}";
}
