package rewrite

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// A sample by key gives a CTE or a view the same rows wherever it is read. Where one is joined to itself, as
// for retention, the statement computes it once, and so scans its table once.

const sharedName = sqltree.Prefix + "shared"

// sharedLevels returns the readings of such a query, starting with the one that the units come through, or nil.
func sharedLevels(tables []*sound.Table, draws []contract.Draw) []*scope.Level {
	keyOf := func(i int) string { return draws[i].Design.(contract.Keyed).Column }
	hasOnly := func(lv *scope.Level, t *sound.Table) bool {
		return !slices.ContainsFunc(tables, func(u *sound.Table) bool { return u != t && slices.Contains(u.Path(), lv) })
	}
	first := tables[0].Path()
	for depth, lead := range slices.Backward(first) {
		// The columns of a * are kept or dropped by what each reader needs.
		if lead.Source == nil || sqltree.HasStar(lead.Query) || !hasOnly(lead, tables[0]) {
			continue
		}
		levels := []*scope.Level{lead}
		for i, t := range tables {
			path := t.Path()
			if i == 0 || len(path) <= depth || t.Source != tables[0].Source || keyOf(i) != keyOf(0) {
				continue
			}
			sameWay := slices.EqualFunc(path[:depth], first[:depth], func(a, b *scope.Level) bool { return a.Source == b.Source && a.Query == b.Query })
			if sameWay && path[depth].Query == lead.Query && hasOnly(path[depth], t) {
				levels = append(levels, path[depth])
			}
		}
		if len(levels) > 1 {
			return levels
		}
	}
	return nil
}

// sharedColumns names the columns of the shared query that a reading of it has.
func (p printer) sharedColumns(lv *scope.Level) string {
	var names []string
	for i := range p.Binding.Outputs(lv.Query).Columns {
		names = append(names, sqltree.Numbered("c", i))
	}
	return strings.Join(append(names, p.units(lv)...), ", ")
}

// sharedCTE prints the shared query. Stored, it computes every column of every row, while each reading of a view
// computes only what its own filters and columns need. So one that could fail is left for the engine to repeat.
func (p printer) sharedCTE() string {
	lead, storage := p.shared[0], sqltree.Stored
	if !p.exactQueryStores() && p.selectsWhatMayFail(lead.Query) {
		storage = sqltree.Inlined
	}
	return p.Binding.Syntax.CTE(sharedName+" ("+p.sharedColumns(lead)+")", storage, p.query(lead, p.units(lead)))
}

// exactQueryStores reports whether the shared query is a CTE that the engine stores in any case, since it is named twice.
func (p printer) exactQueryStores() bool {
	source := p.shared[0].Source
	target := p.Binding.Target(source)
	return target != nil && target.CTE != nil && target.CTE.Storage != sqltree.Inlined &&
		slices.ContainsFunc(p.shared, func(lv *scope.Level) bool { return lv.Source != source })
}

// selectsWhatMayFail reports whether a column or the HAVING of q, or of a query in its FROM, could fail on some row.
func (p printer) selectsWhatMayFail(root *sqltree.Query) bool {
	queries := []*sqltree.Query{root}
	for i := 0; i < len(queries); i++ {
		q := queries[i]
		fails := func(e *sqltree.Expr) bool { return p.mayFail(q, e) }
		if q.Having.Find(fails) != nil || slices.ContainsFunc(q.Items, func(item sqltree.Item) bool { return item.Expr.Find(fails) != nil }) {
			return true
		}
		queries = append(queries, q.Branches...)
		for _, source := range bind.Sources(q) {
			if target := p.Binding.Target(source); target != nil && target.Query != nil && !slices.Contains(queries, target.Query) {
				queries = append(queries, target.Query)
			}
		}
	}
	return false
}

// safeFunctions take any value of their arguments' types.
var safeFunctions = []string{"count", "sum", "avg", "min", "max", "bool_and", "bool_or", "date_trunc", "row_number", "rank", "dense_rank", "lag", "lead"}

// mayFail reports whether one operation of q is not known to work on all operands.
func (p printer) mayFail(q *sqltree.Query, e *sqltree.Expr) bool {
	switch e.Op {
	case sqltree.Column, sqltree.Star, sqltree.Equal, sqltree.NotEqual, sqltree.Less, sqltree.LessEqual, sqltree.Greater, sqltree.GreaterEqual,
		sqltree.Between, sqltree.And, sqltree.Or, sqltree.Not, sqltree.IsNull, sqltree.IsNotNull, sqltree.NullIf, sqltree.Coalesce, sqltree.Case, sqltree.SimpleCase:
		return false
	case sqltree.Call, sqltree.Window:
		return !slices.Contains(safeFunctions, p.Builtin(e)) && !sqltree.IsConstant(e)
	case sqltree.Cast:
		return !sqltree.IsConstant(e) && !p.isTime(q, e.Args[0])
	}
	return !sqltree.IsConstant(e)
}

// isTime reports whether an expression of q is a stored date or time, or a truncated one.
func (p printer) isTime(q *sqltree.Query, e *sqltree.Expr) bool {
	if e.Op != sqltree.Column {
		return p.Builtin(e) == "date_trunc"
	}
	ref := p.Binding.Resolve(q, e.Name)
	if ref.Meaning != bind.OfSource || len(ref.Fields) > 0 {
		return false
	}
	target := p.Binding.Target(ref.Source)
	return target != nil && target.Table != nil && ref.Index < len(target.Table.Columns) && target.Table.Columns[ref.Index].Temporal
}
