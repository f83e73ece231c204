package conformance

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

func percentile(kind string, fraction float64, of string) string {
	return fmt.Sprintf("percentile_%s(%v) WITHIN GROUP (ORDER BY %s)", kind, fraction, of)
}

// spreadQuery writes a query with percentiles and variances.
func (g *generator) spreadQuery() string {
	g.ctes = nil
	from := g.relation(g.IntN(3))
	cell := func() string {
		of := g.pick("price", "qty * price", "-price", "NULLIF(item, 3) + 20")
		call := g.pick("var_pop", "var_samp", "variance", "stddev", "stddev_pop", "stddev_samp") + "(" + of + ")"
		if g.IntN(3) > 0 {
			call = percentile(g.pick("cont", "disc"), float64(2+g.IntN(7))/10, of+g.pick("", " DESC"))
		}
		return call + g.pick("", "", " FILTER (WHERE qty > 2)")
	}
	value := func() string {
		return g.pick(cell(), cell(), "2 * "+cell()+" + 1", cell()+" / AVG(qty)", "COALESCE("+cell()+", 0)")
	}
	key := g.pick("0", "item % 2", "NULLIF(shop % 2, 1)")
	query := fmt.Sprintf("SELECT %s AS k, %s AS a, %s AS b, SUM(price) AS s FROM %s t", key, value(), value(), from)
	if key != "0" {
		query += " GROUP BY 1" + g.pick("", " HAVING "+percentile("disc", 0.5, "qty + 10")+" > 2")
	}
	if g.ctes != nil {
		query = "WITH " + strings.Join(g.ctes, ", ") + " " + query
	}
	return query
}

// anyCost makes every sample cheaper than the exact query, however small the table.
func anyCost(w dialects.Warehouse) dialects.Warehouse {
	return tamper.Warehouse{Warehouse: w, Cost: func([]float64) float64 { return 0 }}
}

func skipUnlessRereads(t *testing.T, e engine) {
	t.Helper()
	if e.name == "citus" || e.name == "sqlserver" {
		t.Skip("percentiles and variances run exactly on " + e.name)
	}
}

func TestGeneratedSpread(t *testing.T) {
	onEach(t, shop, func(t *testing.T, e engine, w dialects.Warehouse) {
		skipUnlessRereads(t, e)
		const queries = 24
		g, options, all := &generator{Rand: rand.New(rand.NewPCG(2, 71))}, rough, tally{runs: queries}
		options.Error = 0.5
		for range queries {
			sql := g.spreadQuery()
			exact, got := run(t, w, sql, taqa.Options{}), run(t, w, sql, census)
			if got.Mode != taqa.Approximate {
				t.Fatalf("%s\ngot %s", sql, got)
			}
			assertEqual(t, sql, got, exact)
			if got = run(t, anyCost(w), sql, options); got.Mode == taqa.Approximate && got.Plan.Tables[0].Rate < 1 {
				all.sampled++
				all.boundsMissed += min(1, got.against(t, exact).BoundsMissed)
			}
		}
		if t.Logf("%+v", all); !all.isCalibrated() || all.sampled < queries/3 {
			t.Errorf("%+v", all)
		}
	})
}

// awkwardValues makes a table whose percentiles and variances are hard to bound in different ways.
func awkwardValues(e engine) []string {
	n := 3 * e.small
	// This is the same throughout a stretch of about a block, so that the blocks differ.
	stretch := fmt.Sprintf(e.uniform, fmt.Sprintf("i - i %% %d", n/1000), 11)
	return e.table("readings", n, strings.Join([]string{
		"i AS id", "CAST(i % 2 AS int) AS side", "50 + 100 * $1 AS even", "100 + 20 * " + stretch + " + 10 * $1 AS lumpy",
		"CASE WHEN $2 < 0.5 THEN 10 ELSE 100 END + $3 / 10 AS modes",
		"CASE WHEN $2 < 0.5 THEN 1 WHEN $2 < 0.8 THEN 2 ELSE 3 END AS tied",
		"CASE WHEN $4 < 0.7 THEN 0 ELSE $5 END AS zeros", "power($6, -1 / 1.2) AS pareto", "1e9 + $7 AS offset_far",
		"CAST(CASE WHEN $2 < 0.7 THEN 0.1 ELSE 0.9 END AS real) AS tenth", "CAST(CASE WHEN $2 < 0.7 THEN 0.29 ELSE 0.9 END AS float8) AS cents",
		fmt.Sprintf("CASE WHEN i = %d THEN 1e5 ELSE $8 END AS spiked", n/3),
	}, ", "), e.fact)
}

var spreadCases = []calibrationCase{
	{name: "even", easy: true, sql: "SELECT side, " + percentile("cont", 0.5, "even") + " AS m, stddev(even) AS d FROM readings GROUP BY side"},
	{name: "blocks that differ", easy: true, sql: "SELECT " + percentile("cont", 0.4, "lumpy DESC") + " AS m FROM readings", options: taqa.Options{Error: 0.04}},
	{name: "the variance of blocks that differ", sql: "SELECT variance(lumpy) AS v FROM readings", options: taqa.Options{Error: 0.25}},
	{name: "a gap between two modes", sql: "SELECT " + percentile("cont", 0.5, "modes") + " AS m FROM readings"},
	{name: "within heavy ties", easy: true, sql: "SELECT " + percentile("disc", 0.65, "tied") + " AS m FROM readings"},
	{name: "at the edge of heavy ties", sql: "SELECT " + percentile("disc", 0.5, "tied") + " AS m FROM readings"},
	{name: "ties at zero", easy: true, sql: "SELECT " + percentile("cont", 0.4, "zeros") + " AS m FROM readings"},
	{name: "at the edge of ties at zero", sql: "SELECT " + percentile("cont", 0.7, "zeros") + " AS m FROM readings"},
	{name: "near zero", sql: "SELECT " + percentile("cont", 0.5, "even - 100") + " AS m FROM readings"},
	{name: "far out in a heavy tail", sql: "SELECT " + percentile("cont", 0.999, "pareto") + " AS m FROM readings", options: taqa.Options{Error: 0.2}},
	{name: "a percentile beside an outlier", easy: true, sql: "SELECT " + percentile("cont", 0.5, "spiked + 1") + " AS m FROM readings", options: taqa.Options{AllOutliers: true}},
	{name: "a variance with a huge mean", easy: true, sql: "SELECT variance(offset_far) AS v FROM readings", options: taqa.Options{Error: 0.15}},
	{name: "a variance with one outlier", sql: "SELECT variance(spiked) AS v FROM readings", options: taqa.Options{AllOutliers: true}},
}

func TestSpreadCalibration(t *testing.T) {
	onEach(t, awkwardValues, func(t *testing.T, e engine, w dialects.Warehouse) {
		runs := calibrationRuns(t)
		skipUnlessRereads(t, e)
		for _, c := range spreadCases {
			c.options.MinRows, c.options.MinShare = 1000, 0.1
			calibrateEach(t, e, w, throughSharedScans(e, []calibrationCase{c}))
			t.Run(c.name, func(t *testing.T) {
				if got := calibrate(t, anyCost(w), c.sql, c.options, runs); !got.isCalibrated() || c.easy && got.runs-got.sampled > mostMisses(runs) {
					t.Errorf("%+v", got)
				}
			})
		}
		t.Run("a tie is compared and rounded as the engine's floats are", func(t *testing.T) {
			tenth, cents := percentile("disc", 0.4, "tenth"), percentile("disc", 0.4, "cents")
			for _, cell := range []string{"CASE WHEN " + tenth + " <= 0.1 THEN 1 ELSE 100 END", "CEIL(" + tenth + " * 10)", "FLOOR(" + cents + " * 100)", tenth, cents} {
				sql := "SELECT " + cell + " AS m FROM readings"
				got := run(t, anyCost(w), sql, taqa.Options{Error: 0.05, MinRows: 1000, MinShare: 0.1})
				if c := got.against(t, run(t, w, sql, taqa.Options{})); !c.Meets(0.05) || c.BoundsMissed > 0 {
					t.Errorf("%s\n%+v: %v", sql, c, got.Rows)
				}
			}
		})
		t.Run("the error that is advised is within reach", func(t *testing.T) {
			sql := "SELECT " + percentile("cont", 0.5, "even") + " AS m FROM readings"
			options := taqa.Options{Error: 0.002, MinRows: 1000, MinShare: 0.1, MaxRate: 0.3}
			first := run(t, anyCost(w), sql, options)
			if options.Error = first.ReachableError; options.Error <= 0.002 || options.Error > 0.2 {
				t.Fatalf("%+v", first.Decision)
			}
			// The advice is for the largest sample allowed, which leaves no room for a retry.
			if got := calibrate(t, anyCost(w), sql, options, runs); !got.isCalibrated() || got.sampled < runs/5 {
				t.Errorf("%+v", got)
			}
		})
	})
}

// The rows with no key are one cell, whose sum of such values has lost more than they differ by.
func TestAVarianceIsNotTakenFromAMeanThatDrifted(t *testing.T) {
	stamps := func(e engine) []string {
		return e.table("stamps", 150_000, "i AS id, CASE WHEN i % 4 = 0 THEN i % 20000 END AS visitor, "+
			"1700000000123456 + CAST(floor($1 * 4000) AS bigint) AS micros, 1700000000123 + CAST(floor($1 * 4) AS bigint) AS millis", e.fact)
	}
	onEach(t, stamps, func(t *testing.T, e engine, w dialects.Warehouse) {
		skipUnlessRereads(t, e)
		for _, of := range []string{"micros", "millis", "-millis", "millis - 1700000000000"} {
			sql := "SELECT COUNT(DISTINCT visitor) AS n, var_pop(" + of + ") AS v FROM stamps"
			// Two exact answers of DuckDB's differ in the fifth digit, so only a sampled one is compared.
			if got := run(t, w, sql, census); got.Mode == taqa.Approximate {
				assertCovers(t, sql, got, run(t, w, sql, taqa.Options{}), census.Error)
			} else if strings.Contains(of, " - ") {
				t.Errorf("%s\ngot %s", sql, got)
			}
		}
	})
}
