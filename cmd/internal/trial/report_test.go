package trial

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/reports"
)

func TestAReportSharesScansAtEachErrorAndRunsExactlyOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "w.duckdb")
	ducktest.Exec(t, path, "CREATE TABLE clicks AS SELECT i % 100000 AS visitor, 10 + i % 7 AS seconds FROM range(400000) AS r(i)")
	w, err := duckdb.Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	at := func(share float64) []Query {
		spec := func(name string) reports.Query {
			return reports.Query{Name: name, Error: share, Confidence: 1 - 1e-9, MinRows: 1, MinShare: 0.3}
		}
		return []Query{
			{Spec: spec("staying"), SQL: "SELECT COUNT(DISTINCT visitor) FROM clicks WHERE seconds > 11"},
			{Spec: spec("visitors"), SQL: "SELECT COUNT(DISTINCT visitor) FROM clicks"},
			{Spec: spec("longest"), SQL: "SELECT MAX(seconds) FROM clicks"},
			{Spec: reports.Query{Name: "audited"}, SQL: "SELECT SUM(seconds) FROM clicks"},
		}
	}
	exactRuns := map[string]int{}
	setup := Setup{Runs: 2, Progress: func(query, stage string) {
		if stage == "exact" {
			exactRuns[query]++
		}
	}}
	results := Try(t.Context(), &rig{Warehouse: tamper.Warehouse{Warehouse: w, ByRows: true}}, [][]Query{at(0.3), at(0.4)}, setup)
	for i, r := range results {
		if r.HasFault() || r.Total == nil || r.Queries[0].Trial.Error != []float64{0.3, 0.4}[i] {
			t.Fatalf("got %+v", r)
		}
		for _, run := range slices.Concat(r.Queries[0].Trial.Runs, r.Queries[1].Trial.Runs) {
			if scans := run.Decision.SharedScans; len(scans) == 0 || !slices.Equal(scans[0].Queries, []string{"staying", "visitors"}) {
				t.Errorf("got %+v", run.Decision)
			}
		}
	}
	// What cannot be sampled also runs once at each error, where a run would find that out.
	for query, want := range map[string]int{"staying": 1, "visitors": 1, "audited": 1, "longest": 3} {
		if exactRuns[query] != want {
			t.Errorf("%s ran exactly %d times, want %d", query, exactRuns[query], want)
		}
	}
}

func TestATotalCountsSharedTimeAndTheExactQueries(t *testing.T) {
	exact := pass{sharedMS: 10, runs: []*Run{{DurationMS: 900}, {DurationMS: 90}}}
	var passes []pass
	for _, ms := range []float64{500, 140, 100} {
		passes = append(passes, pass{sharedMS: 20, runs: []*Run{{DurationMS: ms}, nil}})
	}
	if got := timingOf(passes, exact); got.MedianMS != 250 || math.Abs(got.SpeedUp-4) > 1e-9 {
		t.Errorf("got %+v", got)
	}
}
