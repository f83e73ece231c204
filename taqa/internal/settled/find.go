package settled

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// tableOf returns the incremental table that a source names, or nil.
func (a *asking) tableOf(s *sqltree.Source) *table {
	target := a.Target(s)
	if target == nil || target.Table == nil {
		return nil
	}
	for _, t := range a.tables {
		if slices.Equal(t.catalog.Name, target.Table.Name) {
			return t
		}
	}
	return nil
}

// inside returns the query behind a source, or nil if its rows are taken as a table's are.
func (a *asking) inside(s *sqltree.Source) *sqltree.Query {
	if target := a.Target(s); target != nil && a.tableOf(s) == nil {
		return target.Query
	}
	return nil
}

func (a *asking) aggregates(q *sqltree.Query) bool { return a.Groups(q) || q.Distinct }

// subqueries lists those in some expressions.
func subqueries(exprs ...*sqltree.Expr) (queries []*sqltree.Query) {
	for _, root := range exprs {
		root.Walk(func(e *sqltree.Expr) {
			if e.Op == sqltree.Subquery {
				queries = append(queries, e.Query)
			}
		})
	}
	return queries
}

// children lists the queries that q reads.
func (a *asking) children(q *sqltree.Query) []*sqltree.Query {
	queries := slices.Clone(q.Branches)
	for _, s := range bind.Sources(q) {
		if inner := a.inside(s); inner != nil {
			queries = append(queries, inner)
		}
	}
	return append(queries, subqueries(q.Exprs()...)...)
}

// each visits a query and all that it reads, once each. visit returns the query whose reads are to be followed, or nil.
func (a *asking) each(roots []*sqltree.Query, visit func(*sqltree.Query) *sqltree.Query) {
	seen := map[*sqltree.Query]bool{}
	var walk func([]*sqltree.Query)
	walk = func(queries []*sqltree.Query) {
		for _, q := range queries {
			if seen[q] {
				continue
			}
			seen[q] = true
			if followed := visit(q); followed != nil {
				walk(a.children(followed))
			}
		}
	}
	walk(roots)
}

// feeds reports whether a source passes on rows of an incremental table that no aggregation has totalled.
func (a *asking) feeds(s *sqltree.Source, seen map[*sqltree.Query]bool) bool {
	inner := a.inside(s)
	return a.tableOf(s) != nil || inner != nil && !a.aggregates(inner) && a.isFed(inner, seen)
}

func (a *asking) isFed(q *sqltree.Query, seen map[*sqltree.Query]bool) bool {
	if seen[q] {
		return false
	}
	seen[q] = true
	return slices.ContainsFunc(bind.Sources(q), func(s *sqltree.Source) bool { return a.feeds(s, seen) }) ||
		slices.ContainsFunc(q.Branches, func(branch *sqltree.Query) bool { return !a.aggregates(branch) && a.isFed(branch, seen) })
}

// step is a query on the way from an aggregation down to its table.
type step struct {
	query *sqltree.Query
	// source is the one that leads on.
	source *sqltree.Source
	// where has the query's conditions, less those of the range on time.
	where []*sqltree.Expr
}

// findPath follows an aggregation's rows to their table. On the way each row of the table must give the same rows
// whatever other rows it has, or the totals of its slices would not add up.
func (a *asking) findPath(q *sqltree.Query) (path []step, err error) {
	for q != nil {
		if err := a.checkStep(q, path == nil); err != nil {
			return nil, err
		}
		fed := slices.DeleteFunc(bind.Sources(q), func(s *sqltree.Source) bool { return !a.feeds(s, map[*sqltree.Query]bool{}) })
		if len(fed) != 1 || len(path) > sqltree.MaxDepth {
			return nil, refuse("it joins rows of incremental tables to each other, so a new row can change what old rows add; aggregate each side before the join")
		}
		s := fed[0]
		if !slices.ContainsFunc(q.From, func(top *sqltree.Source) bool { return preserves(top, s) }) {
			return nil, refuse(bind.Alias(s), " is on the optional side of a join, so a new row can change what old rows add; aggregate it before the join")
		}
		if view := a.Target(s).Table; view != nil && view.Obstacle != "" && a.tableOf(s) == nil {
			return nil, refuse(view.Name.Last(), " ", view.Obstacle, "; name the view itself under incremental")
		}
		path = append(path, step{query: q, source: s})
		q = a.inside(s)
	}
	return path, nil
}

func (a *asking) checkStep(q *sqltree.Query, isTop bool) error {
	construct := ""
	switch {
	case a.Correlations(q) != nil:
		return refuse("it depends on the rows of the query around it; write it as a join to a GROUP BY")
	case q.OtherObstacle() != "":
		construct = q.OtherObstacle()
	case isTop:
	case q.Branches != nil:
		return refuse("its rows come through a UNION; aggregate each branch first, or name a view of the union under incremental")
	case a.Outputs(q).Partial:
		construct = "a * whose columns are not all known"
	default:
		construct = choosing(q)
	}
	if construct != "" {
		return refuse("its rows come through ", construct, ", which cannot be done one slice of time at a time")
	}
	return nil
}

// choosing names a construct by which q's rows depend on each other or on their order, or is "".
func choosing(q *sqltree.Query) string {
	isWindow := func(e *sqltree.Expr) bool { return e.Op == sqltree.Window }
	switch {
	case q.Limit != nil || q.Offset != nil:
		return "a LIMIT"
	case q.Qualify != nil || slices.ContainsFunc(q.Exprs(), func(e *sqltree.Expr) bool { return e.Find(isWindow) != nil }):
		return "a window function"
	}
	return ""
}

// preserves reports whether s is in a tree of joins, and no join there adds or drops rows for want of a row of s.
func preserves(tree, s *sqltree.Source) bool {
	j := tree.Join
	if j == nil {
		return tree == s
	}
	switch j.Kind {
	case sqltree.Inner, sqltree.Cross:
		return preserves(j.Left, s) || preserves(j.Right, s)
	case sqltree.Left, sqltree.Semi, sqltree.Anti:
		return preserves(j.Left, s)
	case sqltree.Right:
		return preserves(j.Right, s)
	}
	return false
}
