package main

import (
	"context"
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/scheduler"
	"github.com/pilotdb/pilotdb/taqa"
)

// The folders of testdata that hold what each release read and wrote.
const (
	firstRelease  = "released"
	secondRelease = "released-fa35a15"
)

// forEachRelease runs a test in a copy of each release's folder.
func forEachRelease(t *testing.T, test func(t *testing.T)) {
	for _, release := range []string{firstRelease, secondRelease} {
		t.Run(release, func(t *testing.T) {
			inReleasedFolder(t, release)
			test(t)
		})
	}
}

// inReleasedFolder moves the test to a copy of a release's folder.
func inReleasedFolder(t *testing.T, release string) {
	source, err := filepath.Abs(filepath.Join("testdata", release))
	must(t, err)
	inFolder(t)
	must(t, os.CopyFS(".", os.DirFS(source)))
}

// The tables that the released files were written from. The first release had only sales.
const (
	releasedSales = `CREATE TABLE sales WITH (fillfactor = 20) AS
		SELECT i % 2 AS kind, 100 + i % 7 AS amount, DATE '2020-01-01' AS day FROM generate_series(1, 140000) AS i`
	releasedVisits = `CREATE TABLE visits WITH (fillfactor = 50) AS
		SELECT i % 100003 AS visitor, CASE WHEN i % 97 = 0 THEN 'help' ELSE 'home' END AS page, 100 + i % 100003 / 1000.0 AS seconds,
			CASE WHEN i = 77777 THEN 1000000 ELSE 100 + i % 1009 / 100.0 END AS spent
		FROM generate_series(1, 300000) AS i;
		CREATE INDEX ON visits (spent)`
)

// serveReleasedWarehouse makes sales, and any further tables.
func serveReleasedWarehouse(t *testing.T, more ...string) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, slices.Concat([]string{releasedSales}, more, []string{"VACUUM ANALYZE"})...)
	address, err := url.Parse(dsn)
	must(t, err)
	t.Setenv("PGHOST", address.Hostname())
	t.Setenv("PGPORT", address.Port())
	t.Setenv("PGUSER", address.User.Username())
	t.Setenv("PGDATABASE", strings.TrimPrefix(address.Path, "/"))
}

// keeps checks that got has all of want's values. Its objects may have more fields.
func keeps(t *testing.T, path string, got, want json.RawMessage) {
	t.Helper()
	var gotFields, wantFields map[string]json.RawMessage
	var gotItems, wantItems []json.RawMessage
	switch {
	case json.Unmarshal(want, &wantFields) == nil && json.Unmarshal(got, &gotFields) == nil:
		for name, value := range wantFields {
			keeps(t, path+"."+name, gotFields[name], value)
		}
	case json.Unmarshal(want, &wantItems) == nil && json.Unmarshal(got, &gotItems) == nil && len(gotItems) == len(wantItems):
		for i, item := range wantItems {
			keeps(t, path+"[]", gotItems[i], item)
		}
	default:
		var gotValue, wantValue json.Number
		var gotText, wantText string
		sameNumber := json.Unmarshal(got, &gotValue) == nil && json.Unmarshal(want, &wantValue) == nil && gotValue == wantValue
		sameText := json.Unmarshal(got, &gotText) == nil && json.Unmarshal(want, &wantText) == nil && gotText == wantText
		if !sameNumber && !sameText && string(got) != string(want) {
			t.Errorf("%s is %s, and was %s", path, got, want)
		}
	}
}

func TestAReleasedAuditLogOpensWhole(t *testing.T) { forEachRelease(t, checkAuditLogOpensWhole) }

func checkAuditLogOpensWhole(t *testing.T) {
	want := jsonLines[json.RawMessage](t, read(t, "state/audit.jsonl"))
	got := jsonLines[json.RawMessage](t, pilotdb(t, 0, "history", "--json").stdout)
	if len(got) != len(want) {
		t.Fatalf("read %d of %d records", len(got), len(want))
	}
	for i := range want {
		keeps(t, "record", got[i], want[i])
	}
}

func TestTheFirstReleasesRunIsShownInFull(t *testing.T) {
	inReleasedFolder(t, firstRelease)
	contains(t, pilotdb(t, 0, "history", records(t)[0].RunID).stdout, "sampled  sampled", "exact (outlier_risk)", "The sample passed")
}

func TestAReleasedReportRunsOnItsMemoryAndManifest(t *testing.T) {
	inReleasedFolder(t, firstRelease)
	serveReleasedWarehouse(t)
	const manifest = "state/manifests/kpis/2026-03-01.json"
	type entries struct {
		Status  string
		Queries []json.RawMessage
	}
	var before, after entries
	must(t, json.Unmarshal([]byte(read(t, manifest)), &before))
	pilotdb(t, 0, "run", "kpis.yaml", "--at", "2026-03-01 02:00", "--only", "exact")
	must(t, json.Unmarshal([]byte(read(t, manifest)), &after))
	if after.Status != "ok" || len(after.Queries) != 4 {
		t.Fatalf("the manifest is %s, with %d queries", after.Status, len(after.Queries))
	}
	for i := range 3 {
		keeps(t, "manifest", after.Queries[i], before.Queries[i])
	}
	same(t, read(t, "out/exact.csv"), "sales;sales_lower;sales_upper\n140000;140000;140000\n")

	memories := glob(t, "state/memory/*")
	lacks(t, pilotdb(t, 0, "run", "kpis.yaml", "--at", "2026-03-02 02:00").stderr, "plan memory")
	same(t, glob(t, "state/memory/*"), memories)
	sampled := records(t, "--query", "sampled", "-n", "1")[0]
	same(t, sampled.Remembered, true)
	same(t, sampled.Mode, taqa.Approximate)
	same(t, glob(t, "out/sampled/*/*")+" "+glob(t, "out/*.html"), "out/sampled/dt=2026-03-02/data.parquet out/kpis.html")
}

func TestAReleasedSchedulerStateIsResumed(t *testing.T) {
	forEachRelease(t, checkSchedulerStateIsResumed)
}

func checkSchedulerStateIsResumed(t *testing.T) {
	stored := jsonLines[struct {
		Through     time.Time `json:"through"`
		LastSuccess time.Time `json:"last_success"`
	}](t, read(t, "state/schedule/heartbeat.json"))[0]
	var service *scheduler.Scheduler
	var first time.Time
	service, err := scheduler.New(scheduler.Config{
		Paths: []string{"heartbeat.yaml"}, StateDir: "state", MaxRuns: 1,
		Now:  func() time.Time { return stored.Through.Add(time.Minute) },
		Load: func(path string) (*reports.Report, error) { return reports.Load(path, nil) },
		Run: func(_ context.Context, _ *reports.Report, slot time.Time) error {
			first = slot
			service.Stop()
			return os.ErrInvalid // so that the last success stays the stored one
		},
		Missed: func(*reports.Report, time.Time, string) error { return nil },
	})
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	must(t, service.Run(ctx))
	same(t, first.Sub(stored.Through), 10*time.Second)
	contains(t, read(t, "state/schedule/heartbeat.json"), `"last_success":"`+stored.LastSuccess.Format(time.RFC3339Nano))
}
