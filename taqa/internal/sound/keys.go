package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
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
	held map[*scope.Level]carriers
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

// carriers has the columns that hold the key. One that maps to false may be NULL instead.
type carriers map[scope.SourceColumn]bool

// keySearch follows one column up from its table.
type keySearch struct {
	*Aggregation
	tables []*Table
	Key
}

// findKeys lists the columns that a sample by key could use and would gain from.
func findKeys(a *Aggregation, tables []*Table) (keys []Key) {
	if a.Binding.Syntax.Hash == nil {
		return nil
	}
	byBlocks := slices.ContainsFunc(tables, func(t *Table) bool { return t.Refusal == "" })
	for number, t := range tables {
		for index, column := range t.Columns {
			if !a.Mentions(column.Name) || a.Binding.Syntax.Hash(column, "", 0) == "" {
				continue
			}
			s := &keySearch{a, tables, Key{Uses: []KeyUse{{number, column}}, held: map[*scope.Level]carriers{}}}
			if !s.suitsTop(s.follow(t, index, a.Top, true)) {
				continue
			}
			// A sum does not need a key. Only a table that is joined to itself has no other way to be sampled.
			switch additive, merging := s.additiveTotals(t); {
			case !slices.Contains(additive[:a.Asked], false):
				if !byBlocks && !s.Nested && len(s.Uses) > 1 {
					keys = append(keys, s.Key)
				}
			case a.Centres == nil && (slices.Contains(additive[:a.Asked], true) || a.SizesGroups && slices.Contains(additive, true)):
				s.Uses, s.Scanned, s.merging = s.Uses[:1], additive, merging
				keys = append(keys, s.Key)
			case !s.IsDirect() || slices.ContainsFunc(a.Totals, func(t Total) bool { return t.Distinct }):
				keys = append(keys, s.Key)
			}
		}
	}
	return keys
}

// follow returns the columns that hold a table's column in the FROM clause of a level above it, or nil if the
// rows of one value depend on those of others on the way. A leading table must be on no nullable side
// up to that level either, and gathers the tables that are joined to it.
func (s *keySearch) follow(t *Table, index int, until *scope.Level, leads bool) carriers {
	if t.Obstacle != "" || t.Source.Columns != nil || s.hoistObstacle(t, true) != "" {
		return nil
	}
	source, held := t.Source, carriers{{Source: t.Source, Index: index}: true}
	for lv := t.Level; ; source, lv = lv.Source, lv.Parent {
		if (leads || lv != until) && !isPreserved(lv.Query.From, source) {
			return nil
		}
		if leads {
			s.join(lv, held)
			s.held[lv] = held
		}
		if lv == until {
			return held
		}
		if lv.Source == nil || s.ViewObstacle(lv.Source) != "" || !s.staysWithin(lv.Query, held, leads) {
			return nil
		}
		above := carriers{}
		for i, column := range s.Binding.Outputs(lv.Query).Columns {
			always, holds := held[scope.SourceColumn{Source: column.Source, Index: column.Index}]
			if column.Expr != nil {
				always, holds = s.holds(lv.Query, column.Expr, held)
			}
			if holds {
				above[scope.SourceColumn{Source: lv.Source, Index: i}] = always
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
func (s *keySearch) column(q *sqltree.Query, e *sqltree.Expr) (scope.SourceColumn, bool) {
	if e.Op != sqltree.Column {
		return scope.SourceColumn{}, false
	}
	ref := s.Binding.Resolve(q, e.Name)
	return scope.SourceColumn{Source: ref.Source, Index: ref.Index}, ref.Meaning == bind.OfSource && ref.Query == q && len(ref.Fields) == 0 && (!ref.Merged || s.meansFirst(q, e.Name.Last()))
}

// meansFirst reports whether a name that several of q's sources have stands for the first one's column. USING
// must merge them all, since otherwise it means whichever can be seen from where it stands, as in an ON.
func (s *keySearch) meansFirst(q *sqltree.Query, name string) bool {
	apart := 0
	for _, source := range q.From {
		apart += len(s.named(source, name))
	}
	q.EachSource(func(source *sqltree.Source) {
		if source.Join != nil && slices.ContainsFunc(source.Join.Using, func(used string) bool { return s.Binding.Same(used, name) }) {
			apart--
		}
	})
	return apart == 1 && !sqltree.KeepsRightRows(q)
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
		if isResult := i%2 == 1 || i == len(e.Args)-1; isResult && arg.Form != sqltree.Null {
			_, ok = s.holds(q, arg, held)
			if !ok {
				break
			}
		}
	}
	return false, ok
}

// staysWithin reports whether a query treats the rows of each value of the key apart from all others.
func (s *keySearch) staysWithin(q *sqltree.Query, held carriers, leads bool) bool {
	named := len(q.Extra) > 1 || len(q.Extra) == 1 && q.Extra[0] != q.Qualify // a WINDOW clause is not printed
	if q.OtherObstacle() != "" || named || q.Branches != nil || q.Limit != nil || q.Offset != nil || q.Sets != nil || s.Unprintable(q) != "" {
		return false
	}
	var needs [][]*sqltree.Expr
	if s.Binding.Groups(q) {
		needs = append(needs, s.GroupKeys(q))
	}
	if q.Distinct {
		var columns []*sqltree.Expr
		for _, column := range s.Binding.Outputs(q).Columns {
			columns = append(columns, s.Binding.StarColumn(column))
		}
		needs = append(needs, columns)
	}
	for _, root := range q.Exprs() {
		root.Walk(func(e *sqltree.Expr) {
			if !sqltree.IsWindow(e) {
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
	holds := func(e *sqltree.Expr) bool { _, ok := s.holds(s.Top.Query, e, held); return ok }
	return held != nil && !slices.ContainsFunc(s.Keys, holds) &&
		!slices.ContainsFunc(s.Totals, func(t Total) bool { return t.Distinct && !holds(t.Arg) })
}

// Holds reports whether a column of a level always is the key.
func (k Key) Holds(lv *scope.Level, column scope.SourceColumn) bool { return k.held[lv][column] }

// KeyLabel names a key as a guard's list of unchecked columns does.
func (s *Shape) KeyLabel(key Key) string { return key.Label(s.Tables[key.Uses[0].Table]) }

// Label names the key, given its table.
func (k Key) Label(t *Table) string { return t.Source.Table.Last() + "." + k.Uses[0].Column.Name }

// KeysOfEverySet lists the group keys that no grouping set leaves out.
func (s *Aggregation) KeysOfEverySet() (keys []*sqltree.Expr) {
	for i, key := range s.Keys {
		if !slices.ContainsFunc(s.Sets, func(set []int) bool { return !slices.Contains(set, i) }) {
			keys = append(keys, key)
		}
	}
	return keys
}

// CountsKeys reports, for each total that the query asks for, whether it counts distinct values.
func (s *Shape) CountsKeys() (distinct []bool) {
	for _, t := range s.Aggregation.Totals[:s.Aggregation.Asked] {
		distinct = append(distinct, t.Distinct)
	}
	return distinct
}
