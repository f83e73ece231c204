package contract

import (
	"context"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// History is what an engine must do so that totals of settled rows can be kept from one run to the next. It belongs
// to one [Session]. Any method may return a [Refusal].
type History interface {
	// Basis describes what results depend on beside the SQL and the rows, such as the role and the settings.
	Basis(ctx context.Context) (string, error)
	// Moment is equal in two sessions only if they see the same rows of a table.
	Moment(ctx context.Context, table *Table) (string, error)
	// Unfixed names one of some functions that may give another value for the same arguments in another run, or is "".
	Unfixed(ctx context.Context, functions []sqltree.Name) (string, error)
	// Timeline says how a temporal column is cut into days.
	Timeline(column Column) Timeline
	// Meeting prints a query for the rows of a table that meet one of some conditions on its time. No row meets two.
	Meeting(ctx context.Context, table *Table, conditions []string) (string, error)
	// Numbered prints a query for the rows of another, with one more column: how many of some rising midnights are at or
	// before the row's time. That is 0 for a NULL time.
	Numbered(rows, time string, midnights []string, name string) string
	// Interpolated prints what lies a part of the way from low to high, rounded as in the engine's own percentiles.
	// All three are floats, and the ends come from exact numbers of a type whose percentiles are floats.
	Interpolated(low, high, part string) string
	// Fingerprints hashes a table's rows by day.
	Fingerprints(ctx context.Context, check Check) (Stamped, error)
	// Types describes the columns of a query on some tables and views, and reads no rows.
	Types(ctx context.Context, sql string, reads []*Table) ([]Storable, error)
	// Hold gives rows to the session until it ends, and prints a query for them. The rows are in no statement's text.
	Hold(ctx context.Context, rows int, columns []Held) (string, error)
}

// OneScan is a [History.Meeting] that reads the table once.
func OneScan(table *Table, conditions []string) string {
	return "SELECT * FROM " + table.Name.SQL(sqltree.DoubleQuote) + " WHERE (" + strings.Join(conditions, ") OR (") + ")"
}

// Date counts days since 1970-01-01.
type Date int32

const daySeconds = 24 * 60 * 60

// DateOf returns the date that a time's own clock shows.
func DateOf(at time.Time) Date {
	year, month, day := at.Date()
	return Date(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / daySeconds)
}

// Time is the day's midnight in UTC.
func (d Date) Time() time.Time { return time.Unix(int64(d)*daySeconds, 0).UTC() }

func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// Days are those from From up to, and not including, To.
type Days struct{ From, To Date }

// Holds reports whether a day is among them.
func (d Days) Holds(day Date) bool { return d.From <= day && day < d.To }

// Timeline prints the instants of a temporal column's days, in the session's zone.
type Timeline struct {
	// Zoned is set if the zone decides a value's day.
	Zoned bool
	// Midnight casts a date, or a string literal of one, to the column's type.
	Midnight func(date string) string
	// Last prints an instant that no value of a date is later than.
	Last func(date string) string
}

// Start prints a day's first instant as a constant.
func (t Timeline) Start(day Date) string { return t.Midnight("'" + day.String() + "'") }

// Within prints the condition that a time lies in one of some stretches of days, which are in order.
func (t Timeline) Within(time string, stretches ...Days) string {
	var conditions []string
	for _, days := range Joined(stretches) {
		conditions = append(conditions, "("+time+" >= "+t.Start(days.From)+" AND "+time+" < "+t.Start(days.To)+")")
	}
	return strings.Join(conditions, " OR ")
}

// Joined makes one stretch of those that touch or overlap. They must be in order.
func Joined(stretches []Days) (joined []Days) {
	for _, days := range stretches {
		if last := len(joined) - 1; last >= 0 && days.From <= joined[last].To {
			joined[last].To = max(joined[last].To, days.To)
		} else {
			joined = append(joined, days)
		}
	}
	return joined
}

// AtMost is [Joined], unless that leaves over so many stretches. One then takes in all of them.
func AtMost(most int, stretches []Days) []Days {
	joined := Joined(stretches)
	if len(joined) > most {
		return []Days{{From: joined[0].From, To: joined[len(joined)-1].To}}
	}
	return joined
}

// Check asks for the fingerprints of a table or a view.
type Check struct {
	Table *Table
	// Time is nil if all rows are to count as those of day 0. Otherwise only the rows of Days are needed.
	Time *Column
	Days Days
	// Columns are hashed together, row by row.
	Columns []Column
	// Known is what an earlier check of the same columns, in the same zone and from the same day or an earlier one, returned.
	Known Stamped
}

// Stamped has the fingerprints of each part of a table, under a stamp that changes whenever the part's rows do. A part
// with a known stamp need not be read. The stamp "" promises nothing.
type Stamped map[string]Prints

// Prints has a fingerprint for each day that has rows.
type Prints map[Date]Print

// Print is a count of rows, and the sum of their hashes in 63 bits.
type Print struct{ Rows, Sum int64 }

// Plus is the fingerprint of the rows of both.
func (p Print) Plus(other Print) Print {
	return Print{p.Rows + other.Rows, (p.Sum + other.Sum) & (1<<63 - 1)}
}

// Storable is the type of a column of totals.
type Storable struct {
	// Type need only be right for numbers and Booleans.
	rowset.Type
	// Name is what a cast calls it, and Collation is set if it has one.
	Name, Collation string
	// Obstacle, if set, says why its values might not come back the same from [rowset.Type.Format]. It completes
	// "it is": "an array".
	Obstacle string
}

// The marks in [Held.Values]. No value may contain either.
const (
	ValueEnd  = "\x1f"
	NullValue = "\x1e"
)

// Held is one column of rows that a session is given.
type Held struct {
	// Name needs no quotes.
	Name string
	Type Storable
	// Values has each value as text, or NullValue, followed by ValueEnd.
	Values string
}
