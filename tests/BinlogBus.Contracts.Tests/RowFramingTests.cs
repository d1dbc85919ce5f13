using BinlogBus.Contracts.Rows;

namespace BinlogBus.Contracts.Tests;

public class RowFramingTests
{
    [Theory]
    [InlineData(0, 1)]
    [InlineData(250, 1)]
    [InlineData(251, 3)]
    [InlineData(65535, 3)]
    [InlineData(65536, 4)]
    [InlineData(1 << 24, 9)]
    public void A_value_of_any_length_reads_back(int length, int prefix)
    {
        var value = new byte[length];
        new Random(length).NextBytes(value);
        var writer = new RowWriter(1);
        writer.WriteValue(value);

        var reader = new RowReader(writer.Written.Span);

        Assert.Equal(prefix + length, writer.Length);
        Assert.True(reader.Read().Bytes.SequenceEqual(value));
        Assert.True(reader.AtEnd);
    }

    [Fact]
    public void Each_kind_of_cell_has_fixed_bytes()
    {
        var writer = new RowWriter();
        writer.WriteValue("42"u8);
        writer.WriteNull();
        writer.WriteAbsent();
        writer.WriteJsonPatch("[]"u8);

        var reader = new RowReader(writer.Written.Span);
        CellKind[] kinds = [reader.Read().Kind, reader.Read().Kind, reader.Read().Kind, reader.Read().Kind];

        Assert.Equal("023432FBFF00FF01025B5D", Convert.ToHexString(writer.Written.Span));
        Assert.Equal([CellKind.Value, CellKind.Null, CellKind.Absent, CellKind.JsonPatch], kinds);
    }

    [Theory]
    [InlineData("")]
    [InlineData("0531")]
    [InlineData("FEFFFFFFFFFFFFFFFF")]
    [InlineData("FF07")]
    public void A_damaged_row_is_refused(string hex) =>
        Assert.Throws<InvalidDataException>(() => new RowReader(Convert.FromHexString(hex)).Skip(1));
}
