package taqa

import (
	"testing"

	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
)

func TestASampleOfRowsReadsAMonthToDateExactly(t *testing.T) {
	dsn := pgtest.Database(t)
	// There is a row a minute, from the 20th of January to the end of the 10th of September.
	pgtest.Exec(t, dsn, `CREATE TABLE visits AS SELECT ts FROM generate_series(TIMESTAMP '2025-01-20', '2025-09-10 23:59', '1 minute') AS s(ts)`,
		"VACUUM ANALYZE visits")
	opened, err := postgres.Open(t.Context(), dsn)
	must(t, err)
	defer func() { must(t, opened.Close()) }()
	w := tamper.Warehouse{Warehouse: opened, ByRows: true}
	queries := seeded("SELECT date_trunc('month', ts) AS month, COUNT(*) AS n FROM visits GROUP BY 1 ORDER BY 1", "SELECT COUNT(*) FROM visits")
	d, rows := answerOf(t, w, Prepare(t.Context(), w, queries)[0])
	if d.Mode != Approximate || d.Plan.Tables[0].Method != "row" || len(rows) != 9 {
		t.Fatalf("%s %s, %+v, %d months", d.Reason, d.Detail, d.Plan, len(rows))
	}
	const daily = 24 * 60
	for at, want := range map[int]int64{0: 12 * daily, 8: 10 * daily} {
		if got := rows[at]; got[1].Int != want || got[2].Int != want || got[3].Int != want {
			t.Errorf("month %d has %d rows, within %d to %d", at+1, got[1].Int, got[2].Int, got[3].Int)
		}
	}
	if may := rows[4]; may[2].Int == may[3].Int {
		t.Error("a whole month was read exactly")
	}
}
