// Package bind finds what the names in a query mean: its tables, views, CTEs, functions and columns.
package bind

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Binding is a query with its names resolved.
type Binding struct {
	Root   *sqltree.Query
	Syntax contract.Syntax
	// Queries has the root, every query nested in it, and those of the views that it reads.
	Queries []*sqltree.Query

	targets   map[*sqltree.Source]*Target
	outer     map[*sqltree.Query]place
	tables    map[string]*Target
	functions map[string]contract.Function
	outputs   map[*sqltree.Query]*Relation
	sources   map[*sqltree.Source]indexedRelation
	// listing has the queries whose outputs are not complete yet.
	listing map[*sqltree.Query]bool
	// readable has the CTEs in scope at each source whose reads are not known, such as a PIVOT.
	readable map[*sqltree.Source][]*Target
	// approximates is set if any of Queries has an approximation of the engine's own.
	approximates bool
	// The names that the catalog has yet to be asked about.
	newTables, newFunctions []sqltree.Name
}

// place is where a query is written: in another, and perhaps in one of its sources.
type place struct {
	query  *sqltree.Query
	source *sqltree.Source
}

// Target is what a source reads. A view has both a Table and a Query.
type Target struct {
	Table *contract.Table
	CTE   *sqltree.CTE
	Query *sqltree.Query
	// Readers counts the sources that name it.
	Readers int
}

// Bind resolves the names in root, with one visit to the catalog for each layer of views.
func Bind(ctx context.Context, session contract.Session, root *sqltree.Query) (*Binding, error) {
	b := &Binding{
		Root: root, Syntax: session.Syntax(),
		targets: map[*sqltree.Source]*Target{}, outer: map[*sqltree.Query]place{}, tables: map[string]*Target{},
		functions: map[string]contract.Function{}, outputs: map[*sqltree.Query]*Relation{},
		sources: map[*sqltree.Source]indexedRelation{}, listing: map[*sqltree.Query]bool{},
		readable: map[*sqltree.Source][]*Target{}, approximates: len(root.Approximated()) > 0,
	}
	b.add(root, place{}, nil)
	for len(b.newTables)+len(b.newFunctions) > 0 {
		tableNames, functionNames := b.newTables, b.newFunctions
		b.newTables, b.newFunctions = nil, nil
		tables, functions, err := session.Lookup(ctx, tableNames, functionNames)
		if err != nil {
			return nil, err
		}
		for i, name := range functionNames {
			b.functions[b.key(name)] = functions[i]
		}
		for i, name := range tableNames {
			target := b.tables[b.key(name)]
			target.Table = &tables[i]
			if target.Table.View == "" {
				continue
			}
			if target.Query, err = session.Parse(ctx, target.Table.View); err == nil {
				b.add(target.Query, place{}, nil)
				b.approximates = b.approximates || len(target.Query.Approximated()) > 0
			} else {
				target.Query, target.Table.Obstacle = nil, "is a view whose query cannot be read: "+err.Error()
			}
		}
	}
	return b, ctx.Err()
}

func (b *Binding) key(name sqltree.Name) string {
	return name.SQL(func(part string) string { return b.Syntax.Quote(b.Syntax.Fold(part)) })
}

// Same reports whether the engine takes two identifiers for the same.
func (b *Binding) Same(x, y string) bool { return b.Syntax.Fold(x) == b.Syntax.Fold(y) }

// add records q and all that is nested in it. visible has the CTEs in scope, innermost last.
func (b *Binding) add(q *sqltree.Query, outer place, visible []*Target) {
	b.Queries = append(b.Queries, q)
	b.outer[q] = outer
	first := len(visible)
	visible = slices.Clip(visible)
	for _, cte := range q.With {
		visible = append(visible, &Target{CTE: cte, Query: cte.Query})
	}
	for i, cte := range q.With {
		if cte.Recursive {
			b.add(cte.Query, outer, visible)
		} else {
			b.add(cte.Query, outer, visible[:first+i])
		}
	}
	for _, branch := range q.Branches {
		b.add(branch, outer, visible)
	}
	q.EachSource(func(s *sqltree.Source) {
		switch {
		case s.Query != nil:
			b.targets[s] = &Target{Query: s.Query}
			b.add(s.Query, place{q, s}, visible)
		case s.Table != nil:
			b.targets[s] = b.named(s.Table, visible)
			b.targets[s].Readers++
		case s.Other != nil:
			b.readable[s] = visible
		}
	})
	for _, root := range q.Exprs() {
		root.Walk(func(e *sqltree.Expr) {
			switch e.Op {
			case sqltree.Subquery:
				b.add(e.Query, place{query: q}, visible)
			case sqltree.Call, sqltree.Window:
				if _, known := b.functions[b.key(e.Name)]; !known {
					b.functions[b.key(e.Name)] = contract.Function{}
					b.newFunctions = append(b.newFunctions, e.Name)
				}
			}
		})
	}
}

func (b *Binding) named(name sqltree.Name, visible []*Target) *Target {
	for _, target := range slices.Backward(visible) {
		if len(name) == 1 && b.Same(name[0], target.CTE.Name) {
			return target
		}
	}
	key := b.key(name)
	if b.tables[key] == nil {
		b.tables[key] = &Target{}
		b.newTables = append(b.newTables, name)
	}
	return b.tables[key]
}

// Target returns what a table or a subquery in a FROM clause reads, and nil for any other source.
func (b *Binding) Target(s *sqltree.Source) *Target { return b.targets[s] }

// Function returns what the catalog says of a Call or a Window.
func (b *Binding) Function(e *sqltree.Expr) contract.Function { return b.functions[b.key(e.Name)] }

// IsAggregate reports whether e is a call of an aggregate function.
func (b *Binding) IsAggregate(e *sqltree.Expr) bool {
	return e.Op == sqltree.Call && b.Function(e).Class == contract.Aggregate
}

// Groups reports whether q's own clauses turn many rows into one.
func (b *Binding) Groups(q *sqltree.Query) bool {
	return len(q.GroupBy) > 0 || q.Sets != nil || q.GroupAll || q.Having != nil ||
		slices.ContainsFunc(q.Exprs(), func(e *sqltree.Expr) bool { return e.Find(b.IsAggregate) != nil })
}

// StoredTables lists the tables that the query reads, once each and in no order.
func (b *Binding) StoredTables() (tables []*contract.Table) {
	for _, target := range b.tables {
		if t := target.Table; t != nil && t.Name != nil && t.View == "" {
			tables = append(tables, t)
		}
	}
	return tables
}
