package conformance

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

// runTogether answers some queries as those of one report.
func runTogether(t *testing.T, w dialects.Warehouse, options taqa.Options, sqls ...string) (answers []answer) {
	t.Helper()
	var queries []taqa.Query
	for i, sql := range sqls {
		queries = append(queries, taqa.Query{Name: fmt.Sprint(i), SQL: sql, Options: options})
	}
	for i, prepared := range taqa.Prepare(t.Context(), w, queries) {
		a, err := prepared.Run(t.Context(), w)
		if err != nil {
			t.Fatalf("%s: %v", sqls[i], err)
		}
		columns := a.Rows.Columns()
		rows, err := rowset.Collect(a.Rows)
		check(t, err)
		answers = append(answers, answer{verify.Result{Columns: columns, Rows: rows}, a.Decision})
	}
	return answers
}

// usuallyShared names the calibration cases that always run through a shared scan too, on DuckDB, and reports whether
// they do on PostgreSQL. Each such run scans its table, so the others do only with PILOTDB_TEST_SHARED.
var usuallyShared = map[string]bool{
	"Pareto": false, "a rare group in clumps": false, "near ties at a LIMIT": false, "a heavy 2%": true,
	"one outlier": true, "a bulk load at a LIMIT": false, "a short newest period": false,
	"large deals within another currency's range": false, "timeouts under WHERE": false, "timeouts between two columns": false,
	"a launch": false, "distinct": true, "a bot, squared": false, "a gap between two modes": false,
}

// throughSharedScans returns some cases again, to be drawn from a shared scan. Its costs are made up, so none must be sampled.
func throughSharedScans(e engine, cases []calibrationCase) (shared []calibrationCase) {
	for _, c := range cases {
		onPostgres, isUsual := usuallyShared[c.name]
		isUsual = e.name == duck && isUsual || e.name == pg && onPostgres
		if isUsual || os.Getenv("PILOTDB_TEST_SHARED") != "" && sharesScans(e) {
			c.name, c.shared, c.easy, c.easyOn = c.name+", shared", true, false, ""
			shared = append(shared, c)
		}
	}
	return shared
}

func sharesScans(e engine) bool { return e.name == duck || e.name == pg || e.name == parquet }

// sameTotals compares the rows of a sampling statement in any order. Sums of floats may differ in their last digits.
func sameTotals(a, b [][]rowset.Value) bool {
	order := func(x, y []rowset.Value) int {
		exact := func(v, w rowset.Value) int { return cmp.Or(cmp.Compare(v.Int, w.Int), cmp.Compare(v.Text, w.Text)) }
		floats := func(v, w rowset.Value) int { return cmp.Compare(float32(v.Float), float32(w.Float)) }
		return cmp.Or(slices.CompareFunc(x, y, exact), slices.CompareFunc(x, y, floats))
	}
	slices.SortFunc(a, order)
	slices.SortFunc(b, order)
	return slices.EqualFunc(a, b, func(x, y []rowset.Value) bool {
		return slices.EqualFunc(x, y, func(v, w rowset.Value) bool {
			isNear := v.Float == w.Float || math.Abs(v.Float-w.Float) <= 1e-6*(1+math.Abs(w.Float))
			return isNear && v.Null == w.Null && v.Int == w.Int && v.Text == w.Text
		})
	})
}

func TestASharedScanGivesTheTotalsOfSeparateOnes(t *testing.T) {
	g := &generator{Rand: rand.New(rand.NewPCG(5, 8))}
	for name, c := range map[string]struct {
		data  func(engine) []string
		query func() string
	}{"rows": {shop, g.query}, "keys": {visitLog, func() string { return keyedQuery(g) }}} {
		const reports, queries = 5, 6
		g.Rand = rand.New(rand.NewPCG(5, 8))
		var sqls []string
		for range reports * queries {
			sqls = append(sqls, c.query())
		}
		t.Run(name, func(t *testing.T) {
			onEngines(t, slices.DeleteFunc(all(), func(e engine) bool { return !sharesScans(e) }), c.data, func(t *testing.T, _ engine, w dialects.Warehouse) {
				compared := 0
				both := tamper.Warehouse{Warehouse: w, ByRows: true, Shared: func(sql string, shared, alone [][]rowset.Value) {
					compared++
					if !sameTotals(shared, alone) {
						t.Errorf("%d rows from a shared scan differ from the %d of\n%s", len(shared), len(alone), sql)
					}
				}}
				options := taqa.Options{Error: 0.5, MinRows: 1000, MinShare: 0.3, Rand: rand.New(rand.NewPCG(1, 2))}
				for report := range slices.Chunk(sqls, queries) {
					for i, got := range runTogether(t, both, options, report...) {
						if got.Reason == taqa.RewriteFailed {
							t.Errorf("%s\ngot %s", report[i], got)
						}
					}
				}
				if t.Logf("compared %d", compared); compared < queries {
					t.Errorf("only %d statements shared a scan", compared)
				}
			})
		})
	}
}
