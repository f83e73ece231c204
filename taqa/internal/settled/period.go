package settled

import (
	"context"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// period is a way to cut the calendar. The values are stored.
type period uint8

const (
	noPeriod period = iota
	daily
	weekly
	weeklyFromSunday
	monthly
	quarterly
	yearly
)

// around returns the period that has a day.
func (p period) around(day contract.Date) contract.Days {
	date := day.Time()
	months := func(n int) contract.Days {
		first := time.Date(date.Year(), date.Month()-(date.Month()-1)%time.Month(n), 1, 0, 0, 0, 0, time.UTC)
		return contract.Days{From: contract.DateOf(first), To: contract.DateOf(first.AddDate(0, n, 0))}
	}
	week := func(first time.Weekday) contract.Days {
		from := day - contract.Date((date.Weekday()-first+7)%7)
		return contract.Days{From: from, To: from + 7}
	}
	switch p {
	case weekly:
		return week(time.Monday)
	case weeklyFromSunday:
		return week(time.Sunday)
	case monthly:
		return months(1)
	case quarterly:
		return months(3)
	case yearly:
		return months(12)
	}
	return contract.Days{From: day, To: day + 1}
}

func (p period) String() string {
	return [...]string{"", "day", "week", "week", "month", "quarter", "year"}[p]
}

// slices cuts the whole periods out of some days. Days are taken by the month where all of one is there.
func (p period) slices(days contract.Days) (cut []contract.Days) {
	for day := days.From; day < days.To; {
		slice := p.around(day)
		if month := monthly.around(day); p == daily && month.From == day && month.To <= days.To {
			slice = month
		}
		if slice.From == day && slice.To <= days.To {
			cut = append(cut, slice)
		}
		day = slice.To
	}
	return cut
}

// timeKeys lists the keys that depend on the time alone, by their places and in terms of timeColumn.
func (l *leaf) timeKeys() (places []int, keys []*sqltree.Expr) {
	for i, key := range l.keys {
		if restated := l.onTime(0, key); restated != nil {
			places, keys = append(places, i), append(keys, restated)
		}
	}
	return places, keys
}

// triedDays are enough to see a month or a year come round again.
const triedDays = 800

// findPeriod has the engine compute the keys for some days, and returns the shortest period that no group reaches beyond.
// It is only a guess for other days, so [leaf.checkClosed] looks at the real groups.
func (l *leaf) findPeriod(ctx context.Context) (period, error) {
	_, keys := l.timeKeys()
	if keys == nil || l.query.Sets != nil {
		return noPeriod, nil
	}
	p, line := l.printer(), l.table.line
	last := "last_instant"
	if line.Last("d") == line.Midnight("d + 1") {
		last = "first_instant" // the other belongs to the next day
	}
	items := p.exprs(slices.Concat(l.at("first_instant", keys), l.at(last, keys)))
	if p.err != nil {
		return noPeriod, p.err
	}
	reach := map[string]contract.Days{}
	tried := contract.Days{From: l.table.settled.To - triedDays, To: l.table.settled.To}
	err := l.stream(ctx, "SELECT n, "+list(items)+" FROM "+l.calendarSQL(tried)+" ORDER BY n", func(columns []rowset.Column, row []rowset.Value) error {
		day := contract.Date(row[0].Int)
		for _, first := range []int{1, 1 + len(keys)} {
			group := ""
			for i := first; i < first+len(keys); i++ {
				group += columns[i].Type.Format(row[i]) + contract.ValueEnd
			}
			days, seen := reach[group]
			if !seen {
				days.From = day
			}
			reach[group] = contract.Days{From: days.From, To: day + 1}
		}
		return nil
	})
	for candidate := daily; candidate <= yearly; candidate++ {
		fits := true
		for _, days := range reach {
			fits = fits && days.To <= candidate.around(days.From).To
		}
		if fits {
			return candidate, err
		}
	}
	return noPeriod, err
}

// checkClosed refuses totals that do not merge, if a group may have rows in two batches.
func (l *leaf) checkClosed(batches []batch) error {
	places, _ := l.timeKeys()
	owners := map[string]int{}
	for owner, b := range batches {
		groups := make([]string, b.Rows)
		for _, place := range places {
			for row, value := range b.values(place) {
				groups[row] += value + contract.ValueEnd
			}
		}
		for _, group := range groups {
			if other, seen := owners[group]; seen && other != owner {
				return lasting{"a group has rows in two periods of " + l.table.time.Name + ", and its aggregates cannot be added up"}
			}
			owners[group] = owner
		}
	}
	return nil
}
