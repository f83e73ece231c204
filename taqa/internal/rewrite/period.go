package rewrite

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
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

	table  *Table
	stored contract.Column
}

// The columns that carry the least and the greatest time of a row's part of a table up to the aggregation.
const (
	earliestName = sqltree.Prefix + "earliest"
	latestName   = sqltree.Prefix + "latest"
)

// periodLengths has the seconds in the units of date_trunc, as its first argument spells them.
var periodLengths = map[string]float64{
	"'hour'": daySeconds / 24, "'day'": daySeconds, "'week'": 7 * daySeconds, "'month'": 30 * daySeconds,
	"'quarter'": 91 * daySeconds, "'year'": 365 * daySeconds,
}

// findPeriod returns the key that best tells periods apart, or nil if none is computed from a date or a
// time. It prefers one that a statement can follow, then a monotone one, then the finest. It adds the key's rank.
func findPeriod(a *aggregation, tables []*Table) *Period {
	var all []Period
	for i := range a.keys {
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
	keys := []string{attributeName(best.Key)}
	for _, p := range all {
		switch {
		case p.Label != best.Label || p.table != best.table:
			best.Others = append(best.Others, p.Label)
		case p.Key != best.Key && !best.Monotone:
			keys = append(keys, attributeName(p.Key))
		}
	}
	best.Rank = intern(&a.ranks, strings.Join(keys, ", "))
	return &best
}

func (p Period) isBetterThan(q Period) bool {
	switch {
	case (p.table == nil) != (q.table == nil):
		return p.table != nil
	case p.Monotone != q.Monotone:
		return p.Monotone
	}
	return p.Monotone && p.Label == q.Label && p.Length < q.Length
}

// periodOf describes one key, or returns nil if it is not computed from a date or a time.
func periodOf(a *aggregation, tables []*Table, key int) *Period {
	trace := &timeTrace{aggregation: a, tables: tables, monotone: true, budget: maxLevels}
	if trace.expr(a.top.query, a.keys[key]); len(trace.found) == 0 {
		return nil
	}
	period := trace.found[0]
	period.Key, period.Only = key, len(a.keys) == 1 && a.sets == nil
	period.Monotone, period.Length = trace.monotone && len(trace.found) == 1, trace.length
	followed := period.table != nil && a.binding.Syntax.Epoch != nil &&
		!slices.ContainsFunc(trace.found, func(other Period) bool { return other.table != period.table }) &&
		!slices.ContainsFunc(period.table.path(), func(lv *level) bool { return lv.query.Branches != nil })
	if period.Table = slices.Index(tables, period.table); !followed {
		period.Table, period.table = -1, nil
	}
	return &period
}

// timeTrace follows a key down to the date and time columns that it is computed from.
type timeTrace struct {
	*aggregation
	tables   []*Table
	found    []Period
	monotone bool
	length   float64
	budget   int
}

func (t *timeTrace) expr(q *sqltree.Query, e *sqltree.Expr) {
	if t.budget--; t.budget < 0 {
		t.monotone = false
		return
	}
	switch name := t.builtin(e); {
	case e.Op == sqltree.Column:
		t.named(q, e.Name)
	case e.Op == sqltree.Cast && len(e.Args) == 1, name == "date" && len(e.Args) == 1:
		t.expr(q, e.Args[0])
	case name == "date_trunc" && len(e.Args) >= 2 && isConstant(e.Args[0]) && !slices.ContainsFunc(e.Args[2:], isVariable):
		unit, _, _ := strings.Cut(strings.ToLower(t.sql(e.Args[0])), "::") // a view prints the type too
		t.length = max(t.length, periodLengths[strings.Trim(unit, "()")])
		t.expr(q, e.Args[1])
	case (name == "time_bucket" || name == "date_bin") && len(e.Args) >= 2 && isConstant(e.Args[0]) && !slices.ContainsFunc(e.Args[2:], isVariable):
		t.expr(q, e.Args[1])
	default:
		t.monotone = false
		for _, arg := range e.Args {
			t.expr(q, arg)
		}
	}
}

func isVariable(e *sqltree.Expr) bool { return !isConstant(e) }

func (t *timeTrace) named(q *sqltree.Query, name sqltree.Name) {
	switch ref := t.binding.Resolve(q, name); {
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
	switch target := t.binding.Target(source); {
	case target != nil && target.Query != nil:
		t.output(target.Query, index)
	case target != nil && index < len(target.Table.Columns) && target.Table.Columns[index].Temporal:
		column := target.Table.Columns[index]
		period := Period{Label: source.Table.String() + "." + column.Name, Column: column.Name, stored: column}
		if uses := slices.DeleteFunc(slices.Clone(t.tables), func(table *Table) bool { return table.source != source }); len(uses) == 1 {
			period.table = uses[0]
		}
		t.found = append(t.found, period)
	default:
		t.monotone = false
	}
}

func (t *timeTrace) output(q *sqltree.Query, index int) {
	outputs := t.binding.Outputs(q)
	switch t.budget--; {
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

// times returns what has the earliest and the latest time of a level's rows before it groups them, or
// nothing if the period's table is not drawn under that level.
func (p printer) times(lv *level) (earliest, latest string) {
	switch {
	case p.period == nil || !slices.Contains(p.tables, p.period.table) || !slices.Contains(p.period.table.path(), lv):
		return "", ""
	case p.key != nil && (len(p.tables) > 1 || p.nests(p.period.table)): // a further column would change what is distinct
		return "", ""
	case lv == p.period.table.level:
		column := sqltree.Name{bind.Alias(p.period.table.source), p.period.Column}.SQL(p.quote)
		return column, column
	}
	return earliestName, latestName
}

// timeItems returns the select items that carry those times up through a level.
func (p printer) timeItems(lv *level) []string {
	earliest, latest := p.times(lv)
	switch {
	case earliest == "":
		return nil
	case p.binding.Groups(lv.query):
		earliest, latest = "MIN("+earliest+")", "MAX("+latest+")"
	}
	return []string{earliest + " AS " + earliestName, latest + " AS " + latestName}
}
