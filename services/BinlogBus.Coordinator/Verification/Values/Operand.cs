using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Verification;

/// <summary>What stands for a target column on one server: a column, or the value of an origin column.</summary>
internal sealed record Operand(string Sql, ColumnType Type)
{
    private static readonly ColumnType ConstantType = new(TypeKind.VarChar) { Charset = "utf8mb4", Collation = "utf8mb4_bin" };

    public bool IsConstant { get; private init; }

    public ColumnMapping? Mapping { get; init; }

    public static Operand Of(Column column) => new(SqlText.Identifier(column.Name), column.Type);

    public static Operand Constant(string value) => new(SqlText.Literal(value), ConstantType) { IsConstant = true };
}
