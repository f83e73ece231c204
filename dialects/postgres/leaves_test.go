package postgres

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/taqa"
)

func heap(schema, name string, pages int64) leaf {
	return leaf{name: sqltree.Name{schema, name}, storage: heapStorage, pages: pages, rowsPerPage: 100, direct: true}
}

// recorded reads a plan that PostgreSQL 15 gave, with TimescaleDB 2.28 or Citus 13.2.
func recorded(t *testing.T, name string) *survey {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name+".json"))
	if err != nil {
		t.Fatal(err)
	}
	return surveyed(t, string(text))
}

func surveyed(t *testing.T, plan string) *survey {
	t.Helper()
	s, err := readPlan([]byte(plan))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// expectScan checks for an obstacle with the given words or, if there are none, for a scan of so many blocks.
func expectScan(t *testing.T, got scanned, words string, blocks float64) {
	t.Helper()
	if (got.Obstacle == "") != (words == "") || !strings.Contains(got.Obstacle, words) || words == "" && (got.Blocks != blocks || got.Seek) {
		t.Errorf("%+v, want %q or %v blocks", got.Scan, words, blocks)
	}
}

func TestRecordedTimescalePlans(t *testing.T) {
	// The first chunk is compressed, and the second got more rows after it was.
	leaves := []leaf{heap("public", "ev", 0)}
	for i, pages := range []int64{0, 32, 64, 64} {
		leaves = append(leaves, heap("_timescaledb_internal", fmt.Sprintf("_hyper_1_%d_chunk", i+1), pages))
	}
	for name, words := range map[string]string{
		"mixed": "compressed storage", "compressed": "compressed storage (in _hyper_1_1_chunk", "partly_compressed": "compressed storage (in _hyper_1_2_chunk",
		"uncompressed": "", "chunk_append": "",
	} {
		t.Run(name, func(t *testing.T) { expectScan(t, scanOf(recorded(t, "timescale_"+name), leaves, nil), words, 128) })
	}
}

func TestRecordedCitusPlans(t *testing.T) {
	table := heap("public", "tenants", 0)
	table.shards = []int64{102008, 102009, 102010, 102011}
	sizes := map[int64]shardSize{102008: {Pages: 9000}, 102009: {Pages: 20}, 102010: {Pages: 0}, 102011: {Pages: 30}}
	for name, blocks := range map[string]float64{"all_shards": 9050, "large_tenant": 9000, "small_tenants": 50} {
		t.Run(name, func(t *testing.T) {
			expectScan(t, scanOf(recorded(t, "citus_"+name), []leaf{table}, sizes), "", blocks)
		})
	}
	expectScan(t, scanOf(recorded(t, "citus_repartition"), []leaf{table}, sizes), "Citus does not show", 0)
	delete(sizes, 102009)
	expectScan(t, scanOf(recorded(t, "citus_all_shards"), []leaf{table}, sizes), "size Citus could not give", 0)
}

func TestNodesOutsideTheAllowList(t *testing.T) {
	const (
		scanOfA = `{"Node Type": "Seq Scan", "Schema": "s", "Relation Name": "a"}`
		custom  = `"Node Type": "Custom Scan", "Custom Plan Provider": "Turbo"`
	)
	leaves := []leaf{{name: sqltree.Name{"s", "parent"}, storage: noStorage}, heap("s", "a", 10), heap("s", "b", 20)}
	for name, c := range map[string]struct{ beside, words string }{
		"b is pruned":                     {`{"Node Type": "Result"}`, ""},
		"a custom scan of another table":  {`{` + custom + `, "Schema": "other", "Relation Name": "b"}`, ""},
		"a foreign join of other tables":  {`{"Node Type": "Foreign Scan"}`, ""},
		"a custom scan of a leaf":         {`{` + custom + `, "Schema": "s", "Relation Name": "b"}`, "Turbo (in b)"},
		"a custom scan of the parent":     {`{` + custom + `, "Schema": "s", "Relation Name": "parent"}`, "Turbo (in parent)"},
		"a custom scan that names none":   {`{` + custom + `}`, "Turbo"},
		"a plain scan below a custom one": {`{` + custom + `, "Schema": "s", "Relation Name": "c", "Plans": [` + scanOfA + `]}`, "Turbo (in a)"},
		"a scan of a later version":       {`{"Node Type": "Zone Scan", "Schema": "s", "Relation Name": "b"}`, "Zone Scan (in b)"},
		"a step of a later version":       {`{"Node Type": "Shuffle"}`, "Shuffle"},
	} {
		t.Run(name, func(t *testing.T) {
			plan := surveyed(t, `[{"Plan": {"Node Type": "Append", "Plans": [`+scanOfA+`, `+c.beside+`]}}]`)
			expectScan(t, scanOf(plan, leaves, nil), c.words, 10)
		})
	}
	leaves[1].storage = "columnar"
	expectScan(t, scanOf(surveyed(t, `[{"Plan": `+scanOfA+`}]`), leaves, nil), "columnar storage (in a)", 0)
}

func TestForeignPartitions(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, `CREATE EXTENSION postgres_fdw; DO $$BEGIN
		EXECUTE format('CREATE SERVER self FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host ''127.0.0.1'', port %L, dbname %L)', current_setting('port'), current_database());
		END$$; CREATE USER MAPPING FOR CURRENT_USER SERVER self OPTIONS (user 'postgres');
		CREATE TABLE t (k int, x int) PARTITION BY LIST (k); CREATE TABLE near PARTITION OF t FOR VALUES IN (1); CREATE TABLE stored (LIKE t);
		CREATE FOREIGN TABLE far PARTITION OF t FOR VALUES IN (2) SERVER self OPTIONS (table_name 'stored');
		INSERT INTO near SELECT 1, generate_series(1, 1000); INSERT INTO stored SELECT 2, generate_series(1, 2000);
		CREATE TABLE d (k int) PARTITION BY LIST (k); CREATE TABLE d_near PARTITION OF d FOR VALUES IN (1); CREATE TABLE d_stored AS SELECT 2 AS k;
		CREATE FOREIGN TABLE d_far PARTITION OF d FOR VALUES IN (2) SERVER self OPTIONS (table_name 'd_stored'); INSERT INTO d_near VALUES (1);
		CREATE VIEW v AS TABLE t`, "ANALYZE t, d")
	w := open(t, dsn+"&enable_partitionwise_aggregate=on&enable_partitionwise_join=on")
	for _, sql := range []string{
		"SELECT COUNT(*) FROM t GROUP BY k ORDER BY k DESC", "SELECT COUNT(*) FROM v GROUP BY k ORDER BY k DESC",
		"SELECT COUNT(*) - 1000 FROM t JOIN d USING (k)", "SELECT COUNT(*) - 1000 FROM t",
	} {
		if n, decision, _ := total(t, w, sql); n != 2000 || !strings.Contains(decision.Detail, "foreign storage (in far)") {
			t.Errorf("%s: %v, %s %s", sql, n, decision.Mode, decision.Detail)
		}
	}
	if n, decision, _ := total(t, w, "SELECT COUNT(*) FROM t WHERE k = 1"); n != 1000 || decision.Mode != taqa.Approximate {
		t.Errorf("with the foreign partition pruned: %v, %s", n, decision.Detail)
	}
}

func TestAuditOfManyPartitionsIsSmall(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, `CREATE TABLE t (x int) PARTITION BY LIST (x); DO $$BEGIN FOR i IN 1..1000 LOOP
		EXECUTE format('CREATE TABLE partition_%s PARTITION OF t FOR VALUES IN (%1$s)', i); END LOOP; END$$; INSERT INTO t SELECT generate_series(1, 1000); ANALYZE t`)
	sum, decision, _ := total(t, open(t, dsn), "SELECT SUM(x) FROM t")
	size := 0
	for _, statement := range decision.Statements {
		size += len(statement.SQL)
	}
	if sum != 500500 || decision.Mode != taqa.Approximate || size > 10_000 {
		t.Errorf("%v, %s %s, in %d bytes of statements", sum, decision.Mode, decision.Detail, size)
	}
}
