package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// equality says that a row of a source counts only where one of its columns equals another column.
type equality struct {
	from, to scope.SourceColumn
	// outer is set if the row that it is joined to stays without a match.
	outer bool
}

// join adds the columns of a level that equal the key to those that hold it, and their tables to the uses.
func (s *keySearch) join(lv *scope.Level, held carriers) {
	equalities := s.equalities(lv.Query)
	for grown := true; grown; {
		grown = false
		for _, e := range equalities {
			always, fromHolds := held[e.from]
			if _, known := held[e.to]; !fromHolds || known || holdsIn(held, e.to.Source) {
				continue
			}
			if use, ok := s.origin(lv, e.to); ok {
				held[e.to] = always && !e.outer
				s.Uses = append(s.Uses, use)
				grown = true
			}
		}
	}
}

func holdsIn(held carriers, source *sqltree.Source) bool {
	for column := range held {
		if column.Source == source {
			return true
		}
	}
	return false
}

// origin finds the stored column that a level's column is, if a filter on that would act as one on this,
// and if its values hash as the key's do.
func (s *keySearch) origin(lv *scope.Level, column scope.SourceColumn) (KeyUse, bool) {
	for number, t := range s.tables {
		if !slices.Contains(t.Path(), lv) || slices.ContainsFunc(s.Uses, func(use KeyUse) bool { return use.Table == number }) {
			continue
		}
		for index, stored := range t.Columns {
			if stored.Type == s.Uses[0].Column.Type && s.Mentions(stored.Name) && s.follow(t, index, lv, false)[column] {
				return KeyUse{number, stored}, true
			}
		}
	}
	return KeyUse{}, false
}

// equalities lists those between columns in a query's WHERE and in its joins.
func (s *keySearch) equalities(q *sqltree.Query) (all []equality) {
	add := func(a, b scope.SourceColumn, filtered []*sqltree.Source, outer bool) {
		for _, e := range []equality{{a, b, outer}, {b, a, outer}} {
			if slices.Contains(filtered, e.to.Source) {
				all = append(all, e)
			}
		}
	}
	addAll := func(condition *sqltree.Expr, filtered []*sqltree.Source, outer bool) {
		for _, e := range sqltree.Conjuncts(condition) {
			if e.Op != sqltree.Equal {
				continue
			}
			a, isA := s.column(q, e.Args[0])
			if b, isB := s.column(q, e.Args[1]); isA && isB {
				add(a, b, filtered, outer)
			}
		}
	}
	addAll(q.Where, sourcesIn(q.From...), false)
	q.EachSource(func(source *sqltree.Source) {
		j := source.Join
		if j == nil || j.Kind == sqltree.Full {
			return
		}
		filtered := sourcesIn(j.Right)
		switch j.Kind {
		case sqltree.Inner:
			filtered = sourcesIn(source)
		case sqltree.Right:
			filtered = sourcesIn(j.Left)
		}
		addAll(j.On, filtered, j.Kind != sqltree.Inner)
		for _, name := range j.Using {
			left, right := s.named(j.Left, name), s.named(j.Right, name)
			if len(left) > 0 && len(right) == 1 && isPreserved([]*sqltree.Source{j.Left}, left[0].Source) {
				add(left[0], right[0], filtered, j.Kind != sqltree.Inner)
			}
		}
	})
	return all
}

// sourcesIn lists the sources that some entries of a FROM clause join.
func sourcesIn(from ...*sqltree.Source) (all []*sqltree.Source) {
	for _, root := range from {
		root.Walk(func(s *sqltree.Source) {
			if s.Join == nil {
				all = append(all, s)
			}
		})
	}
	return all
}

// named lists the columns of a name on one side of a join.
func (s *keySearch) named(side *sqltree.Source, name string) (columns []scope.SourceColumn) {
	for _, source := range sourcesIn(side) {
		for i, column := range s.Binding.Source(source).Columns {
			if s.Binding.Same(column.Name, name) {
				columns = append(columns, scope.SourceColumn{Source: source, Index: i})
			}
		}
	}
	return columns
}
