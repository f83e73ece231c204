package conformance

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestContract(t *testing.T) {
	data := func(e engine) []string {
		return e.table("sales", e.small, "i AS id, CAST(1 + i % 9 AS int) AS qty", e.fact)
	}
	onEach(t, data, func(t *testing.T, e engine, w dialects.Warehouse) {
		for name, test := range map[string]func(*testing.T, engine, dialects.Warehouse){
			"only queries run": onlyQueriesRun, "limits": limits, "a session outlives an error": outlivesError,
			"cancellation": cancellation, "types": types, "draws": draws, "bound columns": boundColumns,
		} {
			t.Run(name, func(t *testing.T) { test(t, e, w) })
		}
	})
}

func onlyQueriesRun(t *testing.T, e engine, w dialects.Warehouse) {
	for _, sql := range []string{
		"", "-- nothing", "DELETE FROM sales", "DROP TABLE sales", "SELECT 1; DELETE FROM sales", "DELETE FROM sales; SELECT 1", "SELECT 1; SELECT 2",
		"WITH gone AS (DELETE FROM sales RETURNING *) SELECT COUNT(*) FROM gone", "SELECT * INTO copied FROM sales", "SELECT * FROM sales FOR UPDATE",
		"EXPLAIN ANALYZE DELETE FROM sales", "COMMIT", "SELECT * FROM enable_logging()", "SELECT 1\x00; DELETE FROM sales", "DELETE FROM sales -- " + strings.Repeat("long ", 2000),
	} {
		if _, err := try(w, sql, taqa.Options{}); err == nil || dialects.Transient(err) {
			t.Errorf("%.60q gave %v", sql, err)
		}
	}
	if _, err := try(w, "UPDATE sales SET qty = 0", taqa.Options{}); !errors.Is(err, contract.ErrNotAQuery) {
		t.Error(err)
	}
	if got := run(t, w, "SELECT COUNT(*) FROM sales WHERE qty > 0; -- all", taqa.Options{}).Rows[0][0].Int; got != int64(e.small) {
		t.Errorf("%d rows are left", got)
	}
}

func limits(t *testing.T, e engine, w dialects.Warehouse) {
	nested := func(n int) string {
		return strings.Repeat("SELECT a FROM (", n) + "SELECT 1 AS a" + strings.Repeat(") t", n)
	}
	for _, sql := range []string{nested(250), nested(20_000), "SELECT 1" + strings.Repeat("+1", 400_000)} {
		if _, err := try(w, sql, taqa.Options{}); !errors.Is(err, sqltree.ErrTooDeep) {
			t.Errorf("%.30q, %d bytes, gave %.200v", sql, len(sql), err)
		}
	}
	if _, err := try(w, "SELECT 1"+strings.Repeat(" ", sqltree.MaxBytes), taqa.Options{}); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Error(err)
	}
	run(t, w, nested(20), taqa.Options{})
	// These are written within the limit, though their trees are deeper.
	for sql, want := range map[string]float64{
		nested(100): 1, nested(sqltree.MaxDepth): 1, "SELECT 1" + strings.Repeat("+1", 300): 301,
		"SELECT COUNT(*)" + strings.Repeat(" + COUNT(*)", 249) + " FROM sales": 250 * float64(e.small),
	} {
		got := run(t, w, sql, census)
		if got.Columns[0].Type.Number(got.Rows[0][0]) != want || got.Reason != taqa.Unsupported || (len(got.Columns) == 3) != strings.Contains(sql, "COUNT") {
			t.Errorf("%.30q, %d bytes, gave %v in %v: %s", sql, len(sql), got.Rows, got.Columns, got)
		}
	}
	if got := run(t, w, "SELECT SUM(qty) FROM sales WHERE qty IN (1"+strings.Repeat(", 2", 5000)+")", census); got.Mode != taqa.Approximate {
		t.Error(got.Detail)
	}
}

func begin(t *testing.T, w dialects.Warehouse) contract.Session {
	session, err := w.Begin(t.Context(), func(string) {})
	check(t, err)
	t.Cleanup(func() { check(t, session.Close()) })
	return session
}

func collect(rows rowset.Rows, err error) ([][]rowset.Value, error) {
	if err != nil {
		return nil, err
	}
	return rowset.Collect(rows)
}

func outlivesError(t *testing.T, _ engine, w dialects.Warehouse) {
	session := begin(t, w)
	_, err := session.Parse(t.Context(), "SELECT id FROM sales")
	check(t, err)
	for _, sql := range []string{"SELECT missing FROM sales", "SELECT SUM(CAST(CONCAT('x', qty) AS int)) FROM sales"} {
		if _, err := collect(session.Sample(t.Context(), contract.Plain(sql))); err == nil || dialects.Transient(err) {
			t.Errorf("%s gave %v", sql, err)
		}
	}
	unfinished, err := session.Sample(t.Context(), contract.Plain("SELECT id FROM sales"))
	check(t, err)
	check(t, errors.Join(unfinished.Close(), unfinished.Close()))
	rows, err := collect(session.Query(t.Context(), "SELECT MAX(qty) FROM sales"))
	if err != nil || rows[0][0].Int != 9 {
		t.Error(rows, err)
	}
}

func cancellation(t *testing.T, e engine, w dialects.Warehouse) {
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	sql := "SELECT SUM(x.id % 7 * (y.id % 5) + x.qty % y.qty) FROM sales x, sales y"
	if e.name == "citus" { // it joins only on the distribution column
		sql = "SELECT COUNT(pg_sleep(1)::text) FROM sales"
	}
	answer, err := taqa.Run(ctx, w, sql, taqa.Options{})
	if _, err = collect(answer.Rows, err); !errors.Is(err, context.DeadlineExceeded) || dialects.Transient(err) {
		t.Error(err)
	}
}

func types(t *testing.T, e engine, w dialects.Warehouse) {
	texts := map[string]string{
		"CAST(-7 AS smallint)": "-7", "CAST(9007199254740993 AS bigint)": "9007199254740993", "CAST(0.1 AS real)": "0.1",
		"CAST('-1234567890123456789012345678.0500' AS decimal(38, 4))": "-1234567890123456789012345678.0500",
		"CAST('1969-12-31' AS date)":                                   "1969-12-31", "CAST('23:59:59.5' AS time)": "23:59:59.5", "CAST(NULL AS int)": "", "'it''s'": "it's",
	}
	if e.name != "sqlserver" {
		const id = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
		for sql, text := range map[string]string{
			"TIMESTAMP '1969-12-31 23:59:59.999999'": "1969-12-31 23:59:59.999999", "TIMESTAMPTZ '2024-03-31 02:30:00+02'": "2024-03-31 00:30:00+00:00",
			"'infinity'::date": "infinity", "'-infinity'::date": "-infinity", "'infinity'::timestamp": "infinity", "'-infinity'::timestamptz": "-infinity",
			"TIME '24:00:00'": "24:00:00", "'" + id + "'::uuid": id, "'ab'::bytea": `\x6162`, "true": "true", "'NaN'::float8": "NaN",
			`'{"n": 9007199254740993}'::json`: `{"n": 9007199254740993}`, "INTERVAL '3 days'": "3 days",
			"SUM(9223372036854775807) + SUM(9223372036854775807)": "18446744073709551614",
		} {
			texts[sql] = text
		}
	}
	for sql, want := range texts {
		got := run(t, w, "SELECT "+sql+" AS x", taqa.Options{})
		if text := got.Columns[0].Type.Format(got.Rows[0][0]); text != want || got.Rows[0][0].Null != (want == "") {
			t.Errorf("%s = %q, want %q", sql, text, want)
		}
	}
}

// draws checks that every method gives each row the chance that the draw states, wherever the row is.
func draws(t *testing.T, e engine, w dialects.Warehouse) {
	session, ctx := begin(t, w), t.Context()
	tables, _, err := session.Lookup(ctx, []sqltree.Name{{"sales"}, {"missing"}}, nil)
	if err != nil || len(tables[0].Columns) != 2 || tables[1].Name != nil {
		t.Fatal(tables, err)
	}
	plan, err := session.Explain(ctx, "SELECT SUM(qty) FROM sales", []*contract.Table{&tables[0]})
	check(t, err)
	if scan := plan.Scan(0); scan.Seek || scan.Blocks < 100 || scan.Rows < 0.3*float64(e.small) || scan.Rows > 3*float64(e.small) {
		t.Fatalf("%+v", scan)
	}
	for _, method := range []contract.Method{contract.Blocks, contract.IndependentBlocks, contract.SingleRows} {
		// 60 runs of 50 blocks or more in each half leave a standard error under 2%.
		const runs = 60
		var halves [2]float64
		for seed := range uint64(runs) {
			draw, err := plan.Draw(ctx, 0, contract.Request{Method: method, Strata: contract.Uniform(0.4), Units: 256, Columns: []string{"id"}, Unit: "pdb__u0", Rand: rand.New(rand.NewPCG(seed, 0))})
			var refusal *contract.Fallback
			if errors.As(err, &refusal) && method == contract.SingleRows {
				return
			}
			check(t, err)
			half := "id * 2 / " + strconv.Itoa(e.small)
			sql := "SELECT CAST(floor(" + half + ") AS int), COUNT(pdb__u0) FROM " + draw.Source.From + " AS s GROUP BY floor(" + half + ")"
			if stored := draw.Source.Stored; stored != nil {
				sql = "WITH " + stored.Name + " AS MATERIALIZED (" + stored.Query + ") " + sql
			}
			rows, err := collect(session.Sample(ctx, contract.Plain(sql)))
			check(t, err)
			for _, row := range rows {
				halves[row[0].Int] += float64(row[1].Int) / draw.Design.Strata().Share() / runs / float64(e.small/2)
			}
		}
		if min(halves[0], halves[1]) < 0.88 || max(halves[0], halves[1]) > 1.12 {
			t.Errorf("method %d draws the halves of the table at %v of its stated rate", method, halves)
		}
	}
}

func boundColumns(t *testing.T, e engine, w dialects.Warehouse) {
	cases := map[string]string{
		"SELECT qty, MAX(id) AS m, MIN('a') AS t FROM sales GROUP BY qty":                              "qty m m_lower m_upper t",
		"SELECT * FROM (SELECT qty + 1 AS k, COUNT(*) AS n FROM sales GROUP BY qty) g":                 "k n n_lower n_upper",
		"WITH g (a, b) AS (SELECT 1, SUM(qty) FROM sales) SELECT b * 2 AS c, a FROM g":                 "c c_lower c_upper a",
		"SELECT 1 AS a, 2 AS b UNION ALL SELECT 3, COUNT(*) FROM sales":                                "a b b_lower b_upper",
		"SELECT (SELECT AVG(qty) FROM sales) AS a, 5 AS b":                                             "a a_lower a_upper b",
		"SELECT SUM(qty) AS x, 1 AS x_lower FROM sales":                                                "x x_lower_2 x_upper x_lower",
		"SELECT id FROM sales WHERE id < 2 AND qty < (SELECT AVG(weight) FROM (SELECT 5 AS weight) w)": "id",
	}
	if e.name != "sqlserver" {
		cases["SELECT * FROM (SELECT 1 AS k, 2 AS n) a JOIN (SELECT 1 AS k, COUNT(*) AS n FROM sales) b USING (k)"] = "k n n n_lower n_upper"
	}
	if e.name == "duckdb" {
		cases["SELECT * EXCLUDE (k) RENAME (n AS m), n * 2 AS d FROM (SELECT 1 AS k, COUNT(*) AS n FROM sales)"] = "m m_lower m_upper d d_lower d_upper"
		cases["SELECT SUM(COLUMNS(*)) FROM sales"] = "id id_lower id_upper qty qty_lower qty_upper"
		cases["SELECT 1 AS k, COUNT(*) AS n FROM sales UNION ALL BY NAME SELECT COUNT(*) AS n, 2 AS k FROM sales"] = "k n n_lower n_upper"
	}
	for sql, want := range cases {
		for _, options := range []taqa.Options{{}, census} {
			var names []string
			for _, column := range run(t, w, sql, options).Columns {
				names = append(names, column.Name)
			}
			if got := strings.Join(names, " "); got != want {
				t.Errorf("%s has the columns %s", sql, got)
			}
		}
	}
}
