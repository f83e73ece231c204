package settled

import (
	"context"
	"fmt"
	"maps"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/settled/store"
)

// checkID names a check within a run. A run for a later date may settle more days meanwhile, which need another check.
type checkID struct {
	key   string
	until contract.Date
}

// checked is what a run has found of a table.
type checked struct {
	moment string
	parts  contract.Stamped
	days   contract.Prints
	// err is why the check failed. It is not tried again for each query.
	err error
}

func byDay(parts contract.Stamped, check contract.Check) contract.Prints {
	days := contract.Prints{}
	for _, prints := range parts {
		for day, found := range prints {
			if check.Time == nil || check.Days.Holds(day) {
				days[day] = days[day].Plus(found)
			}
		}
	}
	return days
}

// hashedColumns are those that any query of the report may name, so that one check serves them all. They are all of the
// table's if the leaf reads another.
func (l *leaf) hashedColumns(found *contract.Table) []contract.Column {
	var named []contract.Column
	for _, c := range found.Columns {
		switch isTime := found == l.table.catalog && c == l.table.time; {
		case isTime || l.run.mentions(c.Name):
			named = append(named, c)
		case l.reads.byPosition || l.reads.names[l.Syntax.Fold(c.Name)]:
			return found.Columns
		}
	}
	return named
}

func (l *leaf) checkOf(found *contract.Table) contract.Check {
	check := contract.Check{Table: found, Columns: l.hashedColumns(found)}
	if found == l.table.catalog {
		check.Time, check.Days = &l.table.time, l.table.settled
	}
	return check
}

// checkKey is the same for two checks whose fingerprints can be compared.
func (a *asking) checkKey(check contract.Check) string {
	return fmt.Sprintf("check %q %v %v %d %s", check.Table.Name, check.Time, check.Columns, check.Days.From, a.Zone)
}

const partsFile = "parts"

// fingerprints checks a table, unless the run has done so already and any moment will do.
func (a *asking) fingerprints(ctx context.Context, check contract.Check, anyMoment bool) (*checked, error) {
	key := a.checkKey(check)
	moment, err := a.history.Moment(ctx, check.Table)
	if err != nil {
		return nil, err
	}
	id := checkID{key, check.Days.To}
	earlier := a.run.checks[id]
	if earlier != nil && (anyMoment || earlier.moment == moment || earlier.err != nil) {
		return earlier, earlier.err
	}
	folder := a.run.folder().In(key)
	if earlier != nil {
		check.Known = earlier.parts
	} else if !a.run.Refresh {
		check.Known, _ = store.Read[contract.Stamped](folder, partsFile)
	}
	parts, err := a.history.Fingerprints(ctx, check)
	if err != nil && ctx.Err() != nil {
		a.run.checks[id] = &checked{err: refuse("the check of ", check.Table.Name.Last(), " took longer than an earlier query's timeout; raise that")}
	}
	if err != nil && a.isFatal(ctx, err) {
		return nil, err
	}
	found := &checked{moment: moment, parts: parts, days: byDay(parts, check), err: err}
	a.run.checks[id] = found
	if err == nil {
		delete(parts, "")
		a.saved(store.Write(folder, partsFile, parts))
	}
	return found, err
}

// vouches reports whether this session sees the rows of some days that an earlier check saw. Totals may be stored only
// under a fingerprint of the very rows that they were made from, or a change that is later undone would stay in them.
func (a *asking) vouches(ctx context.Context, earlier *checked, check contract.Check, stretches []contract.Days) (bool, error) {
	const mostChecks = 4
	if stretches == nil {
		return true, nil
	}
	moment, err := a.history.Moment(ctx, check.Table)
	if err != nil || moment == earlier.moment {
		return true, err
	}
	check.Known = earlier.parts
	for _, check.Days = range contract.AtMost(mostChecks, stretches) {
		parts, err := a.history.Fingerprints(ctx, check)
		if err != nil || !maps.Equal(byDay(parts, check), byDay(contract.Stamped{"": earlier.days}, check)) {
			return false, err
		}
	}
	return true, nil
}
