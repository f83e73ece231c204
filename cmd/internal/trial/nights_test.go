package trial

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestTheLaterNight(t *testing.T) {
	const runs = 3
	path := filepath.Join(t.TempDir(), "w.duckdb")
	ducktest.Exec(t, path, "CREATE TABLE sales AS SELECT 100 + i % 7 AS amount FROM range(5600000) AS r(i)")
	w, err := duckdb.Open(context.Background(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })

	// try has the later night's samples changed, and counts the exact queries.
	try := func(t *testing.T, stored string, change *strings.Replacer) (result Trial, exactRuns int) {
		ticks := 0 // two for each answer
		setup := Setup{Runs: runs, Later: true, Stored: []byte(stored), Now: func() time.Time {
			ticks++
			return time.Now()
		}}
		cheap := func(rates []float64) float64 { return rates[0] }
		changed := tamper.Warehouse{Warehouse: w, Cost: cheap, SQL: func(sample string) string {
			if ticks > 2*(1+runs) {
				return change.Replace(sample)
			}
			return sample
		}}
		options := taqa.Options{Error: 0.05, Confidence: 0.95, MinShare: 0.1, PilotRate: 0.1, MaxRate: 0.5, Progress: func(stage string) {
			if stage == "exact" {
				exactRuns++
			}
		}}
		result, err := Try(t.Context(), changed, "SELECT SUM(amount + 1234) FROM sales", options, setup)
		if err != nil || result.Later == nil || result.Sampled != runs || result.Misses != 0 {
			t.Fatalf("got %+v and %v", result, err)
		}
		return result, exactRuns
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
