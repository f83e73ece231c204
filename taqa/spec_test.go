package taqa

import (
	"math/big"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/verify"
)

func TestColumnErrorsAndNearTies(t *testing.T) {
	onBoth(t, func(t *testing.T, w dialects.Warehouse) {
		for name, test := range map[string]func(*testing.T, dialects.Warehouse){
			"a total that no float holds": totalBeyondFloats, "columns of one name": rankedAmongNamesakes, "an inner LIMIT": innerLimit,
		} {
			t.Run(name, func(t *testing.T) { test(t, w) })
		}
	})
}

// A sample by key totals every row, so only the float's own rounding is left to allow for.
func totalBeyondFloats(t *testing.T, w dialects.Warehouse) {
	const sql = "SELECT SUM(CAST(page AS bigint) * 1000000000000 + CASE WHEN visitor = 7 THEN 1 ELSE 0 END) AS s, COUNT(DISTINCT visitor) AS n FROM clicks"
	number := func(v rowset.Value) *big.Int {
		n, isWhole := new(big.Int).SetString(v.Text, 10)
		if !isWhole {
			t.Fatalf("%+v is no whole number", v)
		}
		return n
	}
	_, exact := answerOf(t, w, Prepare(t.Context(), w, []Query{{SQL: sql}})[0])
	truth, queries := number(exact[0][0]), report(sql)
	d, rows := answerOf(t, w, Prepare(t.Context(), w, queries)[0])
	if d.Mode != Approximate || number(rows[0][1]).Cmp(truth) > 0 || number(rows[0][2]).Cmp(truth) < 0 {
		t.Errorf("%s %s: %v for %v", d.Mode, d.Detail, rows[0][:3], truth)
	}
	queries[0].Columns = []ColumnSpec{{Name: "s", Within: 1}}
	if d, rows = answerOf(t, w, Prepare(t.Context(), w, queries)[0]); number(rows[0][0]).Cmp(truth) != 0 {
		t.Errorf("within 1, %s: %v for %v", d.Mode, rows[0][0], truth)
	}
}

// PostgreSQL itself calls every sum "sum". The pages tie in the second, and are far apart in the first.
func rankedAmongNamesakes(t *testing.T, w dialects.Warehouse) {
	const sql = "SELECT page, SUM(1 + 2 * page) AS s, SUM(seconds) AS s FROM clicks GROUP BY page ORDER BY 3 DESC LIMIT 1"
	queries := report(sql, byPage)
	queries[0].NearTies = true
	d, _ := answerOf(t, w, Prepare(t.Context(), w, queries)[0])
	if d.Cut == nil {
		t.Fatalf("%s %s", d.Reason, d.Detail)
	}
	wider, err := Run(t.Context(), w, d.Cut.Wider, Options{})
	must(t, err)
	columns := wider.Rows.Columns()
	rows, err := rowset.Collect(wider.Rows)
	must(t, err)
	best, last := verify.Result{Columns: columns, Rows: rows[:1]}, verify.Result{Columns: columns, Rows: rows[2:]}
	got, err := verify.Promise{Error: 0.3, Cut: d.Cut}.Compare(best, last, func(string) (rowset.Rows, error) { return rowset.Of(columns, rows), nil })
	if err != nil || !got.Passes(0.3, true) || got.NearTies != 1 {
		t.Errorf("%+v, %v", got, err)
	}
}

func innerLimit(t *testing.T, w dialects.Warehouse) {
	queries := report("SELECT * FROM ("+byPage+" ORDER BY s DESC LIMIT 1) AS best ORDER BY s LIMIT 5", byPage)
	queries[0].NearTies = true
	if d, _ := answerOf(t, w, Prepare(t.Context(), w, queries)[0]); d.Mode != Exact || !strings.Contains(d.Detail, "only to the outermost LIMIT") {
		t.Errorf("%s %s: %s", d.Mode, d.Reason, d.Detail)
	}
}
