package settled

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// timeColumn stands for the table's time in expressions that depend on nothing else.
const timeColumn = prefix + "time"

func isTime(e *sqltree.Expr) bool { return e.Op == sqltree.Column && e.Name[0] == timeColumn }

// onTime restates an expression of one step of the path in terms of timeColumn. It is nil if it reads any other column.
func (l *leaf) onTime(at int, root *sqltree.Expr) *sqltree.Expr {
	q, pure := l.path[at].query, true
	restated := l.withoutAliases(q, root).Replace(func(e *sqltree.Expr) *sqltree.Expr {
		pure = pure && e.Op != sqltree.Subquery
		if e.Op != sqltree.Column || l.isConstant(q, e) {
			return nil
		}
		var below *sqltree.Expr
		if ref := l.Resolve(q, e.Name); ref.Meaning == bind.OfSource && !ref.Merged && len(ref.Fields) == 0 {
			below = l.columnOnTime(at, ref.Source, ref.Index)
		}
		pure = pure && below != nil
		return below
	})
	if !pure {
		return nil
	}
	return restated
}

func (l *leaf) columnOnTime(at int, s *sqltree.Source, index int) *sqltree.Expr {
	if s != l.path[at].source {
		return nil
	}
	if at == len(l.path)-1 {
		if l.table.catalog.Columns[index].Name != l.table.time.Name {
			return nil
		}
		return column(timeColumn)
	}
	columns := l.Outputs(l.path[at+1].query).Columns
	switch {
	case index >= len(columns):
		return nil
	case columns[index].Expr != nil:
		return l.onTime(at+1, columns[index].Expr)
	}
	return l.columnOnTime(at+1, columns[index].Source, columns[index].Index)
}

// findRange takes the range on time out of the conditions on the path.
func (l *leaf) findRange() {
	for at := range l.path {
		s := &l.path[at]
		for _, condition := range sqltree.Conjuncts(s.query.Where) {
			if bound := l.onTime(at, condition); bound != nil && l.isBound(bound) {
				l.bounds = append(l.bounds, bound)
			} else {
				s.where = append(s.where, l.withoutAliases(s.query, condition))
			}
		}
	}
}

var comparisons = []sqltree.Op{sqltree.Equal, sqltree.Less, sqltree.LessEqual, sqltree.Greater, sqltree.GreaterEqual, sqltree.Between}

// isBound reports whether a condition that holds at both ends of a day holds for all of it.
func (l *leaf) isBound(e *sqltree.Expr) bool {
	varying := slices.DeleteFunc(slices.Clone(e.Args), l.isFixed)
	return slices.Contains(comparisons, e.Op) && len(varying) == 1 && l.rises(varying[0])
}

// isFixed is [leaf.isConstant] for an expression that onTime has returned.
func (l *leaf) isFixed(e *sqltree.Expr) bool {
	return e.Find(func(e *sqltree.Expr) bool {
		return isTime(e) || e.Obstacle != "" || e.Op == sqltree.Call && !l.isScalar(e)
	}) == nil
}

var (
	// dayCast matches the end of a cast that keeps the order of times, and midnightCast of one that keeps that of dates.
	dayCast      = regexp.MustCompile(`(?i)(::| AS )"?(date|timestamp|timestamp without time zone)"?\)?$`)
	midnightCast = regexp.MustCompile(`(?i)(::| AS )"?(timestamptz|timestamp with time zone)"?\)?$`)
	truncations  = []string{"day", "week", "month", "quarter", "year"}
)

// rises reports whether an expression of the time lies between its values at the two ends of the time's day.
func (l *leaf) rises(e *sqltree.Expr) bool {
	if isTime(e) {
		return true
	}
	if len(e.Args) == 0 || !l.rises(e.Args[len(e.Args)-1]) {
		return false
	}
	if e.Op == sqltree.Cast {
		text := e.SQL(l.Syntax.Quote)
		return dayCast.MatchString(text) && !isYear(e.Args[0]) || midnightCast.MatchString(text) && isTime(e.Args[0])
	}
	if e.Op != sqltree.Call || !l.Function(e).Builtin || isYear(e.Args[len(e.Args)-1]) {
		return false
	}
	unit, _ := e.Args[0].StringValue()
	unit = strings.ToLower(unit)
	switch name := strings.ToLower(e.Name.Last()); len(e.Args) {
	case 1:
		return name == "date" || name == "year"
	case 2:
		return name == "date_trunc" && slices.Contains(truncations, unit) || (name == "extract" || name == "date_part") && unit == "year"
	}
	return false
}

// isYear reports whether an expression that rises is a number, and no longer a time.
func isYear(e *sqltree.Expr) bool {
	return e.Op == sqltree.Call && slices.Contains([]string{"year", "extract", "date_part"}, strings.ToLower(e.Name.Last()))
}

// at prints expressions of timeColumn with some SQL in its place.
func (l *leaf) at(time string, exprs []*sqltree.Expr) (placed []*sqltree.Expr) {
	for _, root := range exprs {
		placed = append(placed, root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if isTime(e) {
				return raw(time)
			}
			return nil
		}))
	}
	return placed
}

// calendarSQL prints a source with each day's number, and its first and last instants.
func (l *leaf) calendarSQL(days contract.Days) string {
	const date = "(DATE '1970-01-01' + CAST(n AS INTEGER))"
	return fmt.Sprintf("(SELECT n, %s AS first_instant, %s AS last_instant FROM generate_series(%d, %d) AS days (n)) AS days",
		l.table.line.Midnight(date), l.table.line.Last(date), days.From, days.To-1)
}

// wholeDays has the engine say which of some days lie wholly in the range, so that its own rules compare the types.
func (l *leaf) wholeDays(ctx context.Context, among contract.Days) (contract.Days, error) {
	if l.bounds == nil || among.From >= among.To {
		return among, nil
	}
	p := l.printer()
	conditions := p.conjunction(slices.Concat(l.at("first_instant", l.bounds), l.at("last_instant", l.bounds)))
	if p.err != nil {
		return contract.Days{}, p.err
	}
	rows, err := l.collect(ctx, "SELECT min(n), max(n), count(*) FROM "+l.calendarSQL(among)+" WHERE "+conditions)
	if err != nil || rows[0][2].Int == 0 {
		return contract.Days{}, err
	}
	days := contract.Days{From: contract.Date(rows[0][0].Int), To: contract.Date(rows[0][1].Int) + 1}
	if int64(days.To-days.From) != rows[0][2].Int {
		return days, refuse("its range on ", l.table.time.Name, " has gaps")
	}
	return days, nil
}
