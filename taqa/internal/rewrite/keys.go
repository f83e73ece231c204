package rewrite

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// A sample by key has all the rows of some of a column's values. It is sound for whatever stays within one
// value: DISTINCT, a GROUP BY or a window on the column, a join on it, and a count of its distinct values.

// Key is a column by whose values a query can be sampled.
type Key struct {
	// Uses starts with the column itself. Each of the others is joined to it by an equality, so only the rows
	// of the same values need be read there.
	Uses []KeyUse
	// Nested is set if rows are grouped, made distinct or put in windows below the aggregation.
	Nested bool
	// Scanned marks the totals that only add rows up. The statement reads every row to find the drawn ones, so it
	// computes these exactly, and no value can be heavy in them. It is nil if there is none.
	Scanned []bool

	// held has the columns that hold it in each level, from its table up to the aggregation.
	held map[*level]carriers
	// merging is set if Nested and Scanned are.
	merging *merging
}

// KeyUse is a column of one of a shape's tables.
type KeyUse struct {
	Table  int
	Column contract.Column
}

// IsDirect reports whether each row of the aggregation comes from one row of the key's table alone.
func (k Key) IsDirect() bool { return !k.Nested && len(k.Uses) == 1 }

// sourceColumn is a column of a source in a FROM clause.
type sourceColumn struct {
	source *sqltree.Source
	index  int
}

// carriers has the columns that hold the key. One that maps to false may be NULL instead.
type carriers map[sourceColumn]bool

// keySearch follows one column up from its table.
type keySearch struct {
	*aggregation
	tables []*Table
	Key
}

// findKeys lists the columns that a sample by key could use and would gain from.
func findKeys(a *aggregation, tables []*Table) (keys []Key) {
	if a.binding.Syntax.Hash == nil {
		return nil
	}
	byBlocks := slices.ContainsFunc(tables, func(t *Table) bool { return t.Refusal == "" })
	for number, t := range tables {
		for index, column := range t.Columns {
			if !a.mentioned[a.binding.Syntax.Fold(column.Name)] || a.binding.Syntax.Hash(column, "", 0) == "" {
				continue
			}
			s := &keySearch{a, tables, Key{Uses: []KeyUse{{number, column}}, held: map[*level]carriers{}}}
			if !s.suitsTop(s.follow(t, index, a.top, true)) {
				continue
			}
			// A sum does not need a key. Only a table that is joined to itself has no other way to be sampled.
			switch additive, merging := s.additiveTotals(t); {
			case !slices.Contains(additive[:a.asked], false):
				if !byBlocks && !s.Nested && len(s.Uses) > 1 {
					keys = append(keys, s.Key)
				}
			case a.centres == nil && (slices.Contains(additive[:a.asked], true) || a.sizesGroups && slices.Contains(additive, true)):
				s.Uses, s.Scanned, s.merging = s.Uses[:1], additive, merging
				keys = append(keys, s.Key)
			case !s.IsDirect() || slices.ContainsFunc(a.totals, func(t total) bool { return t.distinct }):
				keys = append(keys, s.Key)
			}
		}
	}
	return keys
}

// follow returns the columns that hold a table's column in the FROM clause of a level above it, or nil if the
// rows of one value depend on those of others on the way. A leading table must be on no nullable side
// up to that level either, and gathers the tables that are joined to it.
func (s *keySearch) follow(t *Table, index int, until *level, leads bool) carriers {
	if t.Obstacle != "" || t.source.Columns != nil || s.hoistObstacle(t, true) != "" {
		return nil
	}
	source, held := t.source, carriers{{t.source, index}: true}
	for lv := t.level; ; source, lv = lv.source, lv.parent {
		if (leads || lv != until) && !isPreserved(lv.query.From, source) {
			return nil
		}
		if leads {
			s.join(lv, held)
			s.held[lv] = held
		}
		if lv == until {
			return held
		}
		if lv.source == nil || s.viewObstacle(lv.source) != "" || !s.staysWithin(lv.query, held, leads) {
			return nil
		}
		above := carriers{}
		for i, column := range s.binding.Outputs(lv.query).Columns {
			always, holds := held[sourceColumn{column.Source, column.Index}]
			if column.Expr != nil {
				always, holds = s.holds(lv.query, column.Expr, held)
			}
			if holds {
				above[sourceColumn{lv.source, i}] = always
			}
		}
		held = above
	}
}

// isPreserved reports whether a source is on no side of a join whose missing rows would look like no match.
func isPreserved(from []*sqltree.Source, source *sqltree.Source) bool {
	return slices.ContainsFunc(from, func(s *sqltree.Source) bool {
		if s.Join == nil {
			return s == source
		}
		switch s.Join.Kind {
		case sqltree.Inner, sqltree.Cross:
			return isPreserved([]*sqltree.Source{s.Join.Left, s.Join.Right}, source)
		case sqltree.Right:
			return isPreserved([]*sqltree.Source{s.Join.Right}, source)
		}
		return s.Join.Kind != sqltree.Full && isPreserved([]*sqltree.Source{s.Join.Left}, source)
	})
}

// column returns the source's column that an expression of q is, if it is no more than that.
func (s *keySearch) column(q *sqltree.Query, e *sqltree.Expr) (sourceColumn, bool) {
	if e.Op != sqltree.Column {
		return sourceColumn{}, false
	}
	ref := s.binding.Resolve(q, e.Name)
	return sourceColumn{ref.Source, ref.Index}, ref.Meaning == bind.OfSource && ref.Query == q && len(ref.Fields) == 0 && (!ref.Merged || s.meansFirst(q, e.Name.Last()))
}

// meansFirst reports whether a name that several of q's sources have stands for the first one's column. USING
// must merge them all, since otherwise it means whichever can be seen from where it stands, as in an ON.
func (s *keySearch) meansFirst(q *sqltree.Query, name string) bool {
	apart := 0
	for _, source := range q.From {
		apart += len(s.named(source, name))
	}
	q.EachSource(func(source *sqltree.Source) {
		if source.Join != nil && slices.ContainsFunc(source.Join.Using, func(used string) bool { return s.binding.Same(used, name) }) {
			apart--
		}
	})
	return apart == 1 && !keepsRightRows(q)
}

// holds reports whether an expression of q is the key or NULL, and whether it always is the key.
func (s *keySearch) holds(q *sqltree.Query, e *sqltree.Expr, held carriers) (always, ok bool) {
	if column, isColumn := s.column(q, e); isColumn {
		always, ok = held[column]
		return always, ok
	}
	if e.Op != sqltree.Case {
		return false, false
	}
	for i, arg := range e.Args {
		if isResult := i%2 == 1 || i == len(e.Args)-1; isResult && s.sql(arg) != "NULL" {
			if _, ok = s.holds(q, arg, held); !ok {
				break
			}
		}
	}
	return false, ok
}

// staysWithin reports whether a query treats the rows of each value of the key apart from all others.
func (s *keySearch) staysWithin(q *sqltree.Query, held carriers, leads bool) bool {
	named := len(q.Extra) > 1 || len(q.Extra) == 1 && q.Extra[0] != q.Qualify // a WINDOW clause is not printed
	if q.OtherObstacle() != "" || named || q.Branches != nil || q.Limit != nil || q.Offset != nil || q.Sets != nil || s.unprintable(q) != "" {
		return false
	}
	var needs [][]*sqltree.Expr
	if s.binding.Groups(q) {
		needs = append(needs, s.groupKeys(q))
	}
	if q.Distinct {
		var columns []*sqltree.Expr
		for _, column := range s.binding.Outputs(q).Columns {
			columns = append(columns, s.binding.StarColumn(column))
		}
		needs = append(needs, columns)
	}
	for _, root := range q.Exprs() {
		root.Walk(func(e *sqltree.Expr) {
			if !isWindow(e) {
				return
			}
			var partition []*sqltree.Expr
			for i := 0; e.Over != nil && e.Over.Unknown == "" && i < len(e.Over.Partition); i++ {
				partition = append(partition, e.Args[e.Over.Partition[i]])
			}
			needs = append(needs, partition)
		})
	}
	s.Nested = s.Nested || leads && len(needs) > 0
	return !slices.ContainsFunc(needs, func(list []*sqltree.Expr) bool {
		return !slices.ContainsFunc(list, func(e *sqltree.Expr) bool { always, _ := s.holds(q, e, held); return always })
	})
}

// suitsTop reports whether the aggregation counts the distinct values of the key and of nothing else. A
// group for each value would leave most groups out.
func (s *keySearch) suitsTop(held carriers) bool {
	holds := func(e *sqltree.Expr) bool { _, ok := s.holds(s.top.query, e, held); return ok }
	return held != nil && !slices.ContainsFunc(s.keys, holds) &&
		!slices.ContainsFunc(s.totals, func(t total) bool { return t.distinct && !holds(t.arg) })
}
