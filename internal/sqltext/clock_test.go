package sqltext

import (
	"strings"
	"testing"
)

func TestClockReads(t *testing.T) {
	for _, c := range []struct{ engine, sql, want string }{
		{DuckDB, "FROM t WHERE d > CURRENT_DATE - 1 AND d < current_date AND s < Now ( ) AND d <> today()", "current_date, now(), today()"},
		{DuckDB, "SELECT age(greatest(a, b)), ago(INTERVAL 1 DAY)", "age() of one time, ago()"},
		{DuckDB, "SELECT age(a, b), now, t.localtime, 1 AS current_time, 'now()', \"current_date\" /* now() */ WHERE p = 'today'", ""},
		{DuckDB, "WITH today(d) AS (SELECT {{date}}) FROM today", ""},
		{Postgres, "SELECT pg_catalog.clock_timestamp(), localtimestamp(0)", "clock_timestamp(), localtimestamp"},
		{Postgres, "SELECT 'now'::timestamptz, DATE 'Today', CAST('tomorrow' AS date) WHERE d >= 'yesterday'", "'now', 'today', 'tomorrow', 'yesterday'"},
		{Postgres, "SELECT 'today' AS date, 'now'::text", ""},
		{SQLServer, "SELECT GETDATE(), SYSUTCDATETIME(), [getdate]", "getdate(), sysutcdatetime()"},
	} {
		if got := strings.Join(ClockReads(c.engine, c.sql), ", "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.sql, got, c.want)
		}
	}
}
