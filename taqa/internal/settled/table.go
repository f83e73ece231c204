package settled

import (
	"context"
	"fmt"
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
