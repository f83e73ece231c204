package duckdb

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// kinds has the expression types that need nothing but their operands, with the keys that hold those.
var kinds = map[string]struct {
	op   sqltree.Op
	keys []string
}{
	"COMPARE_EQUAL":                {sqltree.Equal, sides},
	"COMPARE_NOTEQUAL":             {sqltree.NotEqual, sides},
	"COMPARE_LESSTHAN":             {sqltree.Less, sides},
	"COMPARE_LESSTHANOREQUALTO":    {sqltree.LessEqual, sides},
	"COMPARE_GREATERTHAN":          {sqltree.Greater, sides},
	"COMPARE_GREATERTHANOREQUALTO": {sqltree.GreaterEqual, sides},
	"COMPARE_BETWEEN":              {sqltree.Between, []string{"input", "lower", "upper"}},
	"CONJUNCTION_AND":              {op: sqltree.And},
	"CONJUNCTION_OR":               {op: sqltree.Or},
	"OPERATOR_NOT":                 {op: sqltree.Not},
	"OPERATOR_IS_NULL":             {op: sqltree.IsNull},
	"OPERATOR_IS_NOT_NULL":         {op: sqltree.IsNotNull},
	"OPERATOR_COALESCE":            {op: sqltree.Coalesce},
	"GROUPING_FUNCTION":            {op: sqltree.Grouping},
	"OPERATOR_CAST":                {op: sqltree.Cast},
}

var sides = []string{"left", "right"}

// bareFunctions are parsed as columns, and are functions unless a column has the name.
var bareFunctions = []string{"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}

// expr lowers an expression. It leaves holes in n in place of the operands.
func (l *lowering) expr(n node) *sqltree.Expr {
	if n == nil {
		return nil
	}
	e := &sqltree.Expr{Approximations: n.approximations()}
	if !l.enter() {
		e.Obstacle = sqltree.TooIntricate
		return e
	}
	defer l.leave()
	switch n.text("class") {
	case "COLUMN_REF":
		e.Op, e.Name = sqltree.Column, n.texts("column_names")
		e.MayBeConstant = len(e.Name) == 1 && slices.Contains(bareFunctions, fold(e.Name[0]))
		if fold(e.Name.Last()) == "rowid" {
			e.Obstacle = "the system column rowid"
		}
		return e
	case "STAR":
		return l.star(e, n)
	case "SUBQUERY":
		return l.subquery(e, n)
	case "CONSTANT":
		if constant(e, n.child("literal")) {
			return e
		}
	case "FUNCTION":
		l.call(e, n)
	case "WINDOW":
		l.window(e, n)
	case "CASE":
		e.Op = sqltree.Case
		for _, check := range n.children("case_checks") {
			e.Args = l.operandsAt(check, e.Args, "when_expr", "then_expr")
		}
		e.Args = l.operandsAt(n, e.Args, "else_expr")
	case "COMPARISON", "BETWEEN", "CONJUNCTION", "OPERATOR", "CAST", "COLLATE":
		kind := kinds[n.text("type")]
		e.Op, e.Args = kind.op, l.operands(n, l.operandsAt(n, nil, kind.keys...))
		if n.flag("try_cast") {
			e.Op = sqltree.Other
		}
	default:
		e.Args = l.operands(n, nil)
		// With a constant on its right, the arrow reads JSON.
		if n.text("syntax_type") != "SINGLE_ARROW" || n.child("expr").text("class") != "CONSTANT" {
			e.Obstacle = "a " + strings.ToLower(strings.ReplaceAll(n.text("class"), "_", " "))
		}
	}
	alias := n["alias"]
	n["alias"] = ""
	l.print(selectNode(n, node{"type": "EMPTY"}), func(sql string) { e.SetText(strings.TrimPrefix(sql, "SELECT ")) })
	n["alias"] = alias
	if alias == nil {
		delete(n, "alias")
	}
	return e
}

// constant reports whether it could spell the constant too, which spares long lists the printer.
func constant(e *sqltree.Expr, value node) bool {
	switch text := value.text("text"); value.text("kind") {
	case "INTEGER", "NUMERIC":
		if number, err := parseNumber(text); err == nil {
			e.Op, e.Value = sqltree.Number, number
		}
		e.SetText(text)
	case "STRING":
		e.SetText(literal(text))
	case "NULL_LITERAL":
		e.SetText("NULL")
	default:
		return false
	}
	return true
}

// operand lowers n as the next of args and, unless it is a constant, turns it into that one's hole.
func (l *lowering) operand(n node, args []*sqltree.Expr) []*sqltree.Expr {
	args = append(args, l.expr(n))
	if n.text("class") != "CONSTANT" {
		alias := n.text("alias")
		clear(n)
		n["class"], n["type"], n["alias"] = "COLUMN_REF", "COLUMN_REF", alias
		n["column_names"] = []any{sqltree.Hole(len(args) - 1)}
	}
	n[lowered] = true
	return args
}

// lowered marks a node that is already an operand. DuckDB ignores the key.
const lowered = sqltree.Prefix

func (l *lowering) operandsAt(n node, args []*sqltree.Expr, keys ...string) []*sqltree.Expr {
	for _, key := range keys {
		if child := n.child(key); child != nil {
			args = l.operand(child, args)
		}
	}
	return args
}

// operands appends every expression directly inside n that is not an operand yet.
func (l *lowering) operands(n node, args []*sqltree.Expr) []*sqltree.Expr {
	n.walk(func(inner node) bool {
		if inner["class"] == nil {
			return true
		}
		if inner.text("class") != "TYPE" && !inner.flag(lowered) {
			args = l.operand(inner, args)
		}
		return false
	})
	return args
}

func (l *lowering) arguments(e *sqltree.Expr, n node) {
	e.Name = n.path()
	if fold(e.Name.Last()) == "count_star" {
		e.Name[len(e.Name)-1] = "count"
	}
	for _, argument := range n.children("arguments") {
		e.Args = l.operandsAt(argument, e.Args, "expression")
	}
	e.Arity = len(e.Args)
}

func (l *lowering) call(e *sqltree.Expr, n node) {
	l.arguments(e, n)
	l.filter(e, n.child("filter"))
	e.Sort = l.sortKeys(e, n.child("order_bys").children("orders"))
	e.Op, e.Args = sqltree.Call, l.operands(n, e.Args)
	switch name := fold(e.Name.String()); {
	case name == "nullif" && e.Arity == 2:
		e.Op = sqltree.NullIf
	case n.flag("distinct"):
		e.Modifier = "DISTINCT"
	case n.child("order_bys").count("orders") > 0:
		e.Modifier = "ORDER BY"
	case n.flag("export_state"):
		e.Modifier = "EXPORT_STATE"
	case !n.flag("is_operator"):
	case e.Arity == 2 && name == "//":
		e.Op = sqltree.Divide
	case e.Arity == 2:
		e.Op = sqltree.Operator(name)
	case name == "-":
		e.Op = sqltree.Negate
	default:
		e.Op = sqltree.Other
	}
}

func (l *lowering) star(e *sqltree.Expr, n node) *sqltree.Expr {
	e.Op = sqltree.Star
	if relation := n.text("relation_name"); relation != "" {
		e.Name = sqltree.Name{relation}
	}
	for _, column := range n.texts("exclude_list") {
		e.Edits = append(e.Edits, sqltree.Edit{Column: column})
	}
	for _, entry := range n.children("replace_list") {
		e.Args = l.operandsAt(entry, e.Args, "value")
		e.Edits = append(e.Edits, sqltree.Edit{Column: entry.text("key"), Name: entry.text("key"), With: e.Args[len(e.Args)-1]})
	}
	for _, entry := range n.children("rename_list") {
		e.Edits = append(e.Edits, sqltree.Edit{Column: entry.child("key").text("column"), Name: entry.text("value")})
	}
	if e.Args = l.operands(n, e.Args); n.flag("columns") || n.count("qualified_exclude_list") > 0 {
		e.Modifier = "COLUMNS or a qualified EXCLUDE"
	}
	return e
}

var comparisons = map[string]string{
	"COMPARE_EQUAL": "=", "COMPARE_NOTEQUAL": "<>", "COMPARE_LESSTHAN": "<", "COMPARE_LESSTHANOREQUALTO": "<=",
	"COMPARE_GREATERTHAN": ">", "COMPARE_GREATERTHANOREQUALTO": ">=",
}

func (l *lowering) subquery(e *sqltree.Expr, n node) *sqltree.Expr {
	query := &sqltree.Expr{Op: sqltree.Subquery, Query: l.nested(n.child("subquery").child("node"))}
	switch comparison := comparisons[n.text("comparison_type")]; {
	case n.text("subquery_type") == "SCALAR":
		return query
	case n.text("subquery_type") == "EXISTS":
		e.Args = []*sqltree.Expr{query}
		return e.SetText("EXISTS " + sqltree.Hole(0))
	case n.text("subquery_type") == "ANY" && comparison != "":
		e.Args = []*sqltree.Expr{l.expr(n.child("child")), query}
		return e.SetText(sqltree.Hole(0) + " " + comparison + " ANY " + sqltree.Hole(1))
	default:
		e.Args, e.Obstacle = []*sqltree.Expr{query}, "this kind of subquery"
		return e
	}
}
