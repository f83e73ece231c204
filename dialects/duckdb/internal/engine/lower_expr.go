package engine

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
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

// forms has those of some expression types, and of some binary operators.
var forms = map[string]sqltree.Form{
	"COMPARE_IN": sqltree.Predicate, "COMPARE_NOT_IN": sqltree.Predicate, "COMPARE_NOT_BETWEEN": sqltree.Predicate,
	"COMPARE_DISTINCT_FROM": sqltree.Predicate, "COMPARE_NOT_DISTINCT_FROM": sqltree.Predicate,
	"~~": sqltree.Predicate, "~~*": sqltree.Predicate, "!~~": sqltree.Predicate, "!~~*": sqltree.Predicate, "%": sqltree.Remainder,
}

// typeClasses has the class of each name and alias in duckdb_types() that has one.
var typeClasses = func() map[string]sqltree.Type {
	classes := map[string]sqltree.Type{"timestamp with time zone": sqltree.TimestampType}
	for class, names := range map[sqltree.Type]string{
		sqltree.BooleanType: "bool boolean logical",
		sqltree.IntegerType: "tinyint smallint int integer bigint hugeint utinyint usmallint uinteger ubigint uhugeint varint bignum " +
			"int1 int2 int4 int8 int16 int32 int64 int128 uint8 uint16 uint32 uint64 uint128 integral short signed long oid",
		sqltree.DateType:      "date",
		sqltree.TimestampType: "datetime timestamp timestamptz timestamp_s timestamp_ms timestamp_us timestamp_ns timestamptz_ns",
		sqltree.IntervalType:  "interval",
	} {
		for name := range strings.FieldsSeq(names) {
			classes[name] = class
		}
	}
	return classes
}()

// bareFunctions are parsed as columns, and are functions unless a column has the name.
var bareFunctions = []string{"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}

// IsBareFunction reports whether a name that is parsed as a column may be a function, as current_date is.
func IsBareFunction(name string) bool { return slices.Contains(bareFunctions, Fold(name)) }

// expr lowers an expression. It leaves holes in n in place of the operands.
func (l *lowering) expr(n tree.Node) *sqltree.Expr {
	if n == nil {
		return nil
	}
	e := &sqltree.Expr{Approximations: approximationsOf(n)}
	if !l.enter() {
		e.Obstacle = sqltree.TooIntricate
		return e
	}
	defer l.leave()
	switch n.Text("class") {
	case "COLUMN_REF":
		e.Op, e.Name = sqltree.Column, n.Texts("column_names")
		e.MayBeConstant = len(e.Name) == 1 && slices.Contains(bareFunctions, Fold(e.Name[0]))
		if Fold(e.Name.Last()) == "rowid" {
			e.Obstacle = "the system column rowid"
		}
		return e
	case "STAR":
		return l.star(e, n)
	case "SUBQUERY":
		return l.subquery(e, n)
	case "CONSTANT":
		if constant(e, n.Child("literal")) {
			return e
		}
	case "FUNCTION":
		l.call(e, n)
	case "WINDOW":
		l.window(e, n)
	case "CASE":
		e.Op = sqltree.Case
		for _, check := range n.Children("case_checks") {
			e.Args = l.operandsAt(check, e.Args, "when_expr", "then_expr")
		}
		e.Args = l.operandsAt(n, e.Args, "else_expr")
	case "COMPARISON", "BETWEEN", "CONJUNCTION", "OPERATOR", "CAST", "COLLATE":
		kind := kinds[n.Text("type")]
		e.Op, e.Args = kind.op, l.operands(n, l.operandsAt(n, nil, kind.keys...))
		e.Form, e.To = forms[n.Text("type")], typeClasses[Fold(n.Child("type_expr").Path().String())]
		if n.Flag("try_cast") {
			e.Op, e.Form = sqltree.Other, sqltree.Conversion
		}
	default:
		e.Args = l.operands(n, nil)
		// With a constant on its right, the arrow reads JSON.
		if n.Text("syntax_type") != "SINGLE_ARROW" || n.Child("expr").Text("class") != "CONSTANT" {
			e.Obstacle = "a " + strings.ToLower(strings.ReplaceAll(n.Text("class"), "_", " "))
		}
	}
	alias := n["alias"]
	n["alias"] = ""
	l.print(tree.Select(n, tree.Node{"type": "EMPTY"}), func(sql string) { e.SetText(strings.TrimPrefix(sql, "SELECT ")) })
	n["alias"] = alias
	if alias == nil {
		delete(n, "alias")
	}
	return e
}

// constant reports whether it could spell the constant too, which spares long lists the printer.
func constant(e *sqltree.Expr, value tree.Node) bool {
	switch text := value.Text("text"); value.Text("kind") {
	case "INTEGER", "NUMERIC":
		if number, err := parseNumber(text); err == nil {
			e.SetNumber(number, text)
		} else {
			e.SetText(text)
		}
	case "BOOLEAN":
		e.Form = sqltree.Predicate
		return false
	case "STRING":
		e.Form, e.Text = sqltree.String, text
		e.SetText(Literal(text))
	case "NULL_LITERAL":
		e.Form = sqltree.Null
		e.SetText("NULL")
	default:
		return false
	}
	return true
}

// operand lowers n as the next of args and, unless it is a constant, turns it into that one's hole.
func (l *lowering) operand(n tree.Node, args []*sqltree.Expr) []*sqltree.Expr {
	args = append(args, l.expr(n))
	if n.Text("class") != "CONSTANT" {
		alias := n.Text("alias")
		clear(n)
		n["class"], n["type"], n["alias"] = "COLUMN_REF", "COLUMN_REF", alias
		n["column_names"] = []any{sqltree.Hole(len(args) - 1)}
	}
	n[lowered] = true
	return args
}

// lowered marks a node that is already an operand. DuckDB ignores the key.
const lowered = sqltree.Prefix

func (l *lowering) operandsAt(n tree.Node, args []*sqltree.Expr, keys ...string) []*sqltree.Expr {
	for _, key := range keys {
		if child := n.Child(key); child != nil {
			args = l.operand(child, args)
		}
	}
	return args
}

// operands appends every expression directly inside n that is not an operand yet.
func (l *lowering) operands(n tree.Node, args []*sqltree.Expr) []*sqltree.Expr {
	n.Walk(func(inner tree.Node) bool {
		if inner["class"] == nil {
			return true
		}
		if inner.Text("class") != "TYPE" && !inner.Flag(lowered) {
			args = l.operand(inner, args)
		}
		return false
	})
	return args
}

func (l *lowering) arguments(e *sqltree.Expr, n tree.Node) {
	e.Name = n.Path()
	if Fold(e.Name.Last()) == "count_star" {
		e.Name[len(e.Name)-1] = "count"
	}
	for _, argument := range n.Children("arguments") {
		e.Args = l.operandsAt(argument, e.Args, "expression")
	}
	e.Arity = len(e.Args)
}

func (l *lowering) call(e *sqltree.Expr, n tree.Node) {
	l.arguments(e, n)
	l.filter(e, n.Child("filter"))
	e.Sort = l.sortKeys(e, n.Child("order_bys").Children("orders"))
	e.Op, e.Args = sqltree.Call, l.operands(n, e.Args)
	switch name := Fold(e.Name.String()); {
	case name == "nullif" && e.Arity == 2:
		e.Op = sqltree.NullIf
	case n.Flag("distinct"):
		e.Modifier = "DISTINCT"
	case n.Child("order_bys").Count("orders") > 0:
		e.Modifier = "ORDER BY"
	case n.Flag("export_state"):
		e.Modifier = "EXPORT_STATE"
	case !n.Flag("is_operator"):
	case e.Arity == 2 && name == "//":
		e.Op = sqltree.Divide
	case e.Arity == 2:
		e.Op, e.Form = sqltree.Operator(name), forms[name]
	case name == "-":
		e.Op = sqltree.Negate
	default:
		e.Op = sqltree.Other
	}
}

func (l *lowering) star(e *sqltree.Expr, n tree.Node) *sqltree.Expr {
	e.Op = sqltree.Star
	if relation := n.Text("relation_name"); relation != "" {
		e.Name = sqltree.Name{relation}
	}
	for _, column := range n.Texts("exclude_list") {
		e.Edits = append(e.Edits, sqltree.Edit{Column: column})
	}
	for _, entry := range n.Children("replace_list") {
		e.Args = l.operandsAt(entry, e.Args, "value")
		e.Edits = append(e.Edits, sqltree.Edit{Column: entry.Text("key"), Name: entry.Text("key"), With: e.Args[len(e.Args)-1]})
	}
	for _, entry := range n.Children("rename_list") {
		e.Edits = append(e.Edits, sqltree.Edit{Column: entry.Child("key").Text("column"), Name: entry.Text("value")})
	}
	e.Args = l.operands(n, e.Args)
	if n.Flag("columns") || n.Count("qualified_exclude_list") > 0 {
		e.Modifier = "COLUMNS or a qualified EXCLUDE"
	}
	return e
}

var comparisons = map[string]string{
	"COMPARE_EQUAL": "=", "COMPARE_NOTEQUAL": "<>", "COMPARE_LESSTHAN": "<", "COMPARE_LESSTHANOREQUALTO": "<=",
	"COMPARE_GREATERTHAN": ">", "COMPARE_GREATERTHANOREQUALTO": ">=",
}

func (l *lowering) subquery(e *sqltree.Expr, n tree.Node) *sqltree.Expr {
	query := &sqltree.Expr{Op: sqltree.Subquery, Query: l.nested(n.Child("subquery").Child("node"))}
	switch comparison := comparisons[n.Text("comparison_type")]; {
	case n.Text("subquery_type") == "SCALAR":
		return query
	case n.Text("subquery_type") == "EXISTS":
		e.Form, e.Args = sqltree.Predicate, []*sqltree.Expr{query}
		return e.SetText("EXISTS " + sqltree.Hole(0))
	case n.Text("subquery_type") == "ANY" && comparison != "":
		e.Form, e.Args = sqltree.Quantified(comparison, false), []*sqltree.Expr{l.expr(n.Child("child")), query}
		return e.SetText(sqltree.Hole(0) + " " + comparison + " ANY " + sqltree.Hole(1))
	default:
		e.Args, e.Obstacle = []*sqltree.Expr{query}, "this kind of subquery"
		return e
	}
}
