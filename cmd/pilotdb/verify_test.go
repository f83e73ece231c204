package main

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

// The amounts are so even that any sample is within 1%.
func TestVerifyShowsAFirstNightAndALaterOne(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, releasedSales, "VACUUM ANALYZE sales")
	inFolder(t, "r.yaml", fmt.Sprintf(`warehouse: {type: postgres, dsn: %q}
error: 5%%
min_rows: 1000
min_share: 10%%
params: {least: 100}
queries: [{name: total, sql: "SELECT SUM(amount) AS total FROM sales WHERE amount >= {{least}}"}]`, dsn))
	try := func(flags ...string) trial.Trial {
		t.Helper()
		result := jsonLines[trial.Trial](t, pilotdb(t, 0, append([]string{"verify", "r.yaml", "--runs", "2", "--json"}, flags...)...).stdout)[0]
		for _, night := range result.Nights() {
			same(t, night.Sampled, 2)
			same(t, night.Runs[0].Decision.Remembered, night.Memory != "")
			same(t, len(night.Runs[0].Decision.Statements), 0)
		}
		return result
	}
	same(t, try().Later.Memory, trial.FirstNight)
	contains(t, pilotdb(t, 0, "verify", "r.yaml").stdout, "· first night\n", "· later night, with the first night's memory\n")
	same(t, glob(t, ".pilotdb"), "")

	pilotdb(t, 0, "run", "r.yaml", "--at", "yesterday")
	before := storedMemories(t, ".pilotdb")
	same(t, len(before), 1)
	same(t, try().Later.Memory, trial.Stored)
	same(t, try("--param", "least=99").Later.Memory, trial.FirstNight)
	same(t, try("--no-memory").Later, nil)
	contains(t, pilotdb(t, 0, "verify", "r.yaml").stdout, "· later night, with the stored memory\n")
	same(t, maps.Equal(storedMemories(t, ".pilotdb"), before), true)

	damaged := glob(t, ".pilotdb/memory/*")
	write(t, damaged, "{")
	same(t, try().Later.Memory, trial.FirstNight)
	same(t, read(t, damaged), "{")
}

func TestVerifyPrintsEachNightsVerdictAndWhatAnyRunLeftUnchecked(t *testing.T) {
	sampled := func(trueError float64, unchecked ...string) []trial.Run {
		return []trial.Run{{Decision: taqa.Decision{Mode: taqa.Approximate, Unchecked: unchecked}, Comparison: verify.Comparison{MaxError: trueError}}}
	}
	var out strings.Builder
	p := printer{out: &out}
	p.trial("q", trial.Trial{
		Error: 0.05,
		Night: trial.Night{Sampled: 1, Runs: sampled(0.01, "t.a")},
		Later: &trial.Night{Memory: trial.Stored, Sampled: 1, Misses: 1, Broken: true, Runs: sampled(0.3, "t.a", "t.b")},
	}, true)
	contains(t, out.String(), "q  within 5% in 1 of 1 run", "q  FAILED: within 5% in 0 of 1 run", "30%", "t.a", "t.b")
	same(t, strings.Count(out.String(), "t.a"), 1)
}
