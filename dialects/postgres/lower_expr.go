package postgres

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func (l *lowering) exprs(nodes []*pg.Node) (list []*sqltree.Expr) {
	for _, n := range nodes {
		list = append(list, l.expr(n))
	}
	return list
}

var booleans = map[pg.BoolExprType]sqltree.Op{
	pg.BoolExprType_AND_EXPR: sqltree.And, pg.BoolExprType_OR_EXPR: sqltree.Or, pg.BoolExprType_NOT_EXPR: sqltree.Not,
}

var systemColumns = []string{"ctid", "tableoid", "xmin", "xmax", "cmin", "cmax"}

// expr lowers an expression. It leaves holes in n in place of the operands.
func (l *lowering) expr(n *pg.Node) *sqltree.Expr {
	if n == nil {
		return nil
	}
	e := &sqltree.Expr{}
	l.enter()
	defer l.leave()
	switch x := n.Node.(type) {
	case *pg.Node_ColumnRef:
		e.Op, e.Name = sqltree.Column, names(x.ColumnRef.Fields)
		if e.Name.Last() == "" {
			e.Op, e.Name = sqltree.Star, e.Name[:len(e.Name)-1]
		} else if slices.Contains(systemColumns, e.Name.Last()) {
			e.Obstacle = "the system column " + e.Name.Last()
		}
		return e
	case *pg.Node_SubLink:
		return l.subquery(e, x.SubLink)
	case *pg.Node_AConst:
		if constant(e, x.AConst) {
			return e
		}
	case *pg.Node_FuncCall:
		l.call(e, x.FuncCall)
	case *pg.Node_AExpr:
		l.operator(e, x.AExpr)
	case *pg.Node_BoolExpr:
		e.Op, e.Args = booleans[x.BoolExpr.Boolop], l.inside(x.BoolExpr, nil)
	case *pg.Node_NullTest:
		e.Op, e.Args = sqltree.IsNotNull, l.inside(x.NullTest, nil)
		if x.NullTest.Nulltesttype == pg.NullTestType_IS_NULL {
			e.Op = sqltree.IsNull
		}
	case *pg.Node_TypeCast:
		e.Op, e.Args = sqltree.Cast, l.inside(x.TypeCast, nil)
		// A result's type does not show a negative scale, by which this cast rounds, nor that it is money, whose division truncates.
		negativeScale := slices.ContainsFunc(x.TypeCast.TypeName.Typmods, func(m *pg.Node) bool { return m.GetAConst().GetIval().GetIval() < 0 })
		if negativeScale || slices.Contains(names(x.TypeCast.TypeName.Names), "money") {
			e.Op, e.Form = sqltree.Other, sqltree.Conversion
		}
		e.To = typeClass(x.TypeCast.TypeName)
	case *pg.Node_CoalesceExpr:
		e.Op, e.Args = sqltree.Coalesce, l.inside(x.CoalesceExpr, nil)
	case *pg.Node_GroupingFunc:
		e.Op, e.Args = sqltree.Grouping, l.inside(x.GroupingFunc, nil)
	case *pg.Node_CaseExpr:
		e.Op, e.Args = sqltree.SimpleCase, l.inside(x.CaseExpr, nil)
		if x.CaseExpr.Arg == nil {
			e.Op = sqltree.Case
		}
	case *pg.Node_MinMaxExpr:
		e.Op, e.Args = sqltree.Least, l.inside(x.MinMaxExpr, nil)
		if x.MinMaxExpr.Op == pg.MinMaxOp_IS_GREATEST {
			e.Op = sqltree.Greatest
		}
	case *pg.Node_BooleanTest:
		e.Form, e.Args = sqltree.Predicate, l.inside(x.BooleanTest, nil)
	case *pg.Node_CollateClause, *pg.Node_AArrayExpr,
		*pg.Node_RowExpr, *pg.Node_AIndirection, *pg.Node_SqlvalueFunction:
		e.Args = l.inside(content(n), nil)
		if slices.ContainsFunc(n.GetAIndirection().GetIndirection(), func(step *pg.Node) bool { return step.GetAStar() != nil }) {
			e.Op, e.Modifier = sqltree.Star, "the fields of a row"
		}
	default:
		// The deparser may not accept holes here, and it does not check.
		e.Args, e.Obstacle = l.inside(content(n), nil), "the construct "+string(proto.MessageName(content(n)).Name())
		return e
	}
	sql, ok := l.print(selectOf([]*pg.Node{pg.MakeResTargetNodeWithVal(n, 0)}, nil))
	if !ok {
		e.Obstacle = unprintable
	}
	return e.SetText(strings.TrimPrefix(sql, "SELECT "))
}

// constant reports whether it could spell the constant too, which spares long lists the deparser.
func constant(e *sqltree.Expr, value *pg.A_Const) bool {
	text := value.GetFval().GetFval()
	switch {
	case value.GetSval() != nil:
		e.Form, e.Text = sqltree.String, value.GetSval().Sval
		e.SetText(literal(e.Text))
		return true
	case value.GetIsnull():
		e.Form = sqltree.Null
	case value.GetBoolval() != nil:
		e.Form = sqltree.Predicate
	case value.GetIval() != nil:
		text = strconv.Itoa(int(value.GetIval().Ival))
	}
	number, err := strconv.ParseFloat(text, 64)
	if err == nil {
		e.SetNumber(number, text)
	}
	return err == nil
}

// content is the message that a node wraps, or nil.
func content(n *pg.Node) proto.Message {
	m := n.ProtoReflect()
	if field := m.WhichOneof(m.Descriptor().Oneofs().Get(0)); field != nil {
		return m.Get(field).Message().Interface()
	}
	return nil
}

// inside appends the operands in m to args, in the order of its fields.
func (l *lowering) inside(m proto.Message, args []*sqltree.Expr) []*sqltree.Expr {
	if m == nil {
		return args
	}
	message := m.ProtoReflect()
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		switch field := fields.Get(i); {
		case field.Message() == nil || !message.Has(field):
		case field.IsList():
			for list, j := message.Get(field).List(), 0; j < list.Len(); j++ {
				args = l.visit(list.Get(j).Message().Interface(), args)
			}
		default:
			args = l.visit(message.Get(field).Message().Interface(), args)
		}
	}
	return args
}

// visit appends m to args if it is an expression, and turns it into its hole unless it is a constant.
// If m only holds expressions, it does so to those.
func (l *lowering) visit(m proto.Message, args []*sqltree.Expr) []*sqltree.Expr {
	switch n := m.(type) {
	case *pg.TypeName:
		return args
	case *pg.Node:
		switch n.GetNode().(type) {
		case nil, *pg.Node_String_, *pg.Node_AStar, *pg.Node_Integer:
			return args
		case *pg.Node_List, *pg.Node_CaseWhen, *pg.Node_NamedArgExpr, *pg.Node_AIndices, *pg.Node_SortBy, *pg.Node_WindowDef:
			return l.inside(content(n), args)
		case *pg.Node_SelectStmt:
			return append(args, &sqltree.Expr{Op: sqltree.Subquery, Query: l.nested(n.GetSelectStmt())})
		}
		args = append(args, l.expr(n))
		if n.GetAConst() == nil {
			n.Node = pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(sqltree.Hole(len(args) - 1))}, 0).Node
		}
		return args
	default:
		return l.inside(m, args)
	}
}

var operatorForms = map[string]sqltree.Form{
	"%": sqltree.Remainder, "~": sqltree.Predicate, "~*": sqltree.Predicate, "!~": sqltree.Predicate, "!~*": sqltree.Predicate,
	"~~": sqltree.Predicate, "~~*": sqltree.Predicate, "!~~": sqltree.Predicate, "!~~*": sqltree.Predicate,
}

// typeClasses has the catalog's names, which the parser puts in place of the standard's.
var typeClasses = map[string]sqltree.Type{
	"bool": sqltree.BooleanType, "int2": sqltree.IntegerType, "int4": sqltree.IntegerType, "int8": sqltree.IntegerType,
	"date": sqltree.DateType, "timestamp": sqltree.TimestampType, "timestamptz": sqltree.TimestampType, "interval": sqltree.IntervalType,
}

func typeClass(n *pg.TypeName) sqltree.Type {
	if len(n.ArrayBounds) > 0 {
		return sqltree.OtherType
	}
	return typeClasses[strings.TrimPrefix(names(n.Names).String(), "pg_catalog.")]
}

func (l *lowering) operator(e *sqltree.Expr, n *pg.A_Expr) {
	if escape := n.Rexpr.GetFuncCall(); n.Kind == pg.A_Expr_Kind_AEXPR_SIMILAR && escape != nil {
		// The deparser needs the call that the parser put around the pattern.
		e.Form, e.Args = sqltree.Predicate, l.inside(escape, l.visit(n.Lexpr, nil))
		return
	}
	e.Args = l.inside(n, nil)
	switch symbol := names(n.Name).String(); {
	case n.Kind == pg.A_Expr_Kind_AEXPR_NULLIF:
		e.Op = sqltree.NullIf
	case n.Kind == pg.A_Expr_Kind_AEXPR_BETWEEN:
		e.Op = sqltree.Between
	case n.Kind != pg.A_Expr_Kind_AEXPR_OP:
		e.Form = sqltree.Predicate // IN, LIKE, ANY, IS DISTINCT FROM and their kin
	case symbol == "=" && l.settings.nullEquals && (n.Lexpr.GetAConst().GetIsnull() || n.Rexpr.GetAConst().GetIsnull()):
		e.Obstacle = "= NULL under transform_null_equals"
	case symbol == "#" && n.Lexpr == nil && l.settings.hasHLL:
		e.Approximations = []string{hllOperator}
	case len(e.Args) == 2:
		e.Op, e.Form = sqltree.Operator(symbol), operatorForms[symbol]
	case symbol == "-":
		e.Op = sqltree.Negate
	}
}

var sublinkWords = map[pg.SubLinkType]string{
	pg.SubLinkType_EXISTS_SUBLINK: "EXISTS", pg.SubLinkType_ARRAY_SUBLINK: "ARRAY",
	pg.SubLinkType_ANY_SUBLINK: "ANY", pg.SubLinkType_ALL_SUBLINK: "ALL",
}

func (l *lowering) subquery(e *sqltree.Expr, n *pg.SubLink) *sqltree.Expr {
	query := &sqltree.Expr{Op: sqltree.Subquery, Query: l.nested(n.Subselect.GetSelectStmt())}
	word := sublinkWords[n.SubLinkType]
	switch {
	case n.SubLinkType == pg.SubLinkType_EXPR_SUBLINK:
		return query
	case word == "" || len(n.OperName) > 1:
		e.Args, e.Obstacle = []*sqltree.Expr{query}, "this kind of subquery"
		return e
	case n.Testexpr == nil:
		e.Args = []*sqltree.Expr{query}
		if n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK {
			e.Form = sqltree.Predicate
		}
		return e.SetText(word + " " + sqltree.Hole(0))
	}
	symbol := "=" // of IN
	if len(n.OperName) == 1 {
		symbol = names(n.OperName).Last()
	}
	e.Form, e.Args = sqltree.Quantified(symbol, word == "ALL"), []*sqltree.Expr{l.expr(n.Testexpr), query}
	return e.SetText(strings.Join([]string{sqltree.Hole(0), symbol, word, sqltree.Hole(1)}, " "))
}
