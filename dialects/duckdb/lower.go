package duckdb

import (
	"context"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// lowering turns DuckDB's parse tree into the neutral one. The text of each part comes from
// DuckDB's own printer, in one call at the end.
type lowering struct {
	depth int
	// cut is set if a part lay too deep to be lowered.
	cut        bool
	statements []string
	receivers  []func(sql string)
	printed    int
}

// printLimit bounds the bytes of JSON to be printed, since each nested query is printed whole.
const printLimit = 8 << 20

func (s *session) Parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	root, err := s.serialize(ctx, sql)
	if err != nil {
		return nil, err
	}
	if err := admit(map[string]any(root), 0); err != nil {
		return nil, err
	}
	written, err := s.markApproximations(ctx, root)
	if err != nil {
		return nil, err
	}
	l := &lowering{}
	q := l.query(root)
	q.MarkUnplaced(written)
	if s.instance.obstacle != "" {
		q.Obstacle = s.instance.obstacle
	}
	switch {
	case l.cut:
		q.Obstruct(sqltree.TooIntricate)
		return q, nil
	case l.printed > printLimit:
		q.Obstruct(sqltree.TooLong)
		return q, nil
	case len(l.statements) == 0:
		return q, nil
	}
	texts, err := s.deserialize(ctx, l.statements)
	if err != nil || len(texts) != len(l.receivers) {
		q.Obstruct("SQL that DuckDB cannot print back")
		return q, ctx.Err()
	}
	for i, text := range texts {
		l.receivers[i](text)
	}
	return q, nil
}

// enter goes one level down the tree, and reports whether that is allowed. If so, leave must follow.
func (l *lowering) enter() bool {
	if l.depth >= sqltree.MaxDepth {
		l.cut = true
		return false
	}
	l.depth++
	return true
}

func (l *lowering) leave() { l.depth-- }

// print asks for the SQL of a query as it stands now.
func (l *lowering) print(query node, receive func(string)) {
	if l.printed <= printLimit && !l.cut {
		statement := query.statement()
		l.statements, l.receivers, l.printed = append(l.statements, statement), append(l.receivers, receive), l.printed+len(statement)
	}
}

func selectNode(item, from node) node {
	return node{"type": "SELECT_NODE", "cte_map": node{}, "select_list": []node{item}, "from_table": from, "aggregate_handling": "STANDARD_HANDLING"}
}

func (l *lowering) nested(n node) *sqltree.Query {
	q := new(sqltree.Query)
	l.print(n, func(sql string) { q.Text = sql })
	*q = *l.query(n)
	return q
}

func (l *lowering) query(n node) *sqltree.Query {
	q := &sqltree.Query{Approximations: n.approximations()}
	if !l.enter() {
		q.Obstruct(sqltree.TooIntricate)
		return q
	}
	defer l.leave()
	for _, entry := range n.child("cte_map").children("map") {
		cte := entry.child("value")
		q.With = append(q.With, &sqltree.CTE{
			Name: entry.text("key"), Columns: cte.texts("aliases"), Hint: hints[cte.text("materialized")],
			Recursive: cte.child("query_node").text("type") == "RECURSIVE_CTE_NODE", Query: l.nested(cte.child("query_node")),
		})
	}
	switch n.text("type") {
	case "SELECT_NODE":
		l.selection(q, n)
	case "SET_OPERATION_NODE":
		if n.text("setop_type") != "UNION" {
			q.Obstruct(strings.ReplaceAll(n.text("setop_type"), "_", " "))
		} else if !n.flag("setop_all") {
			q.SetUnionDistinct()
		}
		q.ByName = n.text("setop_type") == "UNION_BY_NAME"
		for _, branch := range n.children("children") {
			q.Branches = append(q.Branches, l.nested(branch))
		}
	case "RECURSIVE_CTE_NODE":
		q.Obstruct("a recursive CTE")
		q.Branches = []*sqltree.Query{l.nested(n.child("left")), l.nested(n.child("right"))}
	default:
		q.Obstruct("this kind of query")
	}
	for _, modifier := range n.children("modifiers") {
		l.modifier(q, modifier)
	}
	return q
}

var hints = map[string]string{"CTE_MATERIALIZE_ALWAYS": "MATERIALIZED", "CTE_MATERIALIZE_NEVER": "NOT MATERIALIZED"}

func (l *lowering) selection(q *sqltree.Query, n node) {
	for _, item := range n.children("select_list") {
		name := item.text("alias")
		e := l.expr(item)
		if name == "" && e.Op == sqltree.Column {
			name = e.Name.Last()
		}
		q.Items = append(q.Items, sqltree.Item{Expr: e, Name: name})
	}
	l.from(q, n.child("from_table"))
	q.Where, q.Having = l.expr(n.child("where_clause")), l.expr(n.child("having"))
	for _, key := range n.children("group_expressions") {
		q.GroupBy = append(q.GroupBy, l.expr(key))
	}
	q.GroupAll = n.text("aggregate_handling") == "FORCE_AGGREGATES"
	for _, set := range n.list("group_sets") {
		members := []int{}
		for _, member := range (node{"set": set}).list("set") {
			index, _ := parseNumber(fmt.Sprint(member))
			members = append(members, int(index))
		}
		q.Sets = append(q.Sets, members)
	}
	if len(q.Sets) == 1 && len(q.GroupBy) > 0 && len(q.Sets[0]) == len(q.GroupBy) {
		q.Sets = nil
	}
	if n["sample"] != nil {
		q.Obstruct(usingSampleClause)
	}
	if qualify := l.expr(n.child("qualify")); qualify != nil {
		q.SetQualify(qualify)
	}
}

func (l *lowering) modifier(q *sqltree.Query, n node) {
	switch kind := n.text("type"); {
	case kind == "ORDER_MODIFIER":
		for _, key := range n.children("orders") {
			q.OrderBy = append(q.OrderBy, sqltree.Order{Expr: l.expr(key.child("expression")), Desc: descends(key), Nulls: nullOrder(key)})
		}
	case kind == "LIMIT_MODIFIER" && n.text("limit_type") != "PERCENTAGE":
		q.Limit, q.Offset = l.expr(n.child("limit")), l.expr(n.child("offset"))
	case kind == "DISTINCT_MODIFIER" && n.count("distinct_on_targets") == 0:
		q.SetDistinct()
	case kind == "DISTINCT_MODIFIER":
		q.Obstruct("DISTINCT")
		q.Extra = append(q.Extra, l.operands(n, nil)...)
	default:
		q.Obstruct("LIMIT with a percentage")
	}
}

// from undoes the parser's turning of commas into cross joins.
func (l *lowering) from(q *sqltree.Query, n node) {
	switch {
	case n.text("type") == "EMPTY":
	case n.flag("is_implicit") && n.text("ref_type") == "CROSS":
		l.from(q, n.child("left"))
		l.from(q, n.child("right"))
	default:
		q.From = append(q.From, l.source(n))
	}
}

var joinKinds = map[string]sqltree.JoinKind{
	"INNER": sqltree.Inner, "LEFT": sqltree.Left, "RIGHT": sqltree.Right, "FULL": sqltree.Full, "OUTER": sqltree.Full,
	"SEMI": sqltree.Semi, "ANTI": sqltree.Anti,
}

func (l *lowering) source(n node) *sqltree.Source {
	s := &sqltree.Source{Alias: n.text("alias"), Columns: n.texts("column_name_alias"), Approximations: n.approximations()}
	if !l.enter() {
		s.Other, s.Obstacle = &sqltree.Expr{}, sqltree.TooIntricate
		return s
	}
	defer l.leave()
	switch n.text("type") {
	case "BASE_TABLE":
		s.Table = n.path()
		if n["at_clause"] != nil {
			s.Obstacle = "AT"
		}
	case "SUBQUERY":
		s.Query = l.nested(n.child("subquery").child("node"))
	case "JOIN":
		s.Join = &sqltree.Join{
			Kind: joinKinds[n.text("join_type")], Left: l.source(n.child("left")), Right: l.source(n.child("right")),
			On: l.expr(n.child("condition")), Using: n.texts("using_columns"),
		}
		switch how := n.text("ref_type"); {
		case how == "CROSS":
			s.Join.Kind = sqltree.Cross
		case how != "REGULAR" || s.Join.Kind == "":
			s.Obstacle = how + " JOIN"
		case s.Alias != "":
			s.Obstacle = "a join with an alias"
		}
	default:
		s.Other = &sqltree.Expr{}
		l.print(selectNode(node{"class": "STAR", "type": "STAR", "columns": false}, n), func(sql string) {
			s.Other.SetText(strings.TrimPrefix(sql, "SELECT * FROM "))
		})
		switch n.text("type") {
		case "TABLE_FUNCTION":
			s.Other.Args = l.expr(n.child("function")).Args
		case "EXPRESSION_LIST":
			s.Other.Args = l.operands(n, nil)
		default:
			s.Obstacle = strings.TrimSuffix(n.text("type"), "_REF")
		}
	}
	if n["sample"] != nil {
		s.Obstacle = tableSampleClause
	}
	return s
}
