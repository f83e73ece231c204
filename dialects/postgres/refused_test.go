package postgres

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/taqa"
)

// restricted returns the DSNs of the owner and of a role that may read the table t and the view v.
func restricted(t *testing.T, role string) (owner, reader string) {
	owner = pgtest.Database(t)
	pgtest.Exec(t, owner, "CREATE ROLE "+role+` LOGIN; CREATE TABLE t AS SELECT i AS x FROM generate_series(1, 1000) i; ANALYZE t;
		CREATE VIEW v AS TABLE t; GRANT SELECT ON t, v TO `+role)
	return owner, strings.Replace(owner, "postgres@", role+"@", 1)
}

func TestARefusedProbeLeavesTheExactQuery(t *testing.T) {
	owner, reader := restricted(t, "denied")
	const (
		sql  = "SELECT sum(x) AS total, '2026-01-01 00:00Z'::timestamptz::text AS noon, '1.25'::money AS price FROM v"
		want = "total=500500 total_lower=500500 total_upper=500500 noon=2026-01-01 09:00:00+09 price=1.25"
	)
	for _, object := range []string{
		"pg_locks", "pg_extension", "pg_operator", "pg_class", "pg_namespace", "pg_inherits", "pg_attribute", "pg_proc", "pg_type",
		"pg_rewrite", "pg_depend", "pg_stats", "FUNCTION pg_lock_status", "FUNCTION pg_backend_pid", "FUNCTION current_setting(text)",
		"FUNCTION current_schemas", "FUNCTION set_config", "FUNCTION pg_get_viewdef(oid)", "FUNCTION pg_relation_filenode",
		"FUNCTION has_table_privilege(oid, text)", "ALL TABLES IN SCHEMA pg_catalog",
	} {
		t.Run(object, func(t *testing.T) {
			pgtest.Exec(t, owner, "REVOKE ALL ON "+object+" FROM PUBLIC")
			defer pgtest.Exec(t, owner, "GRANT "+map[bool]string{true: "EXECUTE", false: "SELECT"}[strings.HasPrefix(object, "FUNCTION")]+" ON "+object+" TO PUBLIC")
			w := open(t, reader)
			if got, _ := describeRow(t, w, sql, taqa.Options{TimeZone: "Asia/Tokyo"}); got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
			got, decision := describeRow(t, w, "SELECT sum(abs(x)) AS s FROM v", taqa.Options{Error: 0.05, MinRows: 100, MaxRate: 1, PilotRate: 1})
			if got != "s=500500 s_lower=500500 s_upper=500500" || decision.Reason != taqa.Unsupported || !strings.Contains(decision.Detail, "permission denied") {
				t.Errorf("got %s, %s: %s", got, decision.Reason, decision.Detail)
			}
		})
	}
}

func TestARefusedProbeSpoilsNoQueryOfABatch(t *testing.T) {
	owner, reader := restricted(t, "batched")
	for _, object := range []string{"pg_stats", "FUNCTION pg_get_viewdef(oid)", "pg_locks"} {
		pgtest.Exec(t, owner, "REVOKE ALL ON "+object+" FROM PUBLIC")
		w, options := open(t, reader), taqa.Options{Error: 0.05, MinRows: 100, MaxRate: 1, PilotRate: 1}
		queries := []taqa.Query{{SQL: "SELECT sum(x) FROM v", Options: options}, {SQL: "SELECT sum(x) FROM t", Options: options}}
		for _, prepared := range taqa.Prepare(t.Context(), w, queries) {
			answer, err := prepared.Run(t.Context(), w)
			if err != nil {
				t.Fatal(err)
			}
			rows, err := rowset.Collect(answer.Rows)
			if err != nil || rows[0][0].Int != 500500 || !strings.Contains(answer.Decision.Detail, "permission denied") {
				t.Errorf("%s: got %v, %v: %s", object, rows, err, answer.Decision.Detail)
			}
		}
	}
}

func describeRow(t *testing.T, w dialects.Warehouse, sql string, options taqa.Options) (string, taqa.Decision) {
	t.Helper()
	answer, err := taqa.Run(t.Context(), w, sql, options)
	if err != nil {
		t.Fatal(err)
	}
	columns := answer.Rows.Columns()
	rows, err := rowset.Collect(answer.Rows)
	if err != nil {
		t.Fatal(err)
	}
	var cells []string
	for i, column := range columns {
		cells = append(cells, fmt.Sprintf("%s=%s", column.Name, column.Type.Format(rows[0][i])))
	}
	return strings.Join(cells, " "), answer.Decision
}

func TestWithoutTheCheckAReloadHidesNoRows(t *testing.T) {
	owner, reader := restricted(t, "lockless")
	pgtest.Exec(t, owner, "REVOKE ALL ON pg_locks FROM PUBLIC")
	count, err := countAfter(t, open(t, reader), true, func() { pgtest.Exec(t, owner, "TRUNCATE t; INSERT INTO t VALUES (1), (2)") })
	if count != 2 || err != nil {
		t.Errorf("%d rows, %v", count, err)
	}
}

func TestEveryBuiltInAggregateIsKnownByName(t *testing.T) {
	const sql = "SELECT string_agg(DISTINCT proname::text, ' ') AS names FROM pg_proc WHERE prokind = 'a'"
	names, _ := describeRow(t, open(t, pgtest.Database(t)), sql, taqa.Options{})
	for name := range strings.FieldsSeq(strings.TrimPrefix(names, "names=")) {
		if !slices.Contains(builtInAggregates, name) {
			t.Errorf("%s is missing", name)
		}
	}
}
