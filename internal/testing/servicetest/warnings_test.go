//go:build linux

package servicetest

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
)

func TestTheSchedulerLogsWarningsAboutAnswersAtEveryLevel(t *testing.T) {
	s, dsn, slot := newSite(t), pgtest.Database(t), time.Now().Add(-time.Minute).Truncate(time.Second)
	pgtest.Exec(t, dsn, "CREATE TABLE t WITH (fillfactor = 20) AS SELECT 100 + i % 7 AS amount FROM generate_series(1, 140000) AS i", "VACUUM ANALYZE t")
	s.report("ours", dsn, "SELECT SUM(amount) FROM t", s.owe("ours", slot), "error: 5%", "min_rows: 1000", "min_share: 10%")
	s.report("theirs", dsn, "SELECT SUM(amount) FROM t TABLESAMPLE SYSTEM (10)", s.owe("theirs", slot))
	p := s.start("schedule", "reports", "--log-level", "error")
	s.await("both slots are settled", func() bool { return !s.through("ours").Before(slot) && !s.through("theirs").Before(slot) })
	log := p.signal(syscall.SIGTERM).exits(0)
	for _, field := range []string{`"unchecked":["t.amount"]`, `"engine_approximates":["TABLESAMPLE"]`} {
		if !strings.Contains(log, field) {
			t.Errorf("the log lacks %s:\n%s", field, log)
		}
	}
}
