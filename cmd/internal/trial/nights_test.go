package trial

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// rig is a connection to one open warehouse. It counts the passes that have ended.
type rig struct {
	dialects.Warehouse
	passes int
}

func (r *rig) Try(ctx context.Context, q reports.Query, attempt func(context.Context, dialects.Warehouse, taqa.Options) error) error {
	return attempt(ctx, r.Warehouse, r.Options(q))
}

func (r *rig) Options(q reports.Query) taqa.Options {
	return taqa.Options{Error: q.Error, Confidence: q.Confidence, MinRows: q.MinRows, MinShare: q.MinShare, PilotRate: q.PilotRate, MaxRate: q.MaxRate}
}

func (r *rig) RedactDetail(*taqa.Decision) {}

func (r *rig) Close() error {
	r.passes++
	return nil
}

func openSales(t *testing.T) dialects.Warehouse {
	path := filepath.Join(t.TempDir(), "w.duckdb")
	ducktest.Exec(t, path, "CREATE TABLE sales AS SELECT 100 + i % 7 AS amount FROM range(5600000) AS r(i)")
	w, err := duckdb.Open(context.Background(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	return w
}

func cheap(rates []float64) float64 { return rates[0] }

func TestTheLaterNight(t *testing.T) {
	const runs = 3
	w := openSales(t)

	// try has the later night's samples changed, and counts the exact queries.
	try := func(t *testing.T, stored string, change *strings.Replacer) (result Trial, exactRuns int) {
		connection := &rig{}
		connection.Warehouse = tamper.Warehouse{Warehouse: w, Cost: cheap, SQL: func(sample string) string {
			if connection.passes >= 1+runs {
				return change.Replace(sample)
			}
			return sample
		}}
		setup := Setup{Runs: runs, Later: true, ExactTwice: true, Progress: func(_, stage string) {
			if stage == "exact" {
				exactRuns++
			}
		}}
		spec := reports.Query{Error: 0.05, Confidence: 0.95, MinShare: 0.1, PilotRate: 0.1, MaxRate: 0.5}
		query := Query{Spec: spec, SQL: "SELECT SUM(amount + 1234) FROM sales", Stored: []byte(stored)}
		got := Try(t.Context(), connection, [][]Query{{query}}, setup)[0].Queries[0]
		if got.Err != nil || got.Trial.Later == nil || got.Trial.Sampled != runs || got.Trial.Misses != 0 {
			t.Fatalf("got %+v and %v", got.Trial, got.Err)
		}
		return *got.Trial, exactRuns
	}

	// A sample of this size is too large to fall back by chance, as one of the least size can.
	const ample = `{"v":1,"tables":[{"number":0,"name":"sales","blocks":400}]}`
	t.Run("breaks the trial by itself", func(t *testing.T) {
		result, exactRuns := try(t, ample, strings.NewReplacer("1234", "1500"))
		if result.Broken || result.Later.Misses != runs || !result.Later.Broken || !result.AnyBroken || exactRuns != 2 {
			t.Errorf("got %+v and %+v, with %d exact runs", result, result.Later, exactRuns)
		}
	})
	t.Run("runs a remembered fallback once", func(t *testing.T) {
		result, exactRuns := try(t, `{"v":1,"reason":"rate_too_high","rows":5600000}`, strings.NewReplacer())
		if len(result.Later.Runs) != 1 || result.Later.Sampled != 0 || result.AnyBroken || exactRuns != 3 {
			t.Errorf("got %+v, with %d exact runs", result.Later, exactRuns)
		}
	})
	t.Run("goes on after a remembered sample fails", func(t *testing.T) {
		result, _ := try(t, ample, strings.NewReplacer("1234", "no_such_column"))
		if len(result.Later.Runs) != runs || result.Later.Sampled != 0 || !result.Later.Runs[0].Decision.Remembered {
			t.Errorf("got %+v", result.Later)
		}
	})
}
