package jobs

import (
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/jobs/audit"
)

const (
	dateQueries = "queries: [{name: a, sql: 'SELECT {{date}} AS d'}, {name: b, sql: 'SELECT {{date}} AS d'}]\n"
	datedSinks  = `sinks: [{type: csv, path: 'days/{date}/{query}.csv'}, {type: csv, path: 'latest/{query}.csv'},
  {type: html, path: latest/page.html}, {type: manifest, path: latest/done.json}]
`
)

func march(day int) Options { return Options{At: march1.AddDate(0, 0, day-1)} }

// inApril has a clock that stands after every date in March.
func inApril(t *testing.T) *fixture {
	f := newFixture(t, "duckdb", ":memory:")
	f.runner.Now = func() time.Time { return march1.AddDate(0, 1, 0) }
	return f
}

func TestABackfillLeavesTheLatestAlone(t *testing.T) {
	f := inApril(t)
	report := f.report(datedSinks + dateQueries)
	latest := func() string { return f.read("latest/a.csv") + f.read("latest/page.html") + f.read("latest/done.json") }
	f.run(report, march(5), audit.OK)
	before := latest()

	outcome := f.run(report, march(1), audit.OK)
	same(t, latest() == before, true)
	same(t, f.read("days/2026-03-01/a.csv"), "d\n2026-03-01\n")
	same(t, len(outcome.LeftAlone), 4)
	record := f.records()[2]
	same(t, strings.Join(append(record.LeftAlone, record.Pages...), " "), f.path("latest/a.csv"))
	same(t, len(f.manifest().Queries[0].Outputs), 1)

	// Neither a rerun of one query nor a failed one hides that the date was published.
	f.run(report, Options{At: march(5).At, Only: []string{"b"}}, audit.OK)
	f.run(f.report(datedSinks+"queries: [{name: a, sql: SELECT missing}, {name: b, sql: SELECT 1}]"), march(5), audit.Failed)
	f.run(report, march(4), audit.OK)
	same(t, f.read("latest/a.csv"), "d\n2026-03-05\n")

	// A run ahead of its time holds nothing back.
	f.run(report, march(90), audit.OK)
	same(t, len(f.run(report, march(6), audit.OK).LeftAlone), 0)
	same(t, f.read("latest/a.csv"), "d\n2026-03-06\n")
}

func TestABackfillWithNowhereElseToGoIsWritten(t *testing.T) {
	f := inApril(t)
	report := f.report("sinks: [{type: csv, path: 'latest/{query}.csv'}, {type: manifest, path: '{date}.json'}]\n" + dateQueries)
	f.run(report, march(5), audit.OK)
	f.run(report, march(1), audit.OK)
	same(t, f.read("latest/a.csv"), "d\n2026-03-01\n")
}

func TestAnEarlierSlotLeavesTheDaysFileAlone(t *testing.T) {
	f := inApril(t)
	report := f.report(`schedule: '@hourly'
sinks: [{type: csv, path: 'out/{date}/{time}.csv'}, {type: csv, path: 'out/{date}.csv'}, {type: csv, path: out/latest.csv}]
queries: [{name: a, sql: 'SELECT hour({{logical_time}}) AS h'}]`)
	for _, hour := range []time.Duration{5, 0, 1} {
		f.run(report, Options{At: march1.Add(hour * time.Hour)}, audit.OK)
	}
	same(t, f.read("out/2026-03-01/0300.csv")+f.read("out/2026-03-01.csv")+f.read("out/latest.csv"), "h\n3\nh\n7\nh\n7\n")
}

func TestSQLThatReadsTheClockWarnsForAPastDate(t *testing.T) {
	f := inApril(t)
	var log strings.Builder
	f.runner.Log = zerolog.New(&log).Level(zerolog.WarnLevel)
	report := f.report("queries: [{name: a, sql: SELECT current_date}, {name: b, sql: 'SELECT {{date}}'}]")
	f.run(report, march(32), audit.OK)
	same(t, log.String(), "")
	f.run(report, march(31), audit.OK)
	contains(t, log.String(), `"query":"a","reads_clock":["current_date"]`)
	same(t, strings.Count(log.String(), "\n"), 1)
}
