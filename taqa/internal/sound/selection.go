package sound

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Selection returns the conditions that a scan may apply to a table before the statement reads it: those of the
// WHERE right above it that depend on one of its rows alone. It leaves the number of rows to the caller.
func (s *Shape) Selection(t *Table) contract.Selection {
	q := t.Level.Query
	isInner := true
	q.EachSource(func(source *sqltree.Source) {
		isInner = isInner && (source.Join == nil || source.Join.Kind == sqltree.Inner || source.Join.Kind == sqltree.Cross)
	})
	if !isInner {
		return contract.Selection{}
	}
	all := sqltree.Conjuncts(q.Where)
	var own []string
	for _, condition := range all {
		if sql, ok := s.onRowOf(t, condition); ok {
			own = append(own, "("+sql+")")
		}
	}
	return contract.Selection{Filter: strings.Join(own, " AND "), IsWhole: len(own) == len(all) && s.takesAllRowsOf(t)}
}

// onRowOf prints a condition on a table's unqualified columns, if nothing else decides it. The clock does not stand
// still between a scan and the statements that read it, so a function must take an argument.
func (s *Shape) onRowOf(t *Table, condition *sqltree.Expr) (sql string, ok bool) {
	a := s.Aggregation
	ok = true
	stored := condition.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		switch e.Op {
		case sqltree.Column:
			column := a.ColumnOf(t.Level.Query, e)
			if column.Source == t.Source && column.Index < len(t.Columns) {
				return &sqltree.Expr{Op: sqltree.Column, Name: sqltree.Name{t.Columns[column.Index].Name}}
			}
			ok = false
		case sqltree.Call:
			ok = ok && e.Arity > 0 && !slices.Contains([]string{"", "age"}, a.Builtin(e))
		case sqltree.Subquery, sqltree.Star:
			ok = false
		}
		return nil
	})
	return stored.SQL(a.Binding.Syntax.Quote), ok
}

// takesAllRowsOf reports whether the rows that pass a table's own WHERE all reach the aggregation.
func (s *Shape) takesAllRowsOf(t *Table) bool {
	for lv := t.Level; ; lv = lv.Parent {
		q := lv.Query
		if len(q.From) != 1 || q.From[0].Join != nil || lv != t.Level && q.Where != nil {
			return false
		}
		if lv == s.Aggregation.Top {
			return true
		}
	}
}
