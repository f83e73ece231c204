package timeline

import (
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

var kinds = map[string]rowset.Kind{"text": rowset.Text, "int": rowset.Int, "date": rowset.Date, "timestamp": rowset.Timestamp, "instant": rowset.TimestampTZ}

func parseTime(t *testing.T, text string, zone *time.Location) time.Time {
	t.Helper()
	for _, layout := range []string{time.DateOnly, "2006-01-02 15:04", "2006-01-02 15:04Z07:00"} {
		if at, err := time.ParseInLocation(layout, text, zone); err == nil {
			return at
		}
	}
	t.Fatalf("%q is no time", text)
	return time.Time{}
}

// check reads a heading such as "month date|shop text", and rows such as "2026-03-01|a", with commas between them.
// A star ends each row that should be unfinished.
func check(t *testing.T, clock Clock, heading, body string) Timeline {
	t.Helper()
	var columns []rowset.Column
	for column := range strings.SplitSeq(heading, "|") {
		name, kind, _ := strings.Cut(column, " ")
		columns = append(columns, rowset.Column{Name: name, Type: rowset.Type{Kind: kinds[kind]}})
	}
	lines := strings.Split(body, ", ")
	rows := make([][]rowset.Value, len(lines))
	for n, line := range lines {
		for i, text := range strings.Split(strings.TrimSuffix(line, "*"), "|") {
			value := rowset.Value{Text: text, Null: text == "NULL"}
			switch kind := columns[i].Type.Kind; {
			case value.Null || kind == rowset.Text:
			case kind == rowset.Int:
				value.Int, _ = strconv.ParseInt(text, 10, 64)
			default:
				value = columns[i].Type.FromTime(parseTime(t, text, clock.Now.Location()))
			}
			rows[n] = append(rows[n], value)
		}
	}
	found := Find(append(columns, rowset.Column{Role: rowset.Estimate}), rows, clock)
	for n, line := range lines {
		if found.Moments[n].Unfinished != strings.HasSuffix(line, "*") {
			t.Errorf("at %s, %s: %s gave %+v in periods of a %s", clock.Now, heading, line, found.Moments[n], found.Period)
		}
	}
	return found
}

func zone(t *testing.T, name string) *time.Location {
	t.Helper()
	location, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return location
}

func TestTheLastPeriodIsUnfinishedUntilItsEnd(t *testing.T) {
	for _, c := range []struct{ heading, rows, period, end string }{
		{"d date", "2026-03-09, 2026-03-10, 2026-03-11*", "day", "2026-03-12"},
		{"d date", "2026-03-09*, 2026-03-02, 2026-02-16", "week", "2026-03-16"},
		{"d date", "2025-12-01, 2026-01-01, 2026-02-01*, NULL", "month", "2026-03-01"},
		{"d timestamp", "2025-07-01, 2025-10-01, 2026-01-01*", "quarter", "2026-04-01"},
		{"d date", "2024-01-01, 2025-01-01, 2026-01-01*", "year", "2027-01-01"},
		{"fiscal_year date", "2024-07-01, 2025-07-01*", "year", "2026-07-01"},
		{"d timestamp", "2026-03-11 07:00, 2026-03-11 08:00, 2026-03-11 10:00*", "hour", "2026-03-11 11:00"},
		{"d instant", "2026-03-11 07:00, 2026-03-11 07:15, 2026-03-11 07:30*", "period", "2026-03-11 07:45"},
		{"d instant", "2026-02-01, 2026-03-01, 2026-04-01*", "month", "2026-05-01"},
		{"d instant", "2026-03-27, 2026-03-28, 2026-03-29*", "day", "2026-03-30"}, // of 23 hours
		{"d instant", "2026-01-01 00:00Z, 2026-02-01 00:00Z, 2026-03-01 00:00Z*", "month", "2026-04-01 00:00Z"},
		{"d date", "2025-12-31, 2026-01-31, 2026-02-28*", "month", "2026-03-01"},
		{"week date", "2026-03-01, 2026-03-08*", "week", "2026-03-15"},
		{"week_ending date", "2026-03-01, 2026-03-08, 2026-03-15*", "week", "2026-03-16"},
		{"OrderMonth date", "2026-03-01*", "month", "2026-04-01"},
		{"p text", "2026-02, 2026-03*", "month", "2026-04-01"},
		{"p text", "FEBRUARY  2026, MARCH     2026*", "month", "2026-04-01"},
		{"p text", "2025-Q4, 2026-Q1*", "quarter", "2026-04-01"},
		{"p text", "Q1 2026, Q2 2026*", "quarter", "2026-07-01"},
		{"p text", "2026-W52, 2026-W53*", "week", "2027-01-04"},
		{"p text", "2026-01-01, 2026-02-01, 2026-03-01*", "month", "2026-04-01"},
		{"p text", "2026-03-11 08, 2026-03-11 09*", "hour", "2026-03-11 10:00"},
		{"year int|country text", "2025|a, 2026|a*, 2026|b*", "year", "2027-01-01"},
		{"month int", "202602, 202603*", "month", "2026-04-01"},
		{"date_key int", "20260310, 20260311*", "day", "2026-03-12"},
		{"year int|month int", "2025|12, 2026|1, 2026|2*, 2026|NULL", "month", "2026-03-01"},
		{"month text|yr int|quarter int", "Dec|2025|4, Jan|2026|1, Feb|2026|1*", "month", "2026-03-01"},
		{"year int|quarter text", "2026|Q1, 2026|Q2*", "quarter", "2026-07-01"},
		{"year int|week int", "2026|10, 2026|11*", "week", "2026-03-16"},
		{"year int|month int|day int", "2026|3|10, 2026|3|11*", "day", "2026-03-12"},
		{"d date|hour int", "2026-03-11|0, 2026-03-11|1*", "hour", "2026-03-11 02:00"},
		{"year date|month date", "2026-01-01|2026-01-01, 2026-01-01|2026-02-01*", "month", "2026-03-01"},
		{"shop text|month date", "a|2026-02-01, a|2026-03-01*, closed|2026-02-01, b|2026-03-01*", "month", "2026-04-01"},
		{"month date|last_day date", "2026-02-01|2026-02-28, 2026-03-01|2026-03-04*", "month", "2026-04-01"},
		{"cohort_month date|month date", "2026-02-01|2026-02-01, 2026-02-01|2026-03-01*, 2026-03-01|2026-03-01*", "month", "2026-04-01"},
	} {
		end := parseTime(t, c.end, zone(t, "Europe/Berlin")).In(zone(t, "Europe/Berlin"))
		if found := check(t, Clock{Now: end.Add(-time.Second)}, c.heading, c.rows); found.Period != c.period {
			t.Errorf("%s: %s has periods of a %s", c.heading, c.rows, found.Period)
		}
		check(t, Clock{Now: end}, c.heading, strings.ReplaceAll(c.rows, "*", ""))
	}
}

func TestNothingIsMarkedInDoubt(t *testing.T) {
	wednesday := Clock{Now: time.Date(2026, 3, 11, 9, 30, 0, 0, time.UTC)}
	for _, c := range [][2]string{
		{"d date", "2026-03-02, 2026-03-09"},               // a day, and the same a week before
		{"day date", "2026-02-23, 2026-03-02, 2026-03-09"}, // three Mondays
		{"d date", "2026-02-22, 2026-03-01, 2026-03-08"},   // weeks that may end on Sundays
		{"d date", "2026-03-01"},
		{"month date", "2026-02-01, 2026-03-01, 2026-04-01"}, // the data goes on
		{"d timestamp", "2026-03-11 07:13, 2026-03-11 08:02, 2026-03-11 09:29"},
		{"store int", "2024, 2025, 2026"},
		{"fiscal_year int", "2024, 2025, 2026"},
		{"week text", "2026-01, 2026-02, 2026-03"},
		{"p text", "2026-02, 2026-03, other"},
		{"year int|m int", "2026|1, 2026|2"},
		{"year int|month text", "2026|Januar, 2026|Februar"},
		{"month date|day_of_week int", "2026-03-01|10, 2026-03-01|11"},
		{"customer text|seen date", "a|2026-03-10, b|2026-03-11"},
		{"latest_day date", "2026-03-11"},
		{"month date", "NULL, NULL"},
	} {
		check(t, wednesday, c[0], c[1])
	}
	check(t, Clock{}, "month date", "2026-02-01, 2026-03-01")
}

func TestARepeatedHourHasTwoLabels(t *testing.T) {
	clock := Clock{Now: time.Date(2026, 10, 25, 1, 30, 0, 0, time.UTC).In(zone(t, "Europe/Berlin"))}
	found := check(t, clock, "hour instant", "2026-10-25 00:00Z, 2026-10-25 01:00Z*")
	if first, second := found.Moments[0].Label, found.Moments[1].Label; first != "2026-10-25 02:00+02:00" || second != "2026-10-25 02:00+01:00" {
		t.Errorf("the hours are labelled %s and %s", first, second)
	}
}

func TestAListOfEventsHasNoPeriods(t *testing.T) {
	today := []rowset.Value{{Int: 0}}
	found := Find([]rowset.Column{{Name: "day", Type: rowset.Type{Kind: rowset.Date}}}, [][]rowset.Value{today, today}, Clock{Now: time.Unix(60, 0).UTC()})
	if found.Moments[0].Unfinished {
		t.Error("an event is marked")
	}
}

func TestTheSessionsZoneCounts(t *testing.T) {
	evening := time.Date(2026, 3, 31, 20, 0, 0, 0, time.UTC)
	check(t, Clock{evening, zone(t, "Asia/Tokyo")}, "month date", "2026-02-01, 2026-03-01")
	check(t, Clock{evening, zone(t, "America/New_York")}, "month date", "2026-02-01, 2026-03-01*")
	found := check(t, Clock{evening, zone(t, "Asia/Tokyo")}, "month instant", "2026-03-01 00:00+09:00, 2026-04-01 00:00+09:00*")
	if label := found.Moments[1].Label; label != "2026-04-01" {
		t.Errorf("April in Tokyo is labelled %s", label)
	}
}
