package postgres

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/pgclient"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestPgBouncerSharesAConnection(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, setZoneOfDatabase, "CREATE TABLE t AS SELECT generate_series(1, 1000) AS x; CREATE VIEW v AS TABLE t; ANALYZE")
	pooled := pgtest.Pooled(t, dsn, "default_pool_size=1")
	first, second := open(t, pooled), open(t, pooled)
	expectZone(t, first, "Asia/Tokyo", "Asia/Tokyo")
	expectZone(t, second, "", "America/Lima")
	expectZone(t, open(t, pooled+"&timezone=Europe/Oslo"), "Asia/Tokyo", "Europe/Oslo")
	expectZone(t, first, "", "America/Lima")
	if sum, decision, _ := total(t, first, "SELECT SUM(x) FROM v"); sum != 500500 || decision.Mode != taqa.Approximate {
		t.Errorf("%v, %s", sum, decision.Detail)
	}
	if workers, err := firstText(t, begin(t, second), "SELECT current_setting('max_parallel_workers_per_gather')"); err != nil || workers == "0" {
		t.Errorf("the next client has %s workers, %v", workers, err)
	}
}

func TestPgBouncerOutlivesACancellation(t *testing.T) {
	s := begin(t, open(t, pgtest.Pooled(t, pgtest.Database(t))))
	for range 10 {
		unfinished, err := s.Query(t.Context(), "SELECT generate_series(1, 50000)")
		if err != nil {
			t.Fatal(err)
		}
		_ = unfinished.Close()
		if got, err := firstText(t, s, "SELECT 7"); got != "7" {
			t.Fatal(got, err)
		}
	}
}

func TestPgBouncerFaults(t *testing.T) {
	dsn := pgtest.Database(t)
	expectPassing := func(err error, words string) {
		t.Helper()
		if !dialects.Transient(err) || !hasCode(err, pgclient.ProtocolViolation) || !strings.Contains(err.Error(), words) {
			t.Errorf("%v, want a passing fault with %q", err, words)
		}
	}
	pooled := pgtest.Pooled(t, dsn, "default_pool_size=1", "max_client_conn=2", "query_wait_timeout=2")
	holder, waiter := open(t, pooled), open(t, pooled)
	_, err := Open(t.Context(), pooled)
	expectPassing(err, "max_client_conn")
	begin(t, holder)
	_, err = waiter.Begin(t.Context(), func(string) {})
	expectPassing(err, "query_wait_timeout")

	_, err = firstText(t, begin(t, open(t, pgtest.Pooled(t, dsn))), "SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(60)")
	if !dialects.Transient(err) {
		t.Errorf("a lost server connection gave %v", err)
	}
	if _, err := Open(t.Context(), pgtest.Pooled(t, dsn)+"&no_such_setting=1"); !hasCode(err, pgclient.ProtocolViolation) || dialects.Transient(err) {
		t.Error(err)
	}
	for reported, want := range map[*pgconn.PgError]bool{
		{Code: pgclient.ProtocolViolation, Message: "server conn crashed?"}:                            true,
		{Code: pgclient.ProtocolViolation, Message: "password authentication failed"}:                  false,
		{Code: pgclient.ProtocolViolation, Message: "invalid message format", Routine: "pq_getmsgend"}: false,
	} {
		if dialects.Transient(classify(t.Context(), reported)) != want {
			t.Errorf("%v is not passing: %v", reported, want)
		}
	}
}
