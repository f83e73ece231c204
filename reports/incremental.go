package reports

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

const (
	day                 = 24 * time.Hour
	defaultSettlesAfter = 3 * day
	mostSettlingDays    = 10_000
)

var incrementalKeys = []string{"time", "settles_after", "check"}

// Incremental is a table whose settled history is kept from run to run.
type Incremental struct {
	// Table is its name, and Time that of its column of dates or timestamps.
	Table, Time string
	// SettlesAfter is the age from which rows are kept.
	SettlesAfter time.Duration
	// Unchecked is set by "check: none".
	Unchecked bool
}

// readIncremental returns a warning if the warehouse cannot keep anything.
func (r *Report) readIncremental(v yamlfile.Value) (warnings []string) {
	if v.Present() && !v.IsNull() && !v.IsMapping() {
		v.Failf("must name each table and its time column, as in incremental: {events: {time: ts}}")
		return nil
	}
	for _, entry := range v.Entries() {
		fields := entry.Fields(incrementalKeys...)
		entry.Require(fields, "time")
		table := Incremental{Table: entry.Key, SettlesAfter: defaultSettlesAfter}
		if slices.Contains(strings.Split(strings.TrimSpace(table.Table), "."), "") {
			entry.Failf("is not a table's name")
		}
		if slices.ContainsFunc(r.Incremental, func(other Incremental) bool { return strings.EqualFold(other.Table, table.Table) }) {
			entry.Failf("is named twice")
		}
		yamlfile.Set(&table.Time, fields["time"], parseColumn)
		yamlfile.Set(&table.SettlesAfter, fields["settles_after"], parseAge)
		var check string
		yamlfile.Set(&check, fields["check"], yamlfile.OneOf("full", "none"))
		table.Unchecked = check == "none"
		r.Incremental = append(r.Incremental, table)
	}
	if r.Incremental != nil && r.Warehouse.Type == sqltext.SQLServer {
		return []string{v.Warning("nothing is kept on SQL Server, so the report runs as it would without this key")}
	}
	return nil
}

func parseColumn(name string) (string, error) {
	if strings.TrimSpace(name) == "" {
		return "", errors.New("is empty; name a column of dates or timestamps")
	}
	return name, nil
}

// parseAge reads whole days, or a length of time in smaller units.
func parseAge(text string) (time.Duration, error) {
	digits, inDays := strings.CutSuffix(strings.ToLower(strings.Join(strings.Fields(text), "")), "d")
	if days, err := strconv.Atoi(digits); inDays && err == nil && 0 <= days && days <= mostSettlingDays {
		return time.Duration(days) * day, nil
	}
	age, err := yamlfile.Duration(text)
	if err != nil {
		return 0, fmt.Errorf("%s is not an age; write whole days or hours, such as 3d or 36h", yamlfile.Quote(text))
	}
	return age, nil
}

// readOptOut reads a query's own incremental key.
func readOptOut(v yamlfile.Value) (optsOut bool) {
	if v.IsMapping() {
		v.Failf("a query takes only true or false; name the tables at the top of the report")
		return false
	}
	wanted := true
	yamlfile.Set(&wanted, v, yamlfile.Bool)
	return !wanted
}
