package guard

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// multiplicity is the most rows that are known to match something, and at least 1. unchecked names the keys
// through which there may be more.
type multiplicity struct {
	rows      float64
	unchecked []string
}

var singleRow = multiplicity{rows: 1}

func (m multiplicity) times(other multiplicity) multiplicity {
	return multiplicity{m.rows * other.rows, merged(m.unchecked, other.unchecked)}
}

// fanOut is the most rows of the aggregation that one row of the sampled table can become.
func (l *lineage) fanOut(top *scope.Level) multiplicity {
	all, source := singleRow, l.sampled.Source
	for _, lv := range l.sampled.Path() {
		if source != nil {
			all = all.times(l.joinedRows(lv, source, nil)).times(l.expansion(lv.Query))
		}
		source = lv.Source
		if lv == top {
			break
		}
	}
	return all
}

// expansion allows for a function in a select list that may return many rows, as UNNEST does.
func (l *lineage) expansion(q *sqltree.Query) multiplicity {
	for _, item := range q.Items {
		call := item.Expr.Find(func(e *sqltree.Expr) bool {
			return e.Op == sqltree.Call && l.Binding.Function(e).Class == contract.Unknown
		})
		if call != nil {
			return multiplicity{1, []string{l.Brief(call)}}
		}
	}
	return singleRow
}

// groupSize is the most rows in one group of a query.
func (l *lineage) groupSize(lv *scope.Level) multiplicity {
	if lv.Query.Sets != nil {
		return l.joinedRows(lv, nil, nil)
	}
	return l.joinedRows(lv, nil, l.GroupKeys(lv.Query))
}

// joinedRows is the most rows of a query's FROM clause that have one row of held, which may be nil, and one
// value of each of fixed. It takes the sources in the order in which equalities reach them.
func (l *lineage) joinedRows(lv *scope.Level, held *sqltree.Source, fixed []*sqltree.Expr) multiplicity {
	ties := l.ties(lv.Query, fixed)
	waiting := slices.DeleteFunc(multiplyingSources(lv.Query.From), func(s *sqltree.Source) bool { return s == held })
	usable := func(s *sqltree.Source, t tie) bool {
		return t.Source == s && !slices.ContainsFunc(t.needs, func(need *sqltree.Source) bool { return slices.Contains(waiting, need) })
	}
	all := singleRow
	for len(waiting) > 0 {
		reached := slices.DeleteFunc(slices.Clone(waiting), func(s *sqltree.Source) bool {
			return !slices.ContainsFunc(ties, func(t tie) bool { return usable(s, t) && !t.constant })
		})
		if len(reached) == 0 {
			reached = []*sqltree.Source{waiting[0]}
		}
		for _, s := range reached {
			var key []int
			for _, t := range ties {
				if usable(s, t) {
					key = merged(key, []int{t.Index})
				}
			}
			all = all.times(l.sourceRows(lv, s, key))
			waiting = slices.DeleteFunc(waiting, func(other *sqltree.Source) bool { return other == s })
		}
	}
	return all
}

// multiplyingSources lists the sources whose rows are in the result of a join: not those that only filter.
func multiplyingSources(from []*sqltree.Source) (all []*sqltree.Source) {
	for _, s := range from {
		switch j := s.Join; {
		case j == nil:
			all = append(all, s)
		case j.Kind == sqltree.Semi || j.Kind == sqltree.Anti:
			all = append(all, multiplyingSources([]*sqltree.Source{j.Left})...)
		default:
			all = append(all, multiplyingSources([]*sqltree.Source{j.Left, j.Right})...)
		}
	}
	return all
}

// sourceRows is the most rows of a source that agree in the columns of a key.
func (l *lineage) sourceRows(lv *scope.Level, source *sqltree.Source, key []int) multiplicity {
	first := -1
	if len(key) > 0 {
		first = key[0]
	}
	lost := multiplicity{1, []string{l.columnLabel(source, first, nil)}}
	switch target := l.Binding.Target(source); {
	case listedRows(source) != nil:
		return multiplicity{rows: mostAlike(listedRows(source), key)}
	case l.isTransparent(source):
		return l.queryRows(&scope.Level{Query: target.Query, Parent: lv, Source: source}, key, lost)
	case l.isStored(source):
		var names []string
		for _, index := range key {
			if index < len(target.Table.Columns) {
				names = append(names, target.Table.Columns[index].Name)
			}
		}
		known := l.keyFanOut(target.Table, names)
		lost.rows = max(1, known.Rows)
		if known.Checked {
			lost.unchecked = nil
		}
	}
	return lost
}

// queryRows is the most rows of a query that agree in the columns of a key. It returns lost where it cannot tell.
func (l *lineage) queryRows(lv *scope.Level, key []int, lost multiplicity) multiplicity {
	q := lv.Query
	l.steps--
	if l.steps < 0 || q.ByName {
		return lost
	}
	if rows := rowsOfList(q); rows != nil {
		return multiplicity{rows: mostAlike(rows, key)}
	}
	if q.Limit != nil && q.Limit.Op == sqltree.Number && q.Limit.Value <= 1 && q.Obstacle == "" {
		return singleRow
	}
	if q.Branches != nil {
		var all multiplicity
		for _, branch := range q.Branches {
			one := l.queryRows(&scope.Level{Query: branch, Parent: lv}, key, lost)
			all = multiplicity{all.rows + one.rows, merged(all.unchecked, one.unchecked)}
		}
		return all
	}
	outputs := l.Binding.Outputs(q)
	var fixed []*sqltree.Expr
	for _, index := range key {
		if outputs.Partial || index >= len(outputs.Columns) {
			return lost
		}
		fixed = append(fixed, l.Binding.StarColumn(outputs.Columns[index]))
	}
	if l.isUniqueBy(q, fixed) {
		return l.expansion(q)
	}
	sets := multiplicity{rows: float64(max(1, len(q.Sets)))}
	return l.joinedRows(lv, nil, fixed).times(sets).times(l.expansion(q))
}

// isUniqueBy reports whether GROUP BY or DISTINCT leaves one row for each value of some of a query's columns.
func (l *lineage) isUniqueBy(q *sqltree.Query, columns []*sqltree.Expr) bool {
	if q.Obstacle == "DISTINCT" && len(q.Extra) == 0 && len(columns) == len(l.Binding.Outputs(q).Columns) {
		return true
	}
	return l.Binding.Groups(q) && q.Sets == nil && !slices.ContainsFunc(l.GroupKeys(q), func(key *sqltree.Expr) bool {
		return !slices.ContainsFunc(columns, func(column *sqltree.Expr) bool { return l.IsSameValue(q, key, column) })
	})
}
