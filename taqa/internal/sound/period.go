package sound

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// Period describes a group key that is computed from a date or a time column, as in a time series.
type Period struct {
	// Label names the column, as table.column.
	Label string
	// Table is its number among the shape's tables, and Column its name there. Table is −1 if a statement
	// cannot follow the column from one table up to the key.
	Table  int
	Column string
	// Key is the attribute that has the key, and Rank numbers its values in order.
	Key, Rank int
	// Monotone is set if the key is known never to fall as the column rises, provided that it is itself a
	// date or a timestamp. Length is then the usual seconds in a period, or 0 if that is not known.
	Monotone bool
	Length   float64
	// Only is set if there is no other key.
	Only bool
	// Others name the date and time columns behind the other keys. Nothing reads their newest rows exactly.
	Others []string

	// Drawn is the table that has the column, unless Table is −1, and stored is the column.
	Drawn  *Table
	Stored contract.Column
}

const secondsInDay = 24 * 3600

// periodLengths has the seconds in the units of date_trunc.
var periodLengths = map[string]float64{
	"hour": 3600, "day": secondsInDay, "week": 7 * secondsInDay, "month": 30 * secondsInDay,
	"quarter": 91 * secondsInDay, "year": 365 * secondsInDay,
}

// findPeriod returns the key that best tells periods apart, or nil if none is computed from a date or a
// time. It prefers one that a statement can follow, then a monotone one, then the finest. It adds the key's rank.
func findPeriod(a *Aggregation, tables []*Table) *Period {
	var all []Period
	for i := range a.Keys {
		if period := periodOf(a, tables, i); period != nil {
			all = append(all, *period)
		}
	}
	if len(all) == 0 {
		return nil
	}
	best := all[0]
	for _, p := range all {
		if p.isBetterThan(best) {
			best = p
		}
	}
	// Keys such as a year and a month make a period only together.
	keys := []string{AttributeName(best.Key)}
	for _, p := range all {
		switch {
		case p.Label != best.Label || p.Drawn != best.Drawn:
			best.Others = append(best.Others, p.Label)
		case p.Key != best.Key && !best.Monotone:
			keys = append(keys, AttributeName(p.Key))
		}
	}
	best.Rank = intern(&a.Ranks, strings.Join(keys, ", "))
	return &best
}

func (p Period) isBetterThan(q Period) bool {
	switch {
	case (p.Drawn == nil) != (q.Drawn == nil):
		return p.Drawn != nil
	case p.Monotone != q.Monotone:
		return p.Monotone
	}
	return p.Monotone && p.Label == q.Label && p.Length < q.Length
}

// periodOf describes one key, or returns nil if it is not computed from a date or a time.
func periodOf(a *Aggregation, tables []*Table, key int) *Period {
	trace := &timeTrace{Aggregation: a, tables: tables, monotone: true, budget: maxLevels}
	trace.expr(a.Top.Query, a.Keys[key])
	if len(trace.found) == 0 {
		return nil
	}
	period := trace.found[0]
	period.Key, period.Only = key, len(a.Keys) == 1 && a.Sets == nil
	period.Monotone, period.Length = trace.monotone && len(trace.found) == 1, trace.length
	followed := period.Drawn != nil && a.Binding.Syntax.Epoch != nil &&
		!slices.ContainsFunc(trace.found, func(other Period) bool { return other.Drawn != period.Drawn }) &&
		!slices.ContainsFunc(period.Drawn.Path(), func(lv *scope.Level) bool { return lv.Query.Branches != nil })
	period.Table = slices.Index(tables, period.Drawn)
	if !followed {
		period.Table, period.Drawn = -1, nil
	}
	return &period
}

// timeTrace follows a key down to the date and time columns that it is computed from.
type timeTrace struct {
	*Aggregation
	tables   []*Table
	found    []Period
	monotone bool
	length   float64
	budget   int
}

func (t *timeTrace) expr(q *sqltree.Query, e *sqltree.Expr) {
	t.budget--
	if t.budget < 0 {
		t.monotone = false
		return
	}
	switch name := t.Builtin(e); {
	case e.Op == sqltree.Column:
		t.named(q, e.Name)
	case e.Op == sqltree.Cast && len(e.Args) == 1, name == "date" && len(e.Args) == 1:
		t.expr(q, e.Args[0])
	case name == "date_trunc" && len(e.Args) >= 2 && sqltree.IsConstant(e.Args[0]) && !slices.ContainsFunc(e.Args[2:], isVariable):
		unit, _ := e.Args[0].StringValue()
		t.length = max(t.length, periodLengths[strings.ToLower(unit)])
		t.expr(q, e.Args[1])
	case (name == "time_bucket" || name == "date_bin") && len(e.Args) >= 2 && sqltree.IsConstant(e.Args[0]) && !slices.ContainsFunc(e.Args[2:], isVariable):
		t.expr(q, e.Args[1])
	default:
		t.monotone = false
		for _, arg := range e.Args {
			t.expr(q, arg)
		}
	}
}

func isVariable(e *sqltree.Expr) bool { return !sqltree.IsConstant(e) }

func (t *timeTrace) named(q *sqltree.Query, name sqltree.Name) {
	switch ref := t.Binding.Resolve(q, name); {
	case ref.Meaning == bind.OfSelect && ref.Expr != nil:
		t.expr(ref.Query, ref.Expr)
	case ref.Meaning == bind.OfSource && len(ref.Fields) == 0:
		t.monotone = t.monotone && !ref.Merged
		t.source(ref.Source, ref.Index)
	default:
		t.monotone = false
	}
}

func (t *timeTrace) source(source *sqltree.Source, index int) {
	switch target := t.Binding.Target(source); {
	case target != nil && target.Query != nil:
		t.output(target.Query, index)
	case target != nil && index < len(target.Table.Columns) && target.Table.Columns[index].Temporal:
		column := target.Table.Columns[index]
		period := Period{Label: source.Table.String() + "." + column.Name, Column: column.Name, Stored: column}
		if uses := slices.DeleteFunc(slices.Clone(t.tables), func(table *Table) bool { return table.Source != source }); len(uses) == 1 {
			period.Drawn = uses[0]
		}
		t.found = append(t.found, period)
	default:
		t.monotone = false
	}
}

func (t *timeTrace) output(q *sqltree.Query, index int) {
	outputs := t.Binding.Outputs(q)
	t.budget--
	switch {
	case t.budget < 0 || outputs.Partial || index >= len(outputs.Columns):
		t.monotone = false
	case q.Branches != nil:
		for _, branch := range q.Branches {
			t.output(branch, index)
		}
	case outputs.Columns[index].Expr == nil:
		t.source(outputs.Columns[index].Source, outputs.Columns[index].Index)
	default:
		t.expr(q, outputs.Columns[index].Expr)
	}
}

// IsPeriod reports whether a group key is computed from a date or a time.
func (s *Shape) IsPeriod(key int) bool { return periodOf(s.Aggregation, s.Tables, key) != nil }
