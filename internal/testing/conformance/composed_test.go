package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

// composer writes queries of several aggregations. Every relation that it makes has a unique key k, which
// may be NULL, and a figure a, which is positive or NULL.
type composer struct{ generator }

func (g *composer) leaf() string {
	return fmt.Sprintf("SELECT %s AS k, %s AS a FROM %s t%s GROUP BY 1", g.pick("shop % 3", "item % 4", "NULLIF(shop % 3, 1)"),
		g.pick("SUM(qty)", "COUNT(*)", "AVG(price)", "SUM(price) / COUNT(*)"), g.pick("sales", "refunds"), g.pick("", " WHERE "+g.condition()))
}

// constructs has a query over the relations %[1]s and %[2]s for each thing that can stand above an aggregation.
var constructs = []string{
	"SELECT k, a FROM %s x UNION ALL SELECT 10 + COALESCE(k, 9), a FROM %s y",
	"SELECT x.k, x.a * 1.0 / y.a AS a FROM %s x JOIN %s y ON x.k = y.k",
	"SELECT x.k, x.a + COALESCE(y.a, 0) AS a FROM %s x LEFT JOIN %s y ON x.k = y.k + 1",
	"SELECT x.k, GREATEST(x.a, y.a) AS a FROM %[1]s x LEFT JOIN %[1]s y ON x.k = y.k - 1",
	"SELECT k, a * 1.0 / (SELECT SUM(qty) FROM sales) AS a FROM %[1]s x",
	"SELECT d.k, COALESCE(a, 1) AS a FROM generate_series(-1, 5) AS d (k) LEFT JOIN %[1]s x ON x.k = d.k",
	"SELECT k, SUM(a) OVER (ORDER BY k) AS a FROM %[1]s x",
	"SELECT k, AVG(a) OVER (ORDER BY k DESC ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) AS a FROM %[1]s x",
	"SELECT k, MAX(a) OVER (ORDER BY k RANGE 1 PRECEDING) AS a FROM %[1]s x",
	"SELECT k, LAG(a, 1, 7) OVER (ORDER BY k NULLS FIRST) + FIRST_VALUE(a) OVER (ORDER BY k) AS a FROM %[1]s x",
	"SELECT k, LEAD(a) OVER (ORDER BY k) AS a FROM %[1]s x ORDER BY k LIMIT 2",
	"SELECT k %% 2 AS k, AVG(a) AS a FROM %[1]s x GROUP BY 1",
	"SELECT k, SQRT(a) * RANK() OVER (ORDER BY POWER(1e6, COALESCE(k, 5) %% 10) * (1 + LN(1 + a)), k) AS a FROM %[1]s x WHERE a > 0",
}

func (g *composer) composed(construct string, depth int) string {
	var below [2]any
	for i := range below {
		query := g.leaf()
		if depth > 0 && i == 0 {
			query = g.composed(g.pick(constructs[1:]...), depth-1)
		}
		g.ctes = append(g.ctes, fmt.Sprintf("c%d AS (%s)", len(g.ctes), query))
		below[i] = fmt.Sprint("c", len(g.ctes)-1)
	}
	return fmt.Sprintf(construct, below[:]...)
}

func skipUnlessComposes(t *testing.T, e engine) {
	if e.name == "sqlserver" {
		t.Skip("several aggregations run exactly on SQL Server")
	}
}

func costless(w dialects.Warehouse) dialects.Warehouse {
	return tamper.Warehouse{Warehouse: w, Cost: func([]float64) float64 { return 0 }}
}

// certain samples about a third of a small table, and lets a bound miss once in a billion runs.
var certain = taqa.Options{Error: 0.9, Confidence: 1 - 1e-9, MinRows: 1000, MinShare: 0.3, MaxRate: 1, PilotRate: 0.5}

func assertCovers(t *testing.T, sql string, got, exact answer, spec float64) {
	t.Helper()
	if c := got.against(t, exact); c.BoundsMissed+c.MissedGroups+c.ExtraGroups > 0 || c.MaxError > spec || got.AchievedError > spec {
		t.Errorf("%s\n%+v\nwant %v\ngot  %v", sql, c, exact.Rows, got.Rows)
	}
}

func isPartial(a answer) bool {
	return a.Mode == taqa.Approximate && slices.ContainsFunc(a.Plan.Tables, func(table taqa.SampledTable) bool { return table.Rate < 1 })
}

func TestGeneratedCompositions(t *testing.T) {
	onEach(t, shop, func(t *testing.T, e engine, w dialects.Warehouse) {
		skipUnlessComposes(t, e)
		g, partial := &composer{generator{Rand: rand.New(rand.NewPCG(2, 71))}}, 0
		for i := range 2 * len(constructs) {
			g.ctes = nil
			sql := g.composed(constructs[i%len(constructs)], i/len(constructs)*(1+i%2))
			sql = "WITH " + strings.Join(g.ctes, ", ") + " " + sql
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				exact, got := exactOrSkip(t, e, w, sql), run(t, w, sql, census)
				if skipIfDeclined(t, e, got); got.Mode != taqa.Approximate {
					t.Fatalf("%s\ngot %s", sql, got)
				}
				assertEqual(t, sql, got, exact)
				got = run(t, costless(w), sql, certain)
				if assertCovers(t, sql, got, exact, certain.Error); isPartial(got) {
					partial++
				}
			})
		}
		if t.Logf("%d were answered from a part of a table", partial); partial < len(constructs) {
			t.Error("too few to show that bounds cover the truth")
		}
	})
}

// visits has days 0, 1, 3 and 4 spread over all of its blocks, and one row of day 120, which a query may
// take for day 2 so that it has a thin day.
func visits(e engine) []string {
	return e.table("visits", e.small, "i AS id, CAST(CASE WHEN i = 20000 THEN -1 WHEN i % 4 < 2 THEN i % 4 ELSE i % 4 + 1 END AS int) AS day, "+
		"CAST(10 + floor($1 * 9) AS int) AS seconds", e.fact)
}

func TestAMissingGroupIsNeverTakenForNone(t *testing.T) {
	const daily = "WITH daily AS (SELECT CASE WHEN day < 0 THEN 2 ELSE day END AS day, SUM(seconds) AS n FROM visits WHERE day >= 0 OR day = %d GROUP BY 1), " +
		"calendar AS (SELECT day FROM generate_series(0, 6) AS d (day)) "
	options := certain
	options.PilotRate = 0.4
	onEach(t, visits, func(t *testing.T, e engine, w dialects.Warehouse) {
		skipUnlessComposes(t, e)
		for name, above := range map[string]string{
			"calendar":   "SELECT day, COALESCE(n, 0) AS n FROM calendar LEFT JOIN daily USING (day)",
			"raw rows":   "SELECT c.day, COUNT(v.id) AS n FROM calendar c LEFT JOIN visits v ON (v.day = c.day OR c.day = 2 AND v.day = %d) GROUP BY c.day",
			"inner join": "SELECT a.day, a.n, b.n AS before FROM daily a JOIN daily b ON b.day = a.day - 1",
			"lag":        "SELECT day, LAG(n) OVER (ORDER BY day) AS n FROM daily",
			"frame":      "SELECT day, SUM(n) OVER (ORDER BY day ROWS 1 PRECEDING) AS n FROM daily",
			"average":    "SELECT AVG(n) AS n FROM daily",
			"filter":     "SELECT day, n FROM daily, (SELECT COUNT(*) AS total FROM visits) t WHERE n < total / 100 OR day = 0",
			"limit":      "SELECT day, n FROM daily UNION ALL SELECT 9, COUNT(*) FROM visits ORDER BY day LIMIT 3",
		} {
			t.Run(name, func(t *testing.T) {
				query := func(thinDay int) string { return strings.ReplaceAll(daily+above, "%d", fmt.Sprint(thinDay)) }
				// A try misses the thin day with a chance of over 0.4, so all fail less than once in 10¹³.
				const tries = 60
				for thinDay, want := range map[int]taqa.Reason{-2: "", -1: taqa.MissingGroups} {
					sql, met := query(thinDay), false
					exact := exactOrSkip(t, e, w, sql)
					for try := 0; try < tries && !met; try++ {
						got := run(t, costless(w), sql, options)
						skipIfDeclined(t, e, got)
						assertCovers(t, sql, got, exact, options.Error)
						if met = got.Reason == want && (want != "" || isPartial(got)); !met && try == tries-1 {
							t.Errorf("%s\ngot %s", sql, got)
						}
					}
				}
			})
		}
	})
}

func inStage(a taqa.Decision, stage, words string) (n int) {
	for _, statement := range a.Statements {
		if statement.Stage == stage && strings.Contains(statement.SQL, words) {
			n++
		}
	}
	return n
}

func TestComposedDecisions(t *testing.T) {
	onEach(t, shop, func(t *testing.T, e engine, w dialects.Warehouse) {
		if e.variable != "" {
			t.Skip("the rates are worked out for the engines that the tests start")
		}
		w = costless(w)
		options := taqa.Options{Error: 0.1, MinRows: 1000, MinShare: 0.3, MaxRate: 0.6, PilotRate: 0.3}
		t.Run("a CTE that is read twice is one leaf", func(t *testing.T) {
			got := run(t, w, "WITH s AS (SELECT AVG(qty) AS a FROM sales) SELECT x.a, y.a AS b, z.n FROM s x, s y, (SELECT AVG(qty) AS n FROM refunds) z", options)
			if got.Mode != taqa.Approximate || len(got.Plan.Tables) != 2 || len(got.Pilots) != 2 || got.AchievedError <= 0 {
				t.Errorf("got %s from %v after %v", got, got.Plan, got.Pilots)
			}
		})
		t.Run("a grand total is sampled too", func(t *testing.T) {
			got := run(t, w, "SELECT shop, AVG(price) / (SELECT AVG(price) FROM sales) AS share FROM sales GROUP BY shop", census)
			if got.Mode != taqa.Approximate || len(got.Plan.Tables) != 2 {
				t.Errorf("got %s from %v after %v", got, got.Plan, got.Pilots)
			}
		})
		t.Run("a small difference fails on its pilots, and is remembered", func(t *testing.T) {
			const sql = "SELECT a.q / b.q - 1 AS growth FROM (SELECT AVG(qty) AS q FROM sales) a, (SELECT AVG(qty) AS q FROM refunds) b"
			first, err := taqa.Run(t.Context(), w, sql, options)
			check(t, err)
			check(t, first.Rows.Close())
			if d := first.Decision; d.Reason != taqa.RateTooHigh || !strings.Contains(d.Detail, "small difference") || len(d.Pilots) != 2 || inStage(d, "final", "") > 0 {
				t.Errorf("got %+v", d)
			}
			again := options
			again.Memory = first.Memory
			if got := run(t, w, sql, again); !got.Remembered || got.Detail != first.Decision.Detail || len(got.Pilots) > 0 {
				t.Errorf("got %s from %v after %v", got, got.Plan, got.Pilots)
			}
		})
		t.Run("Explain runs no exact leaf", func(t *testing.T) {
			d, err := taqa.Explain(t.Context(), w, "SELECT AVG(qty) FROM sales UNION ALL SELECT MAX(qty) FROM refunds", options)
			if check(t, err); d.Mode != taqa.Approximate || len(d.Plan.Tables) != 1 || inStage(d, "exact", "")+inStage(d, "certify", "") > 0 {
				t.Errorf("got %+v", d)
			}
		})
		t.Run("no leaf runs exactly unless another is sampled", func(t *testing.T) {
			got := run(t, w, "SELECT SUM(qty) FROM sales WHERE id % 30000 = 1 UNION ALL SELECT MAX(qty) FROM refunds", options)
			if got.Reason != taqa.RateTooHigh || inStage(got.Decision, "exact", "refunds") != 1 {
				t.Errorf("got %s from %v after %v", got, got.Plan, got.Pilots)
			}
		})
	})
}

func TestADifferenceGetsATighterRoundThatReusesExactLeaves(t *testing.T) {
	const sql = "SELECT a.q - b.q AS gap FROM (SELECT AVG(qty) AS q FROM orders) a, (SELECT 0.3 * AVG(qty) AS q FROM orders WHERE id % 2 = 0) b " +
		"UNION ALL SELECT id FROM targets"
	orders := func(e engine) []string {
		return slices.Concat(e.table("orders", 5*e.small, "i AS id, CAST(1 + floor($1 * 9) AS int) AS qty", e.fact), e.table("targets", 2, "i AS id", e.dimension))
	}
	onEach(t, orders, func(t *testing.T, e engine, w dialects.Warehouse) {
		skipUnlessComposes(t, e)
		exact, options := exactOrSkip(t, e, w, sql), certain
		options.PilotRate = 0.15
		// Some error is just beyond what the first round gives, but which one depends on the draw.
		for try := range 200 {
			options.Error = 0.4 * math.Pow(0.85, float64(try%10))
			got := run(t, costless(w), sql, options)
			skipIfDeclined(t, e, got)
			if assertCovers(t, sql, got, exact, options.Error); got.Mode == taqa.Approximate && inStage(got.Decision, "certify", "pdb__i1") == 2 {
				if reads := inStage(got.Decision, "exact", "targets"); reads != 1 {
					t.Errorf("the exact leaf was read %d times", reads)
				}
				return
			}
		}
		t.Error("no answer came from a second round")
	})
}

func TestAShareOfAGrandTotalIsCoveredByOneSample(t *testing.T) {
	onEach(t, shop, func(t *testing.T, e engine, w dialects.Warehouse) {
		skipUnlessComposes(t, e)
		for _, sql := range []string{
			"SELECT channel, SUM(price) / (SELECT SUM(price) FROM sales WHERE qty > 2) AS share FROM sales WHERE qty > 2 GROUP BY channel",
			"SELECT channel, (SELECT COUNT(*) FROM sales) - COUNT(discount) AS others FROM sales GROUP BY channel",
		} {
			got := run(t, costless(w), sql, certain)
			skipIfDeclined(t, e, got)
			if assertCovers(t, sql, got, exactOrSkip(t, e, w, sql), certain.Error); !isPartial(got) || len(got.Plan.Tables) != 1 {
				t.Errorf("%s\ngot %s from %v", sql, got, got.Plan)
			}
		}
	})
}
