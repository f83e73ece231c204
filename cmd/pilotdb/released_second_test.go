package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
)

func readStored[T any](t *testing.T, path string) (value T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(read(t, path)), &value))
	return value
}

// storedMemories returns the contents of each file of plan memory, by its path.
func storedMemories(t *testing.T, state string) map[string]string {
	files := map[string]string{}
	for path := range strings.FieldsSeq(glob(t, filepath.Join(state, "memory/*"))) {
		files[path] = read(t, path)
	}
	return files
}

// storedFallback returns the plan in the one file of memory that has a reason.
func storedFallback(t *testing.T) json.RawMessage {
	t.Helper()
	for path := range storedMemories(t, "state") {
		if plan := readStored[struct{ Plan []byte }](t, path).Plan; strings.Contains(string(plan), `"reason":`) {
			return plan
		}
	}
	t.Fatal("no fallback is remembered")
	return nil
}

func TestTheSecondReleasesReportKeysKeepTheirMeaning(t *testing.T) {
	inReleasedFolder(t, secondRelease)
	serveReleasedWarehouse(t, releasedVisits)
	edges, err := reports.Load("edges.yaml", map[string]reports.Warehouse{"sales": {Type: "postgres"}})
	must(t, err)
	same(t, edges.Queries[1].SmallGroups, 0.05)
	same(t, edges.Queries[2].AllOutliers, true)
	contains(t, pilotdb(t, exitFailed, "run", "edges.yaml", "--only", "failing").stdout, "above the maximum of 0")

	contains(t, pilotdb(t, 0, "run", "kpis.yaml", "--at", "2026-03-02 02:00", "--exact").stdout, "14,420,000", "2 checks passed")
	contains(t, read(t, "out/kpis.html"), "Sales and visits", "Figures for the morning.", "Totals", "The chosen kinds together.")
	same(t, ducktest.Value(t, "", "SELECT typeof(opens) FROM 'out/2026-03-01/0200/exact.parquet'"), "VARCHAR")
	contains(t, read(t, "out/2026-03-01/0200/manifest.json"), records(t, "-n", "1")[0].RunID, "sampled.parquet")
}

// The date's manifest has later entries than the slot's, so neither can stand in for the other.
func TestTheSecondReleasesManifestsAreCarriedOver(t *testing.T) {
	inReleasedFolder(t, secondRelease)
	serveReleasedWarehouse(t)
	type manifest struct {
		Status  audit.Status
		Queries []json.RawMessage
	}
	before := map[string]manifest{}
	for _, path := range []string{"state/manifests/kpis/2026-03-01/020000+0100.json", "state/manifests/kpis/2026-03-01.json"} {
		before[path] = readStored[manifest](t, path)
	}
	pilotdb(t, 0, "run", "kpis.yaml", "--at", "2026-03-01 02:00", "--only", "exact")
	for path, was := range before {
		is := readStored[manifest](t, path)
		if is.Status != audit.OK || len(is.Queries) != 4 {
			t.Fatalf("%s is %s, with %d queries", path, is.Status, len(is.Queries))
		}
		for i := range 3 {
			keeps(t, path, is.Queries[i], was.Queries[i])
		}
		lacks(t, string(is.Queries[3]), string(was.Queries[3]))
	}
}

func TestTheSecondReleasesPlanMemoryIsUsed(t *testing.T) {
	serveReleasedWarehouse(t, releasedVisits)
	run := func(t *testing.T, query, at string, flags ...string) audit.Record {
		pilotdb(t, 0, append([]string{"run", "kpis.yaml", "--only", query, "--at", at}, flags...)...)
		return records(t, "-n", "1")[0]
	}
	const nextNight = "2026-03-02 02:00"

	t.Run("by block, for each set of values", func(t *testing.T) {
		inReleasedFolder(t, secondRelease)
		files := glob(t, "state/memory/*")
		for _, flags := range [][]string{nil, {"--param", "kinds=1"}} {
			same(t, run(t, "sampled", nextNight, flags...).Remembered, true)
		}
		same(t, glob(t, "state/memory/*"), files)
		same(t, run(t, "sampled", nextNight, "--param", "kinds=0").Remembered, false)
	})
	t.Run("by key", func(t *testing.T) {
		inReleasedFolder(t, secondRelease)
		same(t, run(t, "by_key", nextNight).Remembered, true)
	})
	t.Run("a fallback", func(t *testing.T) {
		inReleasedFolder(t, secondRelease)
		was := records(t, "--query", "too_tight", "-n", "1")[0]
		oneRunLater := strings.Replace(string(storedFallback(t)), `"runs":1`, `"runs":2`, 1)
		is := run(t, "too_tight", nextNight)
		same(t, is.Remembered, true)
		same(t, is.Reason, was.Reason)
		same(t, is.Detail, was.Detail)
		same(t, is.ReachableError, was.ReachableError)
		keeps(t, "plan", storedFallback(t), json.RawMessage(oneRunLater))
	})
	t.Run("its logical time tells a backfill", func(t *testing.T) {
		inReleasedFolder(t, secondRelease)
		must(t, os.RemoveAll("state/manifests")) // which could tell it too
		before := string(storedFallback(t))
		same(t, run(t, "too_tight", "2026-03-01 02:00").Remembered, false)
		same(t, string(storedFallback(t)), before)
		same(t, run(t, "too_tight", nextNight).Remembered, true)
	})
}
