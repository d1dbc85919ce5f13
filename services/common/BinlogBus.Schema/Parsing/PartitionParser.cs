using BinlogBus.Schema.Tracking;

namespace BinlogBus.Schema.Parsing;

/// <summary>Reads PARTITION BY and the partition clauses of ALTER TABLE.</summary>
internal sealed class PartitionParser(TokenReader tokens)
{
    private readonly ExpressionParser _expressions = new(tokens);
    private int _subpartitions;

    public PartitionEdit PartitionBy()
    {
        tokens.Expect("PARTITION", "BY");
        var method = Method();
        var count = tokens.Accept("PARTITIONS") ? Count() : method == "SYSTEM_TIME" ? 2 : 1;
        tokens.Accept("AUTO");
        var submethod = tokens.Accept("SUBPARTITION", "BY") ? Method() : null;
        if (tokens.Accept("SUBPARTITIONS")) _subpartitions = Count();
        var partitions = tokens.At("(") && tokens.Peek(1).Keyword is not ("SELECT" or "WITH")
            ? Definitions()
            : [.. PartitionRules.Numbered(0, count)];
        if (method == "SYSTEM_TIME" && partitions[^1].Values.Length == 0 && partitions[^1].Name == $"p{count - 1}")
        {
            partitions[^1] = new("pn", "");
        }

        return new PartitionEdit.Replace(new(method, [.. partitions])
        {
            Subpartitioning = submethod is null ? null : $"{submethod} SUBPARTITIONS {Math.Max(_subpartitions, 1)}",
        });
    }

    /// <summary>Reads one clause of ALTER TABLE, if it is about partitions.</summary>
    public bool Clause(TableEdit edit)
    {
        if (tokens.At("PARTITION", "BY")) edit.Partitions = PartitionBy();
        else if (tokens.Accept("REMOVE", "PARTITIONING")) edit.Partitions = new PartitionEdit.Replace(null);
        else if (tokens.Accept("CONVERT", "TABLE")) FromTable(edit);
        else if (tokens.Peek().Kind == TokenKind.Word && tokens.Peek(1).Is("PARTITION") && IsVerb(tokens.Keyword)) Command(edit);
        else return false;
        return true;
    }

    private static bool IsVerb(string word) => word is "ADD" or "DROP" or "TRUNCATE" or "COALESCE" or "REORGANIZE" or "EXCHANGE"
        or "CONVERT" or "IMPORT" or "DISCARD" or "ANALYZE" or "CHECK" or "OPTIMIZE" or "REBUILD" or "REPAIR";

    private void Command(TableEdit edit)
    {
        var verb = tokens.Next().Keyword;
        tokens.Next();
        var conditional = tokens.IfExists() || tokens.IfNotExists();
        tokens.AcceptAny("NO_WRITE_TO_BINLOG", "LOCAL");
        switch (verb)
        {
            case "ADD":
                edit.Partitions = tokens.Accept("PARTITIONS")
                    ? new PartitionEdit.Add([], Count(), conditional)
                    : new(Definitions(), 0, conditional);
                break;
            case "DROP":
                edit.Partitions = new PartitionEdit.Drop(tokens.List(tokens.Name), conditional);
                break;
            case "TRUNCATE":
                edit.Partitions = new PartitionEdit.Truncate(tokens.Accept("ALL") ? [] : tokens.List(tokens.Name));
                break;
            case "COALESCE":
                edit.Partitions = new PartitionEdit.Coalesce(Count());
                break;
            case "REORGANIZE" when !tokens.AtEnd:
                var names = tokens.List(tokens.Name);
                tokens.Expect("INTO");
                edit.Partitions = new PartitionEdit.Reorganize(names, Definitions());
                break;
            case "EXCHANGE":
                tokens.Name();
                tokens.Expect("WITH", "TABLE");
                (edit.OtherTable, edit.RowsUnlogged) = (new(tokens.TableName(), TouchKind.Altered), true);
                break;
            case "CONVERT":
                edit.Partitions = new PartitionEdit.Drop([tokens.Name()], false);
                tokens.Expect("TO", "TABLE");
                edit.OtherTable = new(tokens.TableName(), TouchKind.Created);
                break;
            default:
                edit.RowsUnlogged |= verb == "IMPORT";
                while (!tokens.AtEnd) tokens.Next();
                break;
        }
    }

    private void FromTable(TableEdit edit)
    {
        (edit.OtherTable, edit.RowsUnlogged) = (new(tokens.TableName(), TouchKind.Dropped), true);
        tokens.Expect("TO");
        edit.Partitions = new PartitionEdit.Add([Definition()], 0, false);
    }

    private int Count() => Math.Max((int)tokens.Number(PartitionRules.MaxPartitions), 1);

    private string Method()
    {
        if (tokens.Accept("SYSTEM_TIME"))
        {
            while (!tokens.AtEnd && tokens.Keyword is not ("PARTITIONS" or "SUBPARTITION") && !tokens.At("(", "PARTITION"))
            {
                tokens.Skip();
            }

            return "SYSTEM_TIME";
        }

        var linear = tokens.Accept("LINEAR") ? "LINEAR " : "";
        var kind = tokens.Keyword;
        if (!tokens.AcceptAny("KEY", "HASH", "RANGE", "LIST")) throw tokens.Unexpected("RANGE, LIST, HASH or KEY");
        if (tokens.Accept("ALGORITHM", "=") && tokens.Next().Text == "1") kind += " ALGORITHM=1";
        else if (tokens.AcceptAny("COLUMNS", "FIELDS")) kind += " COLUMNS";
        else if (kind != "KEY") return $"{linear}{kind} ({_expressions.InParentheses().Text})";
        var columns = tokens.Accept("(", ")") ? [] : tokens.ListInParentheses(tokens.Name);
        return $"{linear}{kind} ({string.Join(',', columns.Select(SqlText.Identifier))})";
    }

    private List<Partition> Definitions() => tokens.ListInParentheses(Definition);

    private Partition Definition()
    {
        tokens.Accept("PARTITION");
        var partition = new Partition(tokens.Name(), Values());
        SkipOptions();
        if (tokens.At("(")) _subpartitions = tokens.ListInParentheses(Subpartition).Count;
        return partition;
    }

    private string Subpartition()
    {
        tokens.Expect("SUBPARTITION");
        var name = tokens.NameOrString();
        SkipOptions();
        return name;
    }

    private string Values()
    {
        if (tokens.Accept("VALUES", "LESS", "THAN"))
        {
            return $"LESS THAN ({(tokens.At("(") ? string.Join(',', tokens.ListInParentheses(Value)) : Value())})";
        }

        // A server shows NULL first.
        if (tokens.Accept("VALUES", "IN"))
        {
            return $"IN ({string.Join(',', tokens.ListInParentheses(Value).OrderBy(value => value != "null"))})";
        }

        if (tokens.Accept("DEFAULT")) return "IN (DEFAULT)";
        tokens.AcceptAny("HISTORY", "CURRENT");
        return "";
    }

    private string Value() =>
        tokens.Keyword is "MAXVALUE" or "DEFAULT"
            ? tokens.Next().Keyword
            : PartitionBounds.Fold(_expressions.Expression(), tokens.Context);

    private void SkipOptions()
    {
        var ignored = new TableEdit();
        for (var more = true; more;) more = OptionParser.OfTable(tokens, ignored);
    }
}
