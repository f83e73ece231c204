package engine

import (
	"context"
	"math"
	"path/filepath"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/searchtest"
)

// storedOnly is a warehouse that reads no files.
type storedOnly struct{ *Database }

func (w storedOnly) Begin(ctx context.Context, record func(string)) (contract.Session, error) {
	return w.Database.Begin(ctx, record)
}

// planned makes a table t, and returns a session in a zone far from UTC and the plan of a scan.
func planned(t *testing.T, setup string) (*Session, contract.Plan) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.duckdb")
	ducktest.Exec(t, path, setup)
	w, err := Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	s, p := searchtest.Plan(t, storedOnly{w}, "t")
	return s.(*Session), p
}

func TestSearchIsExactAtItsEnds(t *testing.T) {
	s, p := planned(t, `CREATE TABLE t AS SELECT at_utc::DATE AS d, at_utc::TIMESTAMP AS ts, at_utc::TIMESTAMP_MS AS ms, TRY_CAST(at_utc AS TIMESTAMP_NS) AS ns,
		(CASE WHEN at_utc LIKE '%inf%' THEN at_utc ELSE at_utc || '+00' END)::TIMESTAMPTZ AS tz, TRY_CAST(tz AS TIMESTAMPTZ_NS) AS tzns FROM (VALUES `+searchtest.Instants+`) v(at_utc)`)
	searchtest.Check(t, s, p, "t", "d", true)
	for _, column := range []string{"ts", "ms", "ns", "tz", "tzns"} {
		searchtest.Check(t, s, p, "t", column, false)
	}
}

func TestEveryTypeWithADateIsTemporal(t *testing.T) {
	s, _ := planned(t, "CREATE TABLE t (x INT)")
	types, err := s.Collect(t.Context(), "SELECT DISTINCT logical_type FROM duckdb_types() WHERE logical_type = 'DATE' OR logical_type LIKE 'TIMESTAMP%'")
	if err != nil || len(types) != len(temporalTypes) {
		t.Fatal(types, err)
	}
	for _, name := range types {
		if !temporalTypes[name[0].Text].Temporal() {
			t.Errorf("a series by a column of type %s could lack its newest period", name[0].Text)
		}
	}
}

func TestProfile(t *testing.T) {
	s, p := planned(t, `CREATE TABLE t (whole INT PRIMARY KEY, part DECIMAL(9, 2), huge HUGEINT, odd DOUBLE, words VARCHAR);
		INSERT INTO t SELECT i - 3, i / 4, i::HUGEINT << 100, CASE WHEN i = 2 THEN 'NaN'::DOUBLE ELSE 1 END, 'x' || i % 2 FROM range(5) r(i)`)
	r := s.catalog.find(sqltree.Name{"t"})
	r.estimate = SmallRows + 1 // too many to count
	got, err := p.Profile(t.Context(), &r.Table, contract.Questions{
		Columns: []sqltree.Name{{"whole"}, {"part"}, {"huge"}, {"odd"}, {"words"}}, Keys: [][]string{{"words", "whole"}, {"words"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []contract.Range{{Min: -3, Max: 1}, {Max: 1}, {Max: 1 << 102}, {Min: 1, Max: math.Inf(1)}} {
		if e := got.Extents[i]; e.Range == nil || *e.Range != want || !e.Above.Checked {
			t.Errorf("column %d: %+v, want %v", i, e, want)
		}
	}
	if got.Extents[4] != (contract.Extent{}) || got.FanOuts[0] != (contract.FanOut{Rows: 1, Checked: true}) || got.FanOuts[1].Checked {
		t.Errorf("%+v", got)
	}
}

func TestWindowShare(t *testing.T) {
	// Each of the 20 vectors is one day.
	s, _ := planned(t, `CREATE TABLE t AS SELECT i, DATE '2025-01-01' + CAST(i // 2048 AS INT) AS "the day", "the day" + to_seconds(i % 2048) AS ts,
		timezone('UTC', ts) AS tz FROM range(20 * 2048) r(i)`)
	for where, want := range map[string]float64{
		"ts >= '2025-01-16'": 0.25,
		"ts > '2025-01-02 12:00' AND ts < '2025-01-04 12:00:00.5' AND i > 7":    0.1,
		`"the day" BETWEEN '2025-01-03' AND '2025-01-06' AND ts > '2025-01-02'`: 0.2,
		`"the day" = '2025-01-03'`:               0.05,
		"tz >= '2025-01-18 12:00+00'":            0.1,
		"ts < '2025-01-02' OR ts > '2025-01-19'": 1,
		"i < 100":                                1,
	} {
		operators, err := s.Operators(t.Context(), "SELECT sum(i) FROM t WHERE "+where)
		if err != nil {
			t.Fatal(err)
		}
		var filters []string
		operators.Walk(func(operator tree.Node) bool {
			filters = append(append(filters, operator.Texts("Filters")...), operator.Text("Filters"))
			return true
		})
		r := s.catalog.find(sqltree.Name{"t"})
		clear(r.measures) // so that a narrow window is counted
		if got, err := s.windowShare(t.Context(), r, filters); got != want || err != nil {
			t.Errorf("%s: %v, %v from %q; want %v", where, got, err, filters, want)
		}
	}
	optional := "(optional: (ts >= '1970-01-02 00:00:00'::TIMESTAMP_NS) AND optional: (ts <= '1970-01-03 00:00:00'::TIMESTAMP_NS))"
	if got := WindowOf("ts", []string{optional}); got != (contract.Range{Min: outlier.DaySeconds, Max: 2 * outlier.DaySeconds}) {
		t.Error(got)
	}
}
