package postgres

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// lowering turns PostgreSQL's parse tree into the neutral one, with text from its own deparser.
type lowering struct {
	settings settings
	version  int32
	// level is the depth in the tree, and deepest the most that it has been.
	level, deepest int
	printed        int
	writes         bool
	// windows are those that the query being lowered names.
	windows map[string]*pg.WindowDef
}

// lower returns the neutral tree for the parse tree of sql. One that is too deep or too long to rewrite
// is still lowered whole, without text, since it decides which columns get bounds.
func lower(sql string, tree *pg.ParseResult, session settings) (*sqltree.Query, error) {
	if len(tree.Stmts) != 1 {
		return nil, contract.ErrNotAQuery
	}
	l := &lowering{settings: session, version: tree.Version}
	q := l.query(tree.Stmts[0].Stmt.GetSelectStmt())
	switch {
	case l.writes:
		return nil, contract.ErrNotAQuery
	case l.tooDeep() && nesting(sql) > sqltree.MaxDepth:
		return nil, sqltree.ErrTooDeep
	case l.tooDeep():
		return obstructed(q, sqltree.TooIntricate), nil
	case l.printed > printLimit:
		q.Obstruct(sqltree.TooLong)
	}
	return q, nil
}

func (l *lowering) enter() {
	l.level++
	l.deepest = max(l.deepest, l.level)
}

func (l *lowering) leave() { l.level-- }

func (l *lowering) tooDeep() bool { return l.deepest > sqltree.MaxDepth }

func (l *lowering) nested(n *pg.SelectStmt) *sqltree.Query {
	if n == nil {
		return l.query(n)
	}
	text, ok := l.print(n)
	q := l.query(n)
	q.Text = text
	if !ok {
		q.Extra = append(q.Extra, &sqltree.Expr{Obstacle: unprintable})
	}
	return q
}

var hints = map[pg.CTEMaterialize]sqltree.Storage{
	pg.CTEMaterialize_CTEMaterializeAlways: sqltree.Stored, pg.CTEMaterialize_CTEMaterializeNever: sqltree.Inlined,
}

func (l *lowering) query(n *pg.SelectStmt) *sqltree.Query {
	q := &sqltree.Query{}
	if n == nil || n.IntoClause != nil || len(n.LockingClause) > 0 {
		l.writes = true
		return q
	}
	l.enter()
	defer l.leave()
	for _, entry := range n.WithClause.GetCtes() {
		cte := entry.GetCommonTableExpr()
		if cte.SearchClause != nil || cte.CycleClause != nil {
			q.Obstruct("SEARCH or CYCLE")
		}
		q.With = append(q.With, &sqltree.CTE{
			Name: cte.Ctename, Columns: names(cte.Aliascolnames), Storage: hints[cte.Ctematerialized],
			Recursive: n.WithClause.Recursive, Query: l.nested(cte.Ctequery.GetSelectStmt()),
		})
	}
	defer func(outer map[string]*pg.WindowDef) { l.windows = outer }(l.windows)
	l.windows = namedWindows(n.WindowClause)
	if n.Larg != nil {
		l.setOperation(q, n)
	} else {
		l.selection(q, n)
	}
	for _, entry := range n.SortClause {
		key := entry.GetSortBy()
		if key.SortbyDir == pg.SortByDir_SORTBY_USING {
			q.Obstruct("ORDER BY … USING")
		}
		q.OrderBy = append(q.OrderBy, sqltree.Order{Expr: l.expr(key.Node), Desc: key.SortbyDir == pg.SortByDir_SORTBY_DESC, Nulls: nulls[key.SortbyNulls]})
	}
	q.Offset = l.expr(n.LimitOffset)
	if !n.LimitCount.GetAConst().GetIsnull() {
		q.Limit = l.expr(n.LimitCount)
	}
	if n.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES {
		q.Obstruct("WITH TIES")
	}
	return q
}

var nulls = map[pg.SortByNulls]string{pg.SortByNulls_SORTBY_NULLS_FIRST: "NULLS FIRST", pg.SortByNulls_SORTBY_NULLS_LAST: "NULLS LAST"}

// setOperation lowers a chain of one operator as one query, since the parser nests it a level for each.
func (l *lowering) setOperation(q *sqltree.Query, n *pg.SelectStmt) {
	if n.Op != pg.SetOperation_SETOP_UNION {
		q.Obstruct(strings.TrimPrefix(n.Op.String(), "SETOP_"))
	} else if !n.All {
		q.SetUnionDistinct()
	}
	branches, left := []*pg.SelectStmt{n.Rarg}, n.Larg
	for left.Op == n.Op && left.All == n.All && left.WithClause == nil && left.LimitCount == nil && left.LimitOffset == nil {
		branches = append(branches, left.Rarg)
		left = left.Larg
	}
	for _, branch := range slices.Backward(append(branches, left)) {
		q.Branches = append(q.Branches, l.nested(branch))
	}
}

func (l *lowering) selection(q *sqltree.Query, n *pg.SelectStmt) {
	for _, entry := range n.TargetList {
		target := entry.GetResTarget()
		name := target.Name
		if name == "" {
			name = defaultName(target.Val)
		}
		q.Items = append(q.Items, sqltree.Item{Expr: l.expr(target.Val), Name: name})
	}
	for i, row := range n.ValuesLists {
		q.Obstruct("VALUES")
		for j, value := range l.exprs(row.GetList().GetItems()) {
			if i == 0 {
				q.Items = append(q.Items, sqltree.Item{Expr: value, Name: "column" + strconv.Itoa(j+1)})
			} else {
				q.Extra = append(q.Extra, value)
			}
		}
	}
	for _, source := range n.FromClause {
		q.From = append(q.From, l.source(source))
	}
	q.Where, q.Having = l.expr(n.WhereClause), l.expr(n.HavingClause)
	sets := [][]int{nil}
	for _, element := range n.GroupClause {
		sets = q.CrossSets(sets, l.groupingSets(q, element))
	}
	if len(sets) != 1 || len(n.GroupClause) > 0 && len(q.GroupBy) == 0 {
		q.Sets = sets
	}
	// The parser gives a plain DISTINCT one empty key.
	if plain := len(n.DistinctClause) == 1 && n.DistinctClause[0].GetNode() == nil; plain && !n.GroupDistinct {
		q.SetDistinct()
	} else if len(n.DistinctClause) > 0 || n.GroupDistinct {
		q.Obstruct("DISTINCT")
	}
	for _, extra := range slices.Concat(n.DistinctClause, n.WindowClause) {
		q.Extra = l.visit(extra, q.Extra)
	}
}

// groupingSets adds the keys in one element of GROUP BY to q, and returns that element's sets.
func (l *lowering) groupingSets(q *sqltree.Query, n *pg.Node) [][]int {
	if row := n.GetRowExpr(); row.GetRowFormat() == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		sets := [][]int{nil}
		for _, member := range row.Args {
			sets = q.CrossSets(sets, l.groupingSets(q, member))
		}
		return sets
	}
	set := n.GetGroupingSet()
	if set == nil {
		q.GroupBy = append(q.GroupBy, l.expr(n))
		return [][]int{{len(q.GroupBy) - 1}}
	}
	var elements [][]int
	for _, member := range set.Content {
		elements = append(elements, l.groupingSets(q, member)...)
	}
	switch set.Kind {
	case pg.GroupingSetKind_GROUPING_SET_CUBE:
		return q.Cube(elements)
	case pg.GroupingSetKind_GROUPING_SET_SETS:
		return elements
	default: // () is the rollup of nothing
		return sqltree.Rollup(elements)
	}
}

// defaultName is the name that PostgreSQL gives a column, where it takes it from a name in n.
func defaultName(n *pg.Node) string {
	switch {
	case n.GetColumnRef() != nil:
		return names(n.GetColumnRef().Fields).Last()
	case n.GetFuncCall() != nil:
		return names(n.GetFuncCall().Funcname).Last()
	case n.GetTypeCast() != nil:
		return defaultName(n.GetTypeCast().Arg)
	case n.GetCollateClause() != nil:
		return defaultName(n.GetCollateClause().Arg)
	case n.GetCaseExpr() != nil:
		return defaultName(n.GetCaseExpr().Defresult)
	}
	return ""
}

// names reads a list of strings, in which a star is the empty one.
func names(nodes []*pg.Node) (list sqltree.Name) {
	for _, n := range nodes {
		list = append(list, n.GetString_().GetSval())
	}
	return list
}

var joinKinds = map[pg.JoinType]sqltree.JoinKind{
	pg.JoinType_JOIN_INNER: sqltree.Inner, pg.JoinType_JOIN_LEFT: sqltree.Left,
	pg.JoinType_JOIN_RIGHT: sqltree.Right, pg.JoinType_JOIN_FULL: sqltree.Full,
}

func (l *lowering) source(n *pg.Node) *sqltree.Source {
	s := &sqltree.Source{}
	l.enter()
	defer l.leave()
	var alias *pg.Alias
	switch source := n.Node.(type) {
	case *pg.Node_RangeVar:
		table := source.RangeVar
		s.Table = slices.DeleteFunc(sqltree.Name{table.Catalogname, table.Schemaname, table.Relname}, func(part string) bool { return part == "" })
		alias = table.Alias
		if !table.Inh {
			s.Obstacle = "ONLY"
		}
	case *pg.Node_RangeTableSample:
		s = l.source(source.RangeTableSample.Relation)
		s.Obstacle, s.Approximations = tableSampleClause, []string{tableSampleClause}
		return s
	case *pg.Node_RangeSubselect:
		s.Query, s.Lateral = l.nested(source.RangeSubselect.Subquery.GetSelectStmt()), source.RangeSubselect.Lateral
		alias = source.RangeSubselect.Alias
	case *pg.Node_JoinExpr:
		join := source.JoinExpr
		s.Join = &sqltree.Join{Kind: joinKinds[join.Jointype], Left: l.source(join.Larg), Right: l.source(join.Rarg), On: l.expr(join.Quals), Using: names(join.UsingClause)}
		alias = join.Alias
		switch {
		case join.IsNatural:
			s.Obstacle = "NATURAL JOIN"
		case alias != nil || join.JoinUsingAlias != nil:
			s.Obstacle = "a join with an alias"
		case join.Quals == nil && join.UsingClause == nil:
			s.Join.Kind = sqltree.Cross
		}
	default:
		sql, ok := l.print(selectOf(nil, []*pg.Node{n}))
		s.Other = (&sqltree.Expr{}).SetText(strings.TrimPrefix(sql, "SELECT FROM "))
		function := n.GetRangeFunction()
		alias = function.GetAlias()
		if function == nil {
			s.Obstacle = "XMLTABLE or JSON_TABLE"
		} else if !ok {
			s.Obstacle = unprintable
		}
		for _, entry := range function.GetFunctions() {
			s.Other.Args = append(s.Other.Args, l.expr(entry.GetList().GetItems()[0]).Args...)
		}
	}
	s.Alias, s.Columns = alias.GetAliasname(), names(alias.GetColnames())
	return s
}
