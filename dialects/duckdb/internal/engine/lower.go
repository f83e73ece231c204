package engine

import (
	"context"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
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

// Parse lowers DuckDB's own parse tree to the neutral one.
func (s *Session) Parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	root, err := s.Serialize(ctx, sql)
	if err != nil {
		return nil, err
	}
	if err := Admit(root); err != nil {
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
	texts, err := s.Deserialize(ctx, l.statements)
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
func (l *lowering) print(query tree.Node, receive func(string)) {
	if l.printed <= printLimit && !l.cut {
		statement := query.Statement()
		l.statements = append(l.statements, statement)
		l.receivers = append(l.receivers, receive)
		l.printed += len(statement)
	}
}

func (l *lowering) nested(n tree.Node) *sqltree.Query {
	q := new(sqltree.Query)
	l.print(n, func(sql string) { q.Text = sql })
	*q = *l.query(n)
	return q
}

func (l *lowering) query(n tree.Node) *sqltree.Query {
	q := &sqltree.Query{Approximations: approximationsOf(n)}
	if !l.enter() {
		q.Obstruct(sqltree.TooIntricate)
		return q
	}
	defer l.leave()
	for _, entry := range n.Child("cte_map").Children("map") {
		cte := entry.Child("value")
		q.With = append(q.With, &sqltree.CTE{
			Name: entry.Text("key"), Columns: cte.Texts("aliases"), Storage: hints[cte.Text("materialized")],
			Recursive: cte.Child("query_node").Text("type") == "RECURSIVE_CTE_NODE", Query: l.nested(cte.Child("query_node")),
		})
	}
	switch n.Text("type") {
	case "SELECT_NODE":
		l.selection(q, n)
	case "SET_OPERATION_NODE":
		if n.Text("setop_type") != "UNION" {
			q.Obstruct(strings.ReplaceAll(n.Text("setop_type"), "_", " "))
		} else if !n.Flag("setop_all") {
			q.SetUnionDistinct()
		}
		q.ByName = n.Text("setop_type") == "UNION_BY_NAME"
		for _, branch := range n.Children("children") {
			q.Branches = append(q.Branches, l.nested(branch))
		}
	case "RECURSIVE_CTE_NODE":
		q.Obstruct("a recursive CTE")
		q.Branches = []*sqltree.Query{l.nested(n.Child("left")), l.nested(n.Child("right"))}
	default:
		q.Obstruct("this kind of query")
	}
	for _, modifier := range n.Children("modifiers") {
		l.modifier(q, modifier)
	}
	return q
}

var hints = map[string]sqltree.Storage{"CTE_MATERIALIZE_ALWAYS": sqltree.Stored, "CTE_MATERIALIZE_NEVER": sqltree.Inlined}

func (l *lowering) selection(q *sqltree.Query, n tree.Node) {
	for _, item := range n.Children("select_list") {
		name := item.Text("alias")
		e := l.expr(item)
		if name == "" && e.Op == sqltree.Column {
			name = e.Name.Last()
		}
		q.Items = append(q.Items, sqltree.Item{Expr: e, Name: name})
	}
	l.from(q, n.Child("from_table"))
	q.Where, q.Having = l.expr(n.Child("where_clause")), l.expr(n.Child("having"))
	for _, key := range n.Children("group_expressions") {
		q.GroupBy = append(q.GroupBy, l.expr(key))
	}
	q.GroupAll = n.Text("aggregate_handling") == "FORCE_AGGREGATES"
	for _, set := range n.List("group_sets") {
		members := []int{}
		for _, member := range (tree.Node{"set": set}).List("set") {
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
	if qualify := l.expr(n.Child("qualify")); qualify != nil {
		q.SetQualify(qualify)
	}
}

func (l *lowering) modifier(q *sqltree.Query, n tree.Node) {
	switch kind := n.Text("type"); {
	case kind == "ORDER_MODIFIER":
		for _, key := range n.Children("orders") {
			q.OrderBy = append(q.OrderBy, sqltree.Order{Expr: l.expr(key.Child("expression")), Desc: descends(key), Nulls: nullOrder(key)})
		}
	case kind == "LIMIT_MODIFIER" && n.Text("limit_type") != "PERCENTAGE":
		q.Limit, q.Offset = l.expr(n.Child("limit")), l.expr(n.Child("offset"))
	case kind == "DISTINCT_MODIFIER" && n.Count("distinct_on_targets") == 0:
		q.SetDistinct()
	case kind == "DISTINCT_MODIFIER":
		q.Obstruct("DISTINCT")
		q.Extra = append(q.Extra, l.operands(n, nil)...)
	default:
		q.Obstruct("LIMIT with a percentage")
	}
}

// from undoes the parser's turning of commas into cross joins.
func (l *lowering) from(q *sqltree.Query, n tree.Node) {
	switch {
	case n.Text("type") == "EMPTY":
	case n.Flag("is_implicit") && n.Text("ref_type") == "CROSS":
		l.from(q, n.Child("left"))
		l.from(q, n.Child("right"))
	default:
		q.From = append(q.From, l.source(n))
	}
}

var joinKinds = map[string]sqltree.JoinKind{
	"INNER": sqltree.Inner, "LEFT": sqltree.Left, "RIGHT": sqltree.Right, "FULL": sqltree.Full, "OUTER": sqltree.Full,
	"SEMI": sqltree.Semi, "ANTI": sqltree.Anti,
}

func (l *lowering) source(n tree.Node) *sqltree.Source {
	s := &sqltree.Source{Alias: n.Text("alias"), Columns: n.Texts("column_name_alias"), Approximations: approximationsOf(n)}
	if !l.enter() {
		s.Other, s.Obstacle = &sqltree.Expr{}, sqltree.TooIntricate
		return s
	}
	defer l.leave()
	switch n.Text("type") {
	case "BASE_TABLE":
		s.Table = n.Path()
		if n["at_clause"] != nil {
			s.Obstacle = "AT"
		}
	case "SUBQUERY":
		s.Query = l.nested(n.Child("subquery").Child("node"))
	case "JOIN":
		s.Join = &sqltree.Join{
			Kind: joinKinds[n.Text("join_type")], Left: l.source(n.Child("left")), Right: l.source(n.Child("right")),
			On: l.expr(n.Child("condition")), Using: n.Texts("using_columns"),
		}
		switch how := n.Text("ref_type"); {
		case how == "CROSS":
			s.Join.Kind = sqltree.Cross
		case how != "REGULAR" || s.Join.Kind == "":
			s.Obstacle = how + " JOIN"
		case s.Alias != "":
			s.Obstacle = "a join with an alias"
		}
	default:
		s.Other = &sqltree.Expr{}
		l.print(tree.Select(tree.Node{"class": "STAR", "type": "STAR", "columns": false}, n), func(sql string) {
			s.Other.SetText(strings.TrimPrefix(sql, "SELECT * FROM "))
		})
		switch n.Text("type") {
		case "TABLE_FUNCTION":
			s.Other.Args = l.expr(n.Child("function")).Args
		case "EXPRESSION_LIST":
			s.RowWidth, s.Other.Args = rowWidth(n), l.operands(n, nil)
		default:
			s.Obstacle = strings.TrimSuffix(n.Text("type"), "_REF")
		}
	}
	if n["sample"] != nil {
		s.Obstacle = tableSampleClause
	}
	return s
}

// rowWidth counts the values in the first row of a VALUES list.
func rowWidth(list tree.Node) int {
	rows := list.List("values")
	if len(rows) == 0 {
		return 0
	}
	return tree.Node{"row": rows[0]}.Count("row")
}
