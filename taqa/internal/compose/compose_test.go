package compose_test

import (
	"context"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/compose"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// Shop s has sold 100·(s + m) in each month m from 1 to 3. Shop 4 has sold nothing.
const schema = `CREATE TABLE sales AS SELECT s::INT AS shop, m::INT AS month, 100.0::DOUBLE * (s + m) AS amount FROM range(1, 4) a(s), range(1, 4) b(m);
	CREATE TABLE shops AS SELECT s::INT AS shop, 'shop ' || s AS name FROM range(1, 5) a(s)`

const (
	byShop  = "(SELECT shop, SUM(amount) AS total FROM sales GROUP BY shop)"
	byMonth = "(SELECT month, SUM(amount) AS total FROM sales GROUP BY month)"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// rig answers each leaf from all of its rows, with made-up bounds, so that no test depends on a sample.
type rig struct {
	*testing.T
	session contract.Session
}

func newRig(t *testing.T) rig {
	path := filepath.Join(t.TempDir(), "compose.duckdb")
	ducktest.Exec(t, path, schema)
	w := must(duckdb.Open(t.Context(), path))(t)
	t.Cleanup(func() { _ = w.Close() })
	s := must(w.Begin(t.Context(), func(string) {}))(t)
	t.Cleanup(func() { _ = s.Close() })
	return rig{t, s}
}

func (r rig) query(sql string) compose.Query {
	binding := must(bind.Bind(r.Context(), r.session, must(r.session.Parse(r.Context(), sql))(r.T)))(r.T)
	columns := must(r.session.Describe(r.Context(), sql))(r.T)
	return compose.Query{Binding: binding, Columns: columns, Estimates: binding.Estimates(columns)}
}

func (r rig) rows(sql string) [][]rowset.Value {
	return must(rowset.Collect(must(r.session.Query(r.Context(), sql))(r.T)))(r.T)
}

// plan takes for a leaf whatever is one sound aggregation.
func (r rig) plan(sql string) (*compose.Plan, *contract.Fallback) {
	probe := func(leaf string) ([]bool, *contract.Fallback, error) {
		q := r.query(leaf)
		_, err := sound.Analyse(q.Binding, q.Columns, sound.Demands{Error: 0.05})
		fallback, err := contract.Decided(err)
		return q.Estimates, fallback, err
	}
	plan, fallback, err := compose.New(r.Context(), r.session, r.query(sql), probe)
	if err != nil {
		r.Fatal(err)
	}
	return plan, fallback
}

// sample says how the leaves are answered.
type sample struct {
	// margin is the share of each estimate by which its bounds lie from it.
	margin float64
	// lacksGroup makes each leaf say so when it is asked.
	lacksGroup bool
}

func (r rig) answer(leaf *compose.Leaf, s sample) compose.Answer {
	q := r.query(leaf.SQL)
	answer := compose.Answer{HasAllGroups: func(context.Context) (bool, error) { return !s.lacksGroup, nil }}
	for _, row := range r.rows(leaf.SQL) {
		var values []rowset.Value
		for i, value := range row {
			values = append(values, value)
			if q.Estimates[i] {
				low, high := value, value
				low.Float, high.Float = value.Float*(1-s.margin), value.Float*(1+s.margin)
				values = append(values, low, high)
			}
		}
		answer.Rows = append(answer.Rows, values)
	}
	return answer
}

// evaluate allows an error of 10%.
func (r rig) evaluate(sql string, s sample) compose.Result {
	plan, fallback := r.plan(sql)
	if plan == nil {
		r.Fatalf("%s has no plan: %v", sql, fallback)
	}
	answers := map[*compose.Leaf]compose.Answer{}
	for _, leaf := range plan.Leaves {
		if !leaf.Exact {
			answers[leaf] = r.answer(leaf, s)
			continue
		}
		answer, fallback, err := plan.Exactly(r.Context(), leaf)
		if fallback != nil || err != nil {
			r.Fatal(fallback, err)
		}
		answers[leaf] = answer
	}
	return must(plan.Evaluate(r.Context(), answers, compose.Demand{Error: 0.1}))(r.T)
}

// TestResultsAreTheEnginesWithBounds also checks that the last column's bounds allow for the leaves' errors.
func TestResultsAreTheEnginesWithBounds(t *testing.T) {
	const margin = 0.01
	r := newRig(t)
	for _, c := range []struct {
		sql    string
		leaves int
		// gain is how many times the leaves' error the last column has.
		gain float64
	}{
		{"SELECT name, total FROM shops JOIN " + byShop + " USING (shop) ORDER BY name", 1, 1},
		{"SELECT name, total FROM shops s LEFT JOIN " + byShop + " t ON s.shop = t.shop WHERE name <> 'shop 1' AND s.shop < 9 ORDER BY 1", 1, 1},
		{"SELECT shop, a.total / b.total FROM " + byShop + " a JOIN " + byMonth + " b ON shop = month ORDER BY shop", 2, 2},
		{"WITH t AS " + byMonth + " SELECT a.month, a.total / b.total FROM t a JOIN t b ON a.month = b.month + 1 ORDER BY 1", 1, 2},
		{"WITH open AS (FROM shops WHERE shop > 1) SELECT name, total FROM open JOIN " + byShop + " USING (shop) ORDER BY 1", 1, 1},
		{"SELECT * FROM " + byShop + " UNION ALL SELECT 0, SUM(amount) FROM sales ORDER BY 1", 2, 1},
		{"SELECT * FROM " + byShop + " UNION ALL SELECT 9, 1.5 ORDER BY 1 LIMIT 3", 2, 1},
		{"SELECT shop % 2, AVG(total) FROM " + byShop + " GROUP BY ROLLUP (1) ORDER BY 1", 1, 1},
		{"SELECT month, LAG(SUM(amount)) OVER (ORDER BY month) FROM sales GROUP BY month ORDER BY month", 1, 1},
		{"SELECT month, SUM(SUM(amount)) OVER (ORDER BY month) FROM sales GROUP BY month HAVING SUM(amount) > 1000 ORDER BY month", 1, 1},
		{"SELECT shop, RANK() OVER (ORDER BY total DESC), total FROM " + byShop + " ORDER BY total DESC LIMIT 1 OFFSET 1", 1, 1},
		{"SELECT shop, total / (SELECT SUM(amount) FROM sales WHERE month = 1) FROM " + byShop + " WHERE total > 1000 ORDER BY 1", 2, 2},
		{"SELECT s.shop, SUM(amount) FROM shops s LEFT JOIN sales x ON s.shop = x.shop GROUP BY 1 ORDER BY 1", 2, 1},
	} {
		t.Run(c.sql, func(t *testing.T) {
			r := rig{t, r.session}
			got, want, q := r.evaluate(c.sql, sample{margin: margin}), r.rows(c.sql), r.query(c.sql)
			if plan, _ := r.plan(c.sql); len(plan.Leaves) != c.leaves || got.Fallback != nil || len(got.Rows) != len(want) {
				t.Fatalf("%d leaves give %+v", len(plan.Leaves), got)
			}
			for i, row := range got.Rows {
				checkRow(t, q, row, want[i])
			}
			if math.Abs(got.Error/(c.gain*margin)-1) > 0.05 {
				t.Errorf("the error is %v", got.Error)
			}
		})
	}
}

func checkRow(t *testing.T, q compose.Query, got, want []rowset.Value) {
	t.Helper()
	for i, column := range q.Columns {
		isClose := column.Type.Kind == rowset.Float && math.Abs(got[0].Float-want[i].Float) < 1e-9
		if got[0].Null != want[i].Null || !isClose && column.Type.Format(got[0]) != column.Type.Format(want[i]) {
			t.Errorf("%s is %v, and not %v", column.Name, got[0], want[i])
		}
		if !q.Estimates[i] {
			got = got[1:]
			continue
		}
		if truth := column.Type.Number(want[i]); column.Type.Number(got[1]) > truth || column.Type.Number(got[2]) < truth {
			t.Errorf("%s is %v, outside %v", column.Name, truth, got[1:3])
		}
		got = got[3:]
	}
}

// TestWhatASampleLeavesOpenRunsExactly answers each query from a good sample first, so that the fault is the other's.
func TestWhatASampleLeavesOpenRunsExactly(t *testing.T) {
	r := newRig(t)
	joined, wide, lacking := " FROM shops JOIN "+byShop+" USING (shop)", sample{margin: 0.15}, sample{margin: 0.001, lacksGroup: true}
	for _, c := range []struct {
		sql string
		sample
		reason contract.Reason
		detail string
	}{
		{"SELECT name" + joined + " ORDER BY total DESC LIMIT 1", wide, contract.UncertainRows, "the LIMIT's cut"},
		{"SELECT name" + joined + " ORDER BY total OFFSET 2", wide, contract.UncertainRows, "the LIMIT's cut"},
		{"SELECT name" + joined + " WHERE total > 1100", wide, contract.UncertainRows, "a condition"},
		{"SELECT name, RANK() OVER (ORDER BY total) AS place" + joined, wide, contract.UncertainRows, "rank in column place"},
		{"SELECT DISTINCT total" + joined, wide, contract.UncertainRows, "distinct"},
		{"SELECT name, total" + joined, wide, contract.RateTooHigh, "column total"},
		{"SELECT total - LAG(total) OVER (ORDER BY month) FROM " + byMonth, sample{margin: 0.05}, contract.RateTooHigh, "small difference"},
		{"SELECT AVG(total) FROM " + byShop, lacking, contract.MissingGroups, "an aggregate over the groups"},
		{"SELECT LAG(total) OVER (ORDER BY month) FROM " + byMonth, lacking, contract.MissingGroups, "a window"},
		{"SELECT name, total FROM shops LEFT JOIN " + byShop + " USING (shop)", lacking, contract.MissingGroups, "no match"},
		{"SELECT name, total" + joined + " ORDER BY total LIMIT 1", lacking, contract.MissingGroups, "the LIMIT"},
	} {
		if got := r.evaluate(c.sql, sample{margin: 0.001}); got.Fallback != nil {
			t.Errorf("%s, from a good sample: %v", c.sql, got.Fallback)
		}
		if got := r.evaluate(c.sql, c.sample); got.Rows != nil || got.Fallback == nil || got.Fallback.Reason != c.reason || !strings.Contains(got.Fallback.Detail, c.detail) {
			t.Errorf("%s: %+v", c.sql, got)
		}
	}
}

func TestAGapThatChangesNoRowIsReported(t *testing.T) {
	got := newRig(t).evaluate("SELECT name, total FROM shops JOIN "+byShop+" USING (shop)", sample{margin: 0.01, lacksGroup: true})
	if len(got.Rows) != 3 || len(got.Gaps) != 1 {
		t.Errorf("%+v", got)
	}
}

func TestRefusals(t *testing.T) {
	r := newRig(t)
	for sql, want := range map[string]string{
		"SELECT name FROM shops JOIN " + byShop + " t ON total > shops.shop":  "reads an estimate",
		"SELECT total, COUNT(*) FROM " + byShop + " GROUP BY total":           "which is an estimate",
		"SELECT MEDIAN(total) FROM " + byShop:                                 "over estimates",
		"SELECT name, total FROM shops, " + byShop + " LIMIT 2":               "no ORDER BY",
		"SELECT name FROM shops JOIN " + byShop + " USING (shop)":             "none of its figures",
		"SELECT LAG(total) OVER (ORDER BY total) FROM " + byShop:              "ordered by an estimate",
		"SELECT * FROM " + byShop + " EXCEPT SELECT * FROM " + byMonth:        "EXCEPT",
		"SELECT total * random() FROM shops JOIN " + byShop + " USING (shop)": "volatile",
	} {
		if plan, fallback := r.plan(sql); plan != nil || fallback == nil || fallback.Reason != contract.Unsupported || !strings.Contains(fallback.Detail, want) {
			t.Errorf("%s: %v", sql, fallback)
		}
	}
	if plan, fallback := r.plan("SELECT name FROM shops"); plan != nil || fallback != nil {
		t.Errorf("a query with no aggregation gives %v and %v", plan, fallback)
	}
}

func TestHasScalarAggregate(t *testing.T) {
	r := newRig(t)
	for subquery, want := range map[string]bool{
		"(SELECT SUM(amount) FROM sales WHERE month = 1)":            true,
		"(SELECT SUM(amount) FROM sales)":                            false, // a grand total
		"(SELECT COUNT(*) FROM shops WHERE shops.shop = sales.shop)": false,
		"(SELECT 2)": false,
	} {
		if got := compose.HasScalarAggregate(r.query("SELECT shop, SUM(amount) / " + subquery + " FROM sales GROUP BY shop").Binding); got != want {
			t.Errorf("%s: %t", subquery, got)
		}
	}
}
