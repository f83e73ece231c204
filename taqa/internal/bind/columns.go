package bind

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Relation is the columns of a query or a source.
type Relation struct {
	Columns []Column
	// Partial is set if there may be more columns, or these may be in another order.
	Partial bool
	// Unnamed is set if it may have a column by a name that is not listed.
	Unnamed bool
	// head and tail count the columns before the first star and after the last.
	head, tail int
}

// Column is a column of a [Relation].
type Column struct {
	Name string
	// Aggregated is set if it is computed from an aggregate.
	Aggregated bool
	// Expr is a query's expression for it. It is nil if a star took it from Index of Source.
	Expr   *sqltree.Expr
	Source *sqltree.Source
	Index  int
}

// Alias is the name by which a source's columns are qualified. It may be empty.
func Alias(s *sqltree.Source) string {
	if s.Alias == "" && s.Table != nil {
		return s.Table.Last()
	}
	return s.Alias
}

// Sources lists the sources in q's FROM clause that are not joins.
func Sources(q *sqltree.Query) (sources []*sqltree.Source) {
	q.EachSource(func(s *sqltree.Source) {
		if s.Join == nil {
			sources = append(sources, s)
		}
	})
	return sources
}

// Source returns the columns of a source, under the names that its query sees.
func (b *Binding) Source(s *sqltree.Source) Relation { return b.indexed(s).Relation }

// indexedRelation also has the places of the columns by each folded name.
type indexedRelation struct {
	Relation
	byName map[string][]int
}

// indexed keeps a source's columns, unless it reads a query whose own are still being listed.
func (b *Binding) indexed(s *sqltree.Source) indexedRelation {
	if known, found := b.sources[s]; found {
		return known
	}
	r := indexedRelation{b.columnsOf(s), map[string][]int{}}
	for i, column := range r.Columns {
		name := b.Syntax.Fold(column.Name)
		r.byName[name] = append(r.byName[name], i)
	}
	if target := b.targets[s]; target == nil || !b.listing[target.Query] {
		b.sources[s] = r
	}
	return r
}

func (b *Binding) columnsOf(s *sqltree.Source) Relation {
	target := b.targets[s]
	r := Relation{Partial: true, Unnamed: true}
	var names []string
	if target != nil && target.Query != nil {
		r = b.Outputs(target.Query)
	}
	switch {
	case target != nil && target.CTE != nil:
		names = target.CTE.Columns
	case target != nil && target.Table != nil && target.Table.Name != nil:
		for _, column := range target.Table.Columns {
			names = append(names, column.Name)
		}
		r = Relation{Columns: r.aligned(names)}
	}
	return r.renamed(names).renamed(s.Columns)
}

// aligned returns r's columns, given the true names of all of them.
func (r Relation) aligned(names []string) []Column {
	if !r.Partial && len(r.Columns) == len(names) {
		return r.Columns
	}
	columns := make([]Column, len(names))
	// One item can stand for several columns, as SUM(COLUMNS(*)) does.
	many := slices.IndexFunc(r.Columns, func(c Column) bool {
		return c.Expr.Find(func(e *sqltree.Expr) bool { return e.Op == sqltree.Star }) != nil
	})
	for i, name := range names {
		if many >= 0 {
			columns[i] = r.Columns[many]
		}
		if at := slices.IndexFunc(r.Columns, func(c Column) bool { return c.Name == name }); at >= 0 {
			columns[i] = r.Columns[at]
		}
	}
	// What stands after the last star keeps its place from the end, and what stands before the first from the start.
	for i := 1; i <= min(r.tail, len(names)); i++ {
		columns[len(names)-i] = r.Columns[len(r.Columns)-i]
	}
	copy(columns, r.Columns[:r.head])
	return columns
}

func (r Relation) renamed(names []string) Relation {
	if len(names) == 0 {
		return r
	}
	r.Columns = append(slices.Clone(r.Columns), make([]Column, max(0, len(names)-len(r.Columns)))...)
	for i, name := range names {
		r.Columns[i].Name = name
	}
	r.Unnamed = r.Unnamed && (r.Partial || slices.ContainsFunc(r.Columns, func(c Column) bool { return c.Name == "" }))
	return r
}

// Outputs returns the columns of a query.
func (b *Binding) Outputs(q *sqltree.Query) Relation {
	if known := b.outputs[q]; known != nil {
		return *known
	}
	// A query that reads itself sees the columns that it has so far.
	r := &Relation{}
	b.outputs[q] = r
	b.listing[q] = true
	defer delete(b.listing, q)
	for i, branch := range q.Branches {
		other := b.Outputs(branch)
		if i == 0 {
			*r = other
			r.Columns = slices.Clone(other.Columns)
		}
		for j, column := range other.Columns {
			if q.ByName {
				j = b.index(r.Columns, column.Name)
				if j < 0 {
					r.Columns = append(r.Columns, column)
				}
			}
			if 0 <= j && j < len(r.Columns) {
				r.Columns[j].Aggregated = r.Columns[j].Aggregated || column.Aggregated
			}
		}
	}
	for i, item := range q.Items {
		if item.Expr.Op == sqltree.Star {
			b.expand(r, q, item.Expr)
			r.tail = 0
			continue
		}
		r.tail++
		if r.tail == i+1 {
			r.head++
		}
		r.Columns = append(r.Columns, Column{Name: item.Name, Expr: item.Expr, Aggregated: b.aggregated(q, item.Expr)})
	}
	// An engine makes up a name for a column that has none, or the same as another.
	names := map[string]bool{"": true}
	for _, column := range r.Columns {
		name := b.Syntax.Fold(column.Name)
		r.Unnamed, names[name] = r.Unnamed || names[name], true
	}
	return *r
}

func (b *Binding) aggregated(q *sqltree.Query, root *sqltree.Expr) bool {
	return root.Find(func(e *sqltree.Expr) bool {
		switch e.Op {
		case sqltree.Subquery:
			columns := b.Outputs(e.Query).Columns
			return len(columns) > 0 && columns[0].Aggregated
		case sqltree.Column:
			return b.Resolve(q, e.Name).Aggregated
		}
		return b.IsAggregate(e)
	}) != nil
}

// Estimates reports which columns of the result are numbers computed from an aggregate. It also
// teaches the binding the names that the engine gave them.
func (b *Binding) Estimates(result []rowset.Column) []bool {
	names := make([]string, len(result))
	for i, column := range result {
		names[i] = column.Name
	}
	outputs := b.Outputs(b.Root)
	estimates := make([]bool, len(result))
	for i, column := range outputs.aligned(names) {
		estimates[i] = column.Aggregated && result[i].Type.Numeric()
	}
	if !outputs.Partial && len(outputs.Columns) == len(names) {
		*b.outputs[b.Root] = outputs.renamed(names)
	}
	return estimates
}
