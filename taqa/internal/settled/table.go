package settled

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/settled/store"
)

// table is an incremental table as one session sees it.
type table struct {
	Table
	catalog *contract.Table
	time    contract.Column
	line    contract.Timeline
	quote   func(string) string
	// settled are the days that may be kept. backfill is set if an earlier run's logical time was later than this one's.
	settled  contract.Days
	backfill bool
}

// findTables looks up the incremental tables. Its errors are mistakes in the report.
func (a *asking) findTables(ctx context.Context) error {
	var names []sqltree.Name
	for _, t := range a.run.Tables {
		names = append(names, strings.Split(t.Name, "."), strings.Split(strings.ToLower(t.Name), "."))
	}
	found, _, err := a.Session.Lookup(ctx, names, nil)
	if err != nil {
		return err
	}
	for i, declared := range a.run.Tables {
		catalog := &found[2*i]
		if catalog.Name == nil {
			catalog = &found[2*i+1]
		}
		if catalog.Name == nil {
			return fmt.Errorf("incremental: the warehouse has no table named %s; give the name as the SQL does", declared.Name)
		}
		column, err := timeOf(declared, catalog)
		if err != nil {
			return err
		}
		a.tables = append(a.tables, &table{Table: declared, catalog: catalog, time: column, line: a.history.Timeline(column), quote: a.Syntax.Quote})
	}
	return nil
}

func timeOf(declared Table, catalog *contract.Table) (contract.Column, error) {
	at := slices.IndexFunc(catalog.Columns, func(c contract.Column) bool { return c.Name == declared.Time })
	if at < 0 {
		at = slices.IndexFunc(catalog.Columns, func(c contract.Column) bool { return strings.EqualFold(c.Name, declared.Time) })
	}
	if at >= 0 && catalog.Columns[at].Temporal {
		return catalog.Columns[at], nil
	}
	var temporal []string
	for _, c := range catalog.Columns {
		if c.Temporal {
			temporal = append(temporal, c.Name)
		}
	}
	advice := "it has no date or timestamp, so name a view that adds one"
	if temporal != nil {
		advice = "its dates and timestamps are " + list(temporal)
	}
	if at < 0 {
		return contract.Column{}, fmt.Errorf("incremental: %s has no column named %s; %s", declared.Name, declared.Time, advice)
	}
	return contract.Column{}, fmt.Errorf("incremental: %s.%s is not a date or a timestamp; %s", declared.Name, declared.Time, advice)
}

const reachFile = "reach"

// findSettled decides which days may be kept. A backfill may use those that later runs have kept.
func (a *asking) findSettled(t *table) error {
	zone, err := time.LoadLocation(a.Zone)
	if err != nil && t.line.Zoned {
		return refuse("the time zone ", a.Zone, " is not an IANA name; set the report's timezone")
	}
	if !t.line.Zoned {
		zone = a.run.At.Location()
	}
	horizon := func(at time.Time) contract.Date { return contract.DateOf(at.Add(-t.SettlesAfter).In(zone)) }
	logical, present := horizon(a.run.At), horizon(a.run.Now)
	if t.Unchecked {
		logical = min(logical, present) // nothing would find the rows that are yet to come
	}
	folder := a.run.folder().In(fmt.Sprint("reach ", t.Table))
	reach, _ := store.Read[contract.Date](folder, reachFile)
	reach = min(reach, present)
	if a.run.Refresh {
		reach = 0
	}
	t.settled, t.backfill = contract.Days{To: max(logical, reach)}, logical < reach
	if t.line.Zoned {
		t.settled.From = firstPlainDay(zone, t.settled.To)
	}
	if t.settled.From >= t.settled.To && t.line.Zoned {
		return refuse("the time zone ", a.Zone, " repeats a midnight, so its days have no one start; use another timezone")
	}
	if !a.DryRun {
		a.saved(store.Write(folder, reachFile, t.settled.To))
	}
	return nil
}

// firstPlainDay returns the day from which, until a year after last, each of a zone's days starts once, on a quarter of an hour.
func firstPlainDay(zone *time.Location, last contract.Date) (first contract.Date) {
	const quarterHour = 15 * 60
	for at := time.Unix(0, 0).In(zone); contract.DateOf(at) < last+366; {
		_, before := at.Zone()
		_, end := at.ZoneBounds()
		if !end.After(at) {
			break
		}
		_, after := end.Zone()
		repeatsMidnight := after < before && contract.DateOf(end.Add(-time.Second)) > contract.DateOf(end.Add(-time.Second).In(time.FixedZone("", after)))
		if repeatsMidnight || before%quarterHour != 0 {
			first = contract.DateOf(end) + 2
		}
		at = end
	}
	return first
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
	earlier := a.run.checks[key]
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
		a.run.checks[key] = &checked{err: refuse("the check of ", check.Table.Name.Last(), " took longer than an earlier query's timeout; raise that")}
	}
	if err != nil && a.isFatal(ctx, err) {
		return nil, err
	}
	found := &checked{moment: moment, parts: parts, days: byDay(parts, check), err: err}
	a.run.checks[key] = found
	if err == nil {
		delete(parts, "")
		a.saved(store.Write(folder, partsFile, parts))
	}
	return found, err
}

// vouches reports whether this session sees the rows of some days that an earlier check saw. Totals may be stored only
// under a fingerprint of the very rows that they were made from, or a change that is later undone would stay in them.
func (a *asking) vouches(ctx context.Context, earlier *checked, check contract.Check, stretches []contract.Days) (bool, error) {
	moment, err := a.history.Moment(ctx, check.Table)
	if err != nil || moment == earlier.moment || stretches == nil {
		return true, err
	}
	check.Days, check.Known = contract.Days{From: stretches[0].From, To: stretches[len(stretches)-1].To}, earlier.parts
	parts, err := a.history.Fingerprints(ctx, check)
	return maps.Equal(byDay(parts, check), byDay(contract.Stamped{"": earlier.days}, check)), err
}
