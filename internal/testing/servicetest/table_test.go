//go:build linux

package servicetest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// oldOrders is the number of orders before March. One more is placed on each day of it.
const oldOrders = 20_000

// wholeSQL judges the example's two tables of large orders in one snapshot. Each date must have each of its orders
// once, from one run, and the latest table must have one date, whose rows in the history are the same run's.
var wholeSQL = fmt.Sprintf(`WITH parts AS (
	SELECT source, pilotdb_date, min(pilotdb_run_id) AS run, min(pilotdb_run_id) = max(pilotdb_run_id) AND count(*) = n AND sum(order_id) = n * (n + 1) / 2 AS whole
	FROM (SELECT 'latest' AS source, * FROM kpi.large_orders UNION ALL SELECT 'history', * FROM kpi.large_orders_history) AS rows,
	LATERAL (SELECT %d + (pilotdb_date - DATE '2025-03-01')::bigint AS n) AS expected GROUP BY source, pilotdb_date, n)
SELECT coalesce(bool_and(whole) AND count(*) FILTER (WHERE source = 'latest') = 1
	AND min(run) FILTER (WHERE source = 'latest') = ANY (array_agg(run) FILTER (WHERE source = 'history')), false),
	coalesce(min(run) FILTER (WHERE source = 'latest'), ''), coalesce(string_agg(parts::text, ' '), '') FROM parts`, oldOrders)

// watchTables reads until stop is called, which returns the runs whose results it saw.
func (s *site) watchTables(conn *pgx.Conn) (stop func() []string) {
	stopping, stopped := context.WithCancel(s.Context())
	seen := make(chan []string, 1)
	go func() {
		var runs []string
		for last := false; !last; time.Sleep(20 * time.Millisecond) {
			last = stopping.Err() != nil
			var whole bool
			var run, parts string
			if err := conn.QueryRow(context.Background(), wholeSQL).Scan(&whole, &run, &parts); err != nil || !whole {
				s.Errorf("a reader saw %s (%v)", parts, err)
				break
			}
			runs = append(runs, run)
		}
		seen <- slices.Compact(runs)
	}()
	return func() []string {
		stopped()
		return <-seen
	}
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func TestTwentyKillsLeaveATableWhole(t *testing.T) {
	s, sales, dashboards := newSite(t), pgtest.Database(t), pgtest.Database(t)
	t.Setenv("SALES_DSN", sales)
	t.Setenv("DASHBOARDS_DSN", dashboards)
	pgtest.Exec(t, sales, fmt.Sprintf(`CREATE TABLE example_orders AS SELECT n AS order_id, DATE '2025-02-28' + greatest(n - %d, 0) AS ordered_on,
		'web' AS channel, 300.5 AS amount FROM generate_series(1, %[1]d + 30) AS n`, oldOrders))
	example, err := filepath.Abs("../../../examples/nightly-table.yaml")
	s.must(err)
	night := func(day int) *process {
		return s.start("run", example, "--at", fmt.Sprintf("2025-03-%02d", day), "--state-dir", s.path(".pilotdb"))
	}
	began := time.Now()
	night(1).exits(0)
	runTime, watcher, holder := time.Since(began), s.connect(dashboards), s.connect(dashboards)
	stop := s.watchTables(s.connect(dashboards))
	defer func() {
		// A run may have committed just before its kill, but never without its record.
		runs, audited := stop(), s.audited(audit.Filter{Query: "large_orders", Status: string(audit.OK)})
		for _, run := range runs {
			if !slices.ContainsFunc(audited, func(r audit.Record) bool { return r.RunID == run && len(r.Outputs) == 2 }) {
				t.Errorf("no audit record leads to the rows of run %s", run)
			}
		}
		if len(runs) < 2 || runs[len(runs)-1] != audited[len(audited)-1].RunID {
			t.Errorf("the reader saw the runs %v, and not the first and the last", runs)
		}
	}()
	isAt := func(condition string) bool {
		return s.sessions(watcher, "application_name = 'pilotdb' AND "+condition) > 0
	}

	// Each kind of kill is tried until it has landed five times.
	random, landed := rand.New(rand.NewPCG(2, 0)), map[string]int{}
	moments := []string{"state = 'active' AND query LIKE 'COPY%large_orders\"%'", "wait_event = 'relation'", "state = 'active' AND query LIKE 'COPY%large_orders_history%'", "any time"}
	for try, kills := 0, 0; kills < 20; try++ {
		moment := moments[try%len(moments)]
		if landed[moment] == 5 {
			continue
		}
		if try > 400 {
			t.Fatalf("too few kills landed: %v", landed)
		}
		if moment == moments[1] { // which holds the load between its two tables
			_, err := holder.Exec(t.Context(), "BEGIN; LOCK TABLE kpi.large_orders_history IN SHARE MODE")
			s.must(err)
		}
		p := night(2 + kills/10)
		if moment == "any time" {
			time.Sleep(time.Duration(random.Int64N(int64(runTime))))
		} else {
			s.await(moment, func() bool { return p.hasEnded() || isAt(moment) })
		}
		_ = p.cmd.Process.Signal(syscall.SIGKILL) // it may have ended
		<-p.ended
		if p.cmd.ProcessState.Exited() {
			p.exits(0)
		} else {
			landed[moment]++
			kills++
		}
		_, err := holder.Exec(t.Context(), "ROLLBACK")
		s.must(err)
		s.await("the killed run's session has gone", func() bool { return !isAt("true") })
		if try == len(moments) {
			night(2).exits(0) // so that later kills fall in a rerun
		}
	}
	night(3).exits(0)
	s.expectNoTemporaryFiles(s.dir)
}
