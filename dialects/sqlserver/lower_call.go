package sqlserver

import (
	"math"
	"strings"

	"github.com/sqlc-dev/teesql/ast"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// function lowers what is written as a call.
func (b builder) function(n ast.Node) *sqltree.Expr {
	l := b.l
	switch n := n.(type) {
	case *ast.FunctionCall:
		return l.collate(b.call(n), n.Collation)
	case *ast.CastCall:
		b.Op = sqltree.Cast
		return l.collate(b.cast("CAST", n.Parameter, n.DataType), n.Collation)
	case *ast.TryCastCall:
		b.Form = sqltree.Conversion
		return l.collate(b.cast("TRY_CAST", n.Parameter, n.DataType), n.Collation)
	case *ast.ConvertCall:
		if n.Style == nil {
			b.Op, b.To = sqltree.Cast, typeClass(n.DataType)
		}
		return l.collate(b.convert("CONVERT", n.DataType, n.Parameter, n.Style), n.Collation)
	case *ast.TryConvertCall:
		return l.collate(b.convert("TRY_CONVERT", n.DataType, n.Parameter, n.Style), n.Collation)
	case *ast.CoalesceExpression:
		b.Op = sqltree.Coalesce
		return b.text("COALESCE(" + b.operands(n.Expressions) + ")")
	case *ast.NullIfExpression:
		b.Op = sqltree.NullIf
		return b.text("NULLIF(" + b.operand(n.FirstExpression) + ", " + b.operand(n.SecondExpression) + ")")
	case *ast.IIfCall:
		b.Op = sqltree.Case
		return b.text("IIF(" + b.operand(n.Predicate) + ", " + b.operand(n.ThenExpression) + ", " + b.operand(n.ElseExpression) + ")")
	case *ast.LeftFunctionCall:
		return b.text("LEFT(" + b.operands(n.Parameters) + ")")
	case *ast.RightFunctionCall:
		return b.text("RIGHT(" + b.operands(n.Parameters) + ")")
	default:
		return l.unknown(n)
	}
}

var typeClasses = map[string]sqltree.Type{
	"tinyint": sqltree.IntegerType, "smallint": sqltree.IntegerType, "int": sqltree.IntegerType, "integer": sqltree.IntegerType,
	"bigint": sqltree.IntegerType, "date": sqltree.DateType, "datetime": sqltree.TimestampType,
}

func typeClass(to ast.DataTypeReference) sqltree.Type {
	if own, ok := to.(*ast.SqlDataTypeReference); ok {
		return typeClasses[strings.ToLower(own.SqlDataTypeOption)]
	}
	return sqltree.OtherType
}

func (b builder) cast(name string, value ast.ScalarExpression, to ast.DataTypeReference) *sqltree.Expr {
	b.To = typeClass(to)
	return b.text(name + "(" + b.operand(value) + " AS " + b.l.verbatim(to) + ")")
}

func (b builder) convert(name string, to ast.DataTypeReference, value, style ast.ScalarExpression) *sqltree.Expr {
	return b.text(name + "(" + b.l.verbatim(to) + ", " + b.operand(value) + b.optional(", ", style) + ")")
}

// takesDatePart are the functions whose first argument is a word such as DAY, and not a column.
var takesDatePart = setOf("dateadd datediff datediff_big datename datepart datetrunc date_bucket")

func (b builder) call(n *ast.FunctionCall) *sqltree.Expr {
	b.Op, b.Name = sqltree.Call, sqltree.Name{strings.ToLower(n.FunctionName.Value)}
	text := b.l.verbatim(n.FunctionName)
	switch target := n.CallTarget.(type) {
	case nil:
	case *ast.MultiPartIdentifierCallTarget:
		b.Name = nil
		for _, part := range target.MultiPartIdentifier.Identifiers {
			b.Name = append(b.Name, part.Value)
		}
		b.Name = append(b.Name, n.FunctionName.Value)
		text = b.Name.SQL(quote)
	default:
		b.l.obstruct("the method " + n.FunctionName.Value)
	}
	text += "(" + b.arguments(n) + ")"
	b.Arity = len(b.Args)
	if n.WithinGroupClause != nil {
		b.Modifier = "WITHIN GROUP"
		text += " WITHIN GROUP (" + b.order(n.WithinGroupClause.OrderByClause) + ")"
	}
	if n.OverClause != nil {
		b.Op, b.Over = sqltree.Window, &sqltree.Over{Unknown: "T-SQL's OVER"}
		text += " OVER (" + b.window(n.OverClause) + ")"
	}
	b.recognise()
	return b.text(text)
}

func (b builder) arguments(n *ast.FunctionCall) string {
	arguments, name := n.Parameters, b.Name.String()
	if len(arguments) == 0 {
		return ""
	}
	first, _ := arguments[0].(*ast.ColumnReferenceExpression)
	switch {
	case first != nil && first.ColumnType == "Wildcard" && len(arguments) == 1 && (name == "count" || name == "count_big"):
		return "*"
	case first != nil && takesDatePart[name]:
		return b.l.verbatim(first) + ", " + b.operands(arguments[1:])
	case name == "trim" && len(arguments) == 2 && n.TrimOptions == nil:
		return b.operand(arguments[0]) + " FROM " + b.operand(arguments[1])
	case n.UniqueRowFilter == "Distinct":
		b.Modifier = "DISTINCT"
		return "DISTINCT " + b.operands(arguments)
	default:
		return b.operands(arguments)
	}
}

// recognise gives T-SQL's own names the meaning that they have in the neutral tree.
func (b builder) recognise() {
	switch name := b.Name.String(); {
	case name == "count_big":
		b.Name = sqltree.Name{"count"}
	case name == "grouping" || name == "grouping_id":
		b.Op = sqltree.Grouping
	case name == "round" && b.Arity == 3:
		b.Modifier = "a third argument" // which can ask it to truncate
	// ISNULL casts its second argument to the type of its first, which leaves a whole number as it is.
	case name == "isnull" && b.Arity == 2 && b.Args[1].Op == sqltree.Number && b.Args[1].Value == math.Trunc(b.Args[1].Value):
		b.Op = sqltree.Coalesce
	}
}

func (b builder) window(n *ast.OverClause) string {
	var clauses []string
	if len(n.Partitions) > 0 {
		clauses = append(clauses, "PARTITION BY "+b.operands(n.Partitions))
	}
	if n.OrderByClause != nil {
		clauses = append(clauses, b.order(n.OrderByClause))
		b.Modifier = "ORDER BY"
	}
	if n.WindowFrameClause != nil {
		clauses = append(clauses, b.l.verbatim(n.WindowFrameClause))
		b.Modifier = "a frame"
	}
	return strings.Join(clauses, " ")
}

func (b builder) order(n *ast.OrderByClause) string {
	var keys []string
	for _, key := range b.l.orderBy(n) {
		keys = append(keys, b.add(key.Expr)+when(key.Desc, " DESC"))
	}
	return "ORDER BY " + strings.Join(keys, ", ")
}
