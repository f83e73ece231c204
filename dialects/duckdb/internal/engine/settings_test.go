package engine_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	driver "github.com/duckdb/duckdb-go/v2"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// smallFile makes a database in which t has the numbers i from 0 to 4.
func smallFile(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name)
	ducktest.Exec(t, path, "CREATE TABLE t AS SELECT i FROM range(5) r(i)")
	return path
}

func opened(t *testing.T, dsn string) dialects.Warehouse {
	t.Helper()
	w, err := duckdb.Open(t.Context(), dsn)
	must(t, err)
	t.Cleanup(func() { must(t, w.Close()) })
	return w
}

// cell returns the first value of a query that runs after UseTimeZone, and the zone that was reported.
func cell(t *testing.T, w dialects.Warehouse, zone, sql string) (text, used string) {
	t.Helper()
	s, err := w.Begin(t.Context(), func(string) {})
	must(t, err)
	defer func() { must(t, s.Close()) }()
	used, err = s.UseTimeZone(t.Context(), zone)
	must(t, err)
	result, err := s.Query(t.Context(), "SELECT CAST(("+sql+") AS VARCHAR)")
	must(t, err)
	rows, err := rowset.Collect(result)
	must(t, err)
	return rows[0][0].Text, used
}

// decide runs a query with options under which whatever can be sampled is.
func decide(t *testing.T, w dialects.Warehouse, sql string) (first string, answer *taqa.Answer) {
	t.Helper()
	answer, err := taqa.Run(t.Context(), w, sql, taqa.Options{Error: 0.05, MinRows: 1, MaxRate: 1, PilotRate: 1})
	must(t, err)
	columnType := answer.Rows.Columns()[0].Type
	rows, err := rowset.Collect(answer.Rows)
	must(t, err)
	return columnType.Format(rows[0][0]), answer
}

// inChild runs the calling test again in a new process, with one more variable in its environment.
func inChild(t *testing.T, variable string) {
	t.Helper()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable)
	if output, err := child.CombinedOutput(); err != nil {
		t.Errorf("with %s: %v\n%s", variable, err, output)
	}
}

func TestTimeZone(t *testing.T) {
	if os.Getenv("TZ") != "America/Los_Angeles" {
		inChild(t, "TZ=America/Los_Angeles")
		return
	}
	path := smallFile(t, "t.duckdb")
	opened(t, path)
	for _, c := range []struct{ dsn, written, zone, hour string }{
		{engine.InMemory, "", "UTC", "15"},
		{path, "Asia/Tokyo", "Asia/Tokyo", "0"},
		{path, "", "UTC", "15"}, // the session before has left nothing behind
		{path + "?TimeZone=Europe/Paris", "Asia/Tokyo", "Europe/Paris", "16"},
		{engine.InMemory + "?timezone=europe/paris&autoload_known_extensions=false", "", "Europe/Paris", "16"},
		{path + "?lock_configuration=true&enable_external_access=false", "Asia/Tokyo", "Asia/Tokyo", "0"},
	} {
		hour, zone := cell(t, opened(t, c.dsn), c.written, "hour(TIMESTAMPTZ '2025-02-28 15:30:00+00')")
		if hour != c.hour || zone != c.zone {
			t.Errorf("%+v: hour %s in %q", c, hour, zone)
		}
	}
	if _, err := duckdb.Open(t.Context(), path+"?TimeZone=Mars/Olympus"); err == nil || !strings.Contains(err.Error(), "Mars/Olympus") {
		t.Error(err)
	}
}

func TestASettingThatChangesMeaningRunsExactly(t *testing.T) {
	path := smallFile(t, "t.duckdb")
	const sql = "SELECT i, SUM(i) FROM t GROUP BY i ORDER BY i LIMIT 1"
	if first, answer := decide(t, opened(t, path+"?default_order=desc"), sql); first != "4" || !strings.Contains(answer.Decision.Detail, "default_order") {
		t.Error(first, answer.Decision.Detail)
	}
	for _, option := range []string{
		"null_order=nulls_first", "default_collation=nocase", "integer_division=true", "ieee_floating_point_ops=false",
		"Calendar=japanese", "old_implicit_casting=true", "disabled_optimizers=statistics_propagation", "explain_output=optimized_only",
	} {
		name, _, _ := strings.Cut(engine.Fold(option), "=")
		if _, answer := decide(t, opened(t, path+"?"+option), sql); answer.Decision.Mode != taqa.Exact || !strings.Contains(answer.Decision.Detail, name) {
			t.Errorf("%s: %s, %s", option, answer.Decision.Mode, answer.Decision.Detail)
		}
	}
	for _, options := range []string{"Threads=1&memory_limit=1GB&preserve_insertion_order=false&TimeZone=Asia/Tokyo", "integer_division=false"} {
		if first, answer := decide(t, opened(t, path+"?"+options), sql); first != "0" || answer.Decision.Mode != taqa.Approximate {
			t.Errorf("%s: %s, %s", options, first, answer.Decision.Detail)
		}
	}
}

func TestOverlappingUsersKeepTheirOwnSettings(t *testing.T) {
	for _, name := range []string{"sales.v2.duckdb", "memory.duckdb", "main.duckdb"} {
		path := smallFile(t, name)
		one, three := opened(t, path+"?threads=1"), opened(t, path+"?threads=3&enable_external_access=false")
		const sql = "SELECT current_setting('threads') || current_database() || SUM(i) FROM t"
		first, _ := cell(t, one, "", sql)
		must(t, one.Close())
		if second, _ := cell(t, three, "", sql); first[0] != '1' || second != "3"+first[1:] {
			t.Errorf("%s: %s and %s", name, first, second)
		}
		if _, answer := decide(t, three, "SELECT SUM(i) FROM t"); answer.Decision.Mode != taqa.Approximate {
			t.Errorf("%s: %s", name, answer.Decision.Detail)
		}
	}
}

func TestTheFileStaysLockedUntilItsLastUserLeaves(t *testing.T) {
	const variable = "PILOTDB_TEST_LOCKED_FILE"
	if path := os.Getenv(variable); path != "" {
		if _, err := driver.NewConnector(path+"?"+engine.Autoinstall+"=false", nil); err == nil || !strings.Contains(err.Error(), "lock") {
			t.Fatalf("a loader got %v", err)
		}
		return
	}
	path := smallFile(t, "t.duckdb")
	first, second := opened(t, path), opened(t, path+"?threads=1")
	must(t, first.Close())
	if _, err := duckdb.Open(t.Context(), path+"?lock_configuration=perhaps"); err == nil {
		t.Error("a bad setting was accepted")
	}
	inChild(t, variable+"="+path)
	must(t, second.Close())
	ducktest.Exec(t, path, "DELETE FROM t")
}

func TestAReplacedFileIsReadAfresh(t *testing.T) {
	path, next := smallFile(t, "t.duckdb"), smallFile(t, "t.duckdb")
	ducktest.Exec(t, next, "INSERT INTO t VALUES (90)")
	old := opened(t, path)
	must(t, os.Rename(next, path))
	before, _ := cell(t, old, "", "SELECT SUM(i) FROM t")
	if after, _ := cell(t, opened(t, path), "", "SELECT SUM(i) FROM t"); before != "10" || after != "100" {
		t.Error(before, after)
	}
}

func TestTheProgramAroundMayReadTheFileButNotWriteIt(t *testing.T) {
	path := smallFile(t, "t.duckdb")
	for mode, opens := range map[string]bool{"read_only": true, "read_write": false} {
		theirs, err := driver.NewConnector(path+"?access_mode="+mode, nil) // it runs nothing, so it installs nothing
		must(t, err)
		if _, err := ask(t, path, "SELECT SUM(i) FROM t"); (err == nil) != opens {
			t.Errorf("%s: %v", mode, err)
		}
		must(t, theirs.Close())
	}
}

func TestSpillingGoesToAPrivateFolder(t *testing.T) {
	path := smallFile(t, "t.duckdb")
	// A file in the place of DuckDB's own choice stops even root from spilling there.
	must(t, os.WriteFile(path+".tmp", nil, 0o600))
	w := opened(t, path+"?memory_limit=40MB&threads=1")
	// The window holds 64 MB of hashes, which do not compress.
	if got, _ := cell(t, w, "", "SELECT max(n) FROM (SELECT row_number() OVER (ORDER BY hash(i)) AS n FROM range(8_000_000) r(i))"); got != "8000000" {
		t.Error(got)
	}
	folder, _ := cell(t, w, "", "current_setting('temp_directory')")
	if info, err := os.Stat(folder); err != nil || info.Mode().Perm() != 0o700 {
		t.Error(info, err)
	}
	must(t, w.Close())
	if _, err := os.Stat(folder); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("%s is left: %v", folder, err)
	}

	named := t.TempDir()
	w = opened(t, path+"?temp_directory="+named)
	folder, _ = cell(t, w, "", "current_setting('temp_directory')")
	must(t, w.Close())
	if _, err := os.Stat(named); folder != named || err != nil {
		t.Error(folder, err)
	}
}

func TestExtensionsAreInstalledOnlyOnRequest(t *testing.T) {
	const sql = "current_setting('autoinstall_known_extensions')"
	for dsn, want := range map[string]string{engine.InMemory: "false", smallFile(t, "t.duckdb"): "false", engine.InMemory + "?AutoInstall_Known_Extensions=true": "true"} {
		if got, _ := cell(t, opened(t, dsn), "", sql); got != want {
			t.Errorf("%s: %s", dsn, got)
		}
	}
	if got := ducktest.Value(t, "", sql); got != "false" {
		t.Errorf("ducktest: %s", got)
	}
}

func TestWhatIsOnlyTooDeepToAnalyseRunsExactly(t *testing.T) {
	w := opened(t, smallFile(t, "t.duckdb"))
	nested := func(n int, inner string) string {
		return strings.Repeat("SELECT a FROM (", n) + inner + strings.Repeat(") t", n)
	}
	for sql, want := range map[string]string{
		"SELECT SUM(i" + strings.Repeat(" + i", 299) + ") AS a FROM t": "3000",
		nested(100, "SELECT SUM(i) AS a FROM t"):                       "10",
		nested(sqltree.MaxDepth, "SELECT SUM(i) AS a FROM t"):          "10",
	} {
		if got, answer := decide(t, w, sql); got != want || answer.Decision.Reason != taqa.Unsupported || !strings.Contains(answer.Decision.Detail, sqltree.TooIntricate) {
			t.Errorf("%.40s: %s, %s", sql, got, answer.Decision.Detail)
		}
	}
	_, short := decide(t, w, "SELECT SUM(i) AS a FROM t")
	if _, long := decide(t, w, "SELECT SUM(i"+strings.Repeat(" + i", 299)+") AS a FROM t"); len(long.Rows.Columns()) != len(short.Rows.Columns()) {
		t.Errorf("the columns are %v, not %v", long.Rows.Columns(), short.Rows.Columns())
	}
	for sql, want := range map[string]error{
		nested(sqltree.MaxDepth+1, "SELECT 1 AS a"):                           sqltree.ErrTooDeep,
		"SELECT 1" + strings.Repeat("+1", 5000):                               sqltree.ErrTooDeep,
		nested(150, "SELECT 1 AS a FROM enable_logging()"):                    contract.ErrNotAQuery,
		nested(150, "WITH gone AS (DELETE FROM t RETURNING i) SELECT 1 AS a"): contract.ErrNotAQuery,
		nested(150, "SELECT 1 AS a") + "; SELECT 2":                           contract.ErrNotAQuery,
	} {
		if _, err := taqa.Run(t.Context(), w, sql, taqa.Options{}); !errors.Is(err, want) {
			t.Errorf("%d bytes: %.200v, want %v", len(sql), err, want)
		}
	}
}

func ask(t *testing.T, dsn, sql string) (text string, err error) {
	w, err := duckdb.Open(t.Context(), dsn)
	if err != nil {
		return "", err
	}
	defer func() { _ = w.Close() }()
	answer, err := taqa.Run(t.Context(), w, sql, taqa.Options{Error: 0.05, MinRows: 1, MaxRate: 1, PilotRate: 1})
	if err != nil {
		return "", err
	}
	columnType := answer.Rows.Columns()[0].Type
	rows, err := rowset.Collect(answer.Rows)
	return columnType.Format(rows[0][0]) + " " + string(answer.Decision.Mode), err
}

func TestAnyFileNameOpensReadOnly(t *testing.T) {
	for _, name := range []string{"plain.duckdb", "ventes é 1.db", "50% #1.duckdb", "what?.duckdb", "it's.duckdb"} {
		dir := t.TempDir()
		made, path := filepath.Join(dir, "made.duckdb"), filepath.Join(dir, name)
		ducktest.Exec(t, made, "CREATE TABLE t AS SELECT i FROM range(5) r(i); CREATE SEQUENCE s")
		if err := os.Rename(made, path); err != nil {
			t.Fatal(err)
		}
		if got, err := ask(t, path, "SELECT SUM(i) FROM t"); got != "10 approximate" {
			t.Errorf("%s: %s, %v", name, got, err)
		}
		if got, err := ask(t, path+"?threads=3", "SELECT current_setting('threads')"); got != "3 exact" {
			t.Errorf("%s: %s, %v", name, got, err)
		}
		if _, err := ask(t, path, "SELECT nextval('s')"); err == nil || !strings.Contains(err.Error(), "read-only") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
