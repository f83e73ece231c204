package bind

import (
	"iter"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Meaning is the kind of thing that a column's name stands for.
type Meaning uint8

// The meanings.
const (
	Nothing  Meaning = iota // such as a system column or a whole row
	OfSource                // a column of a source
	OfSelect                // an alias in a select list
	Unlisted                // perhaps a column of a source whose columns are not all known
)

// Ref is what a column's name stands for.
type Ref struct {
	Meaning Meaning
	// Query has the source or the select list.
	Query *sqltree.Query
	// Source and Index are set for OfSource, and Expr for OfSelect.
	Source     *sqltree.Source
	Index      int
	Expr       *sqltree.Expr
	Aggregated bool
	// Schema counts the parts of the name before the source's alias. Fields are those after the column.
	Schema int
	Fields []string
	// Merged is set if several sources have the column, as after USING. Source is then the first.
	Merged bool
}

// Resolve finds what a name in one of q's clauses stands for. Columns come before aliases.
func (b *Binding) Resolve(q *sqltree.Query, name sqltree.Name) Ref {
	for scope, sources := range b.scopes(q) {
		if ref := b.inSources(scope, sources, name); ref.Meaning != Nothing {
			return ref
		}
	}
	for scope, sources := range b.scopes(q) {
		if slices.ContainsFunc(sources, func(s *sqltree.Source) bool { return s.Other == nil && b.key(name) == b.key(sqltree.Name{Alias(s)}) }) {
			return Ref{} // a whole row
		}
		if ref := b.InSelect(scope, name); ref.Meaning != Nothing {
			return ref
		}
	}
	for scope, sources := range b.scopes(q) {
		if slices.ContainsFunc(sources, func(s *sqltree.Source) bool {
			return b.Source(s).Unnamed && (len(name) == 1 || s.Other != nil || b.Same(Alias(s), name[0]))
		}) {
			return Ref{Meaning: Unlisted, Query: scope}
		}
	}
	return Ref{}
}

// scopes yields q and the queries around it, each with the sources that q can see. A subquery in FROM
// can see at most those that come before it.
func (b *Binding) scopes(q *sqltree.Query) iter.Seq2[*sqltree.Query, []*sqltree.Source] {
	return func(yield func(*sqltree.Query, []*sqltree.Source) bool) {
		for at := (place{query: q}); at.query != nil; at = b.outer[at.query] {
			sources := Sources(at.query)
			if at.source != nil {
				sources = sources[:slices.Index(sources, at.source)]
			}
			if !yield(at.query, sources) {
				return
			}
		}
	}
}

// inSources tries schema.table.column, then table.column.field, then column.field.
func (b *Binding) inSources(q *sqltree.Query, sources []*sqltree.Source, name sqltree.Name) (ref Ref) {
	for at := len(name) - 1; at >= 0 && ref.Meaning == Nothing; at-- {
		for _, s := range sources {
			if at > 0 && !b.Same(name[at-1], Alias(s)) || at > 1 && (s.Alias != "" || s.Table == nil) {
				continue
			}
			source := b.indexed(s)
			for _, i := range source.byName[b.Syntax.Fold(name[at])] {
				if ref.Meaning != Nothing {
					ref.Merged = true
					continue
				}
				ref = Ref{Meaning: OfSource, Query: q, Source: s, Index: i, Aggregated: source.Columns[i].Aggregated, Schema: max(0, at-1), Fields: name[at+1:]}
			}
		}
	}
	return ref
}

// InSelect finds a name among q's own output columns.
func (b *Binding) InSelect(q *sqltree.Query, name sqltree.Name) (ref Ref) {
	for i, column := range b.Outputs(q).Columns {
		switch {
		case len(name) != 1 || !b.Same(column.Name, name[0]):
		case column.Expr != nil && column.Expr.Op == sqltree.Column && &column.Expr.Name[0] == &name[0]:
			// An item is not its own alias.
		case ref.Meaning != Nothing:
			ref.Merged = true
		default:
			ref = Ref{Meaning: OfSelect, Query: q, Index: i, Expr: column.Expr, Aggregated: column.Aggregated}
		}
	}
	return ref
}

// EachColumn calls visit for every column named in q's own clauses.
func (b *Binding) EachColumn(q *sqltree.Query, visit func(*sqltree.Expr, Ref)) {
	keys := slices.Clone(q.GroupBy)
	for _, order := range q.OrderBy {
		keys = append(keys, order.Expr)
	}
	for _, root := range q.Exprs() {
		root.Walk(func(e *sqltree.Expr) {
			if e.Op != sqltree.Column {
				return
			}
			// A key that is a bare name means the query's own alias before an outer query's column.
			ref := b.Resolve(q, e.Name)
			if ref.Query != q && slices.Contains(keys, e) {
				if alias := b.InSelect(q, e.Name); alias.Meaning != Nothing {
					ref = alias
				}
			}
			visit(e, ref)
		})
	}
}

// Correlations lists the columns anywhere inside q that belong to a query around it.
func (b *Binding) Correlations(q *sqltree.Query) (columns []*sqltree.Expr) {
	inside := map[*sqltree.Query]bool{nil: true}
	q.Walk(func(inner *sqltree.Query) {
		inside[inner] = true
		b.EachColumn(inner, func(e *sqltree.Expr, ref Ref) {
			if !inside[ref.Query] {
				columns = append(columns, e)
			}
		})
	})
	return columns
}
