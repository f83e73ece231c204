package settled

import (
	"context"
	"fmt"
	"strconv"

	"github.com/pilotdb/pilotdb/internal/contract"
)

const (
	// fewGroups are kept whatever their rows. Beyond that, a group must stand for rowsPerGroup rows.
	fewGroups, rowsPerGroup = 5000, 4
	// mostGroups bounds the rows that go to the engine for an answer, and mostStored those of all of a leaf's slices.
	mostGroups, mostStored = 250_000, 3_000_000
	// probedRows is how many rows are looked at to foresee those.
	probedRows = 200_000
	// steadyGrowth is the factor from which twice the rows are taken to have twice the groups.
	steadyGrowth = 1.75
	// rowsPerSteadyGroup is asked of such groups. They never merge, and one costs about as much to send as so many rows do to read.
	rowsPerSteadyGroup = 16
)

func (l *leaf) tooLarge(m *method) error {
	if len(m.keys) > len(l.keys) {
		return lasting{"its DISTINCT aggregates or percentiles have too many values to store; grouped by a period of " + l.table.time.Name + ", they would be kept"}
	}
	return lasting{"it has too many groups, so its totals would be nearly as large as its rows"}
}

// checkSize looks at the first rows of some days, since to find out by building would cost as much as the exact query.
func (l *leaf) checkSize(ctx context.Context, m *method, days contract.Days) error {
	if places, _ := l.timeKeys(); len(m.keys) == 0 || len(places) == len(m.keys) && m.closed {
		return nil
	}
	keyed, err := l.selectSQL(l.table.rowsSQL(l.table.line.Within(l.table.timeSQL(), days)), m.keys, 0)
	if err != nil {
		return err
	}
	var keys []string
	for i := range m.keys {
		keys = append(keys, prefix+"c"+strconv.Itoa(i))
	}
	count := func(limit int64, grouping string) (groups, rows int64, err error) {
		found, err := l.collect(ctx, fmt.Sprintf("SELECT count(*), CAST(sum(n) AS %s) FROM (SELECT count(*) AS n FROM (%s LIMIT %d) AS r%s) AS g",
			l.Syntax.BigInt, keyed, limit, grouping))
		if err != nil {
			return 0, 0, err
		}
		return found[0][0].Int, found[0][1].Int, nil
	}
	byKeys := " GROUP BY " + list(keys)
	half, rows, err := count(probedRows/2, byKeys)
	groups := half
	if err == nil && rows == probedRows/2 && half > fewGroups/rowsPerGroup {
		groups, rows, err = count(probedRows, byKeys)
	}
	switch {
	case err != nil:
		return err
	case groups > fewGroups && groups*rowsPerGroup > rows:
		return l.tooLarge(m)
	case rows < probedRows || float64(groups) < steadyGrowth*float64(half):
		return nil
	case groups > fewGroups && groups*rowsPerSteadyGroup > rows:
		return l.tooLarge(m)
	}
	enough := mostGroups * rows / groups
	if _, rows, err = count(enough, ""); rows == enough {
		return l.tooLarge(m)
	}
	return err
}
