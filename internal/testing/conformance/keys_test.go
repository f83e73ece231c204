package conformance

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

// visitLog makes a log whose keys are hard to sample in different ways. A fifth of the rows are one bot's, and in
// the column member a third have no key. Each name is spelt in two cases, which its collation takes for equal.
func visitLog(e engine) []string {
	const people = 30_000
	n, person := 240_000, fmt.Sprintf("CAST(floor($1 * %d) AS int)", people)
	columns := strings.Join([]string{
		"i AS id", person + " AS person", "CASE WHEN $2 < 0.2 THEN 7 ELSE " + person + " END AS visitor",
		"CASE WHEN $2 > 0.33 THEN " + person + " END AS member", "CAST(i % 3 AS int) AS device",
		"CAST(CASE WHEN i = 4321 THEN 5e6 ELSE 1 + 9 * $4 END AS int) AS spent", "CAST(1 + 9 * $4 AS int) AS pages",
		fmt.Sprintf("DATE '2025-01-01' + CAST(CASE WHEN i < %d THEN floor(i * 3.0 / %d) ELSE 3 END AS int) AS day", n-2, n),
		"CASE WHEN $5 < 0.5 THEN 'Name' ELSE 'NAME' END || " + person + " AS name",
	}, ", ")
	statements := e.table("visits", n, columns, e.fact)
	switch e.typ {
	case "duckdb":
		return append(statements, "CREATE TABLE named (name VARCHAR COLLATE NOCASE)", "INSERT INTO named SELECT name FROM visits")
	case "postgres":
		return append(statements, "CREATE INDEX ON visits (spent)", "CREATE INDEX ON visits (day)",
			"CREATE COLLATION anycase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
			"CREATE TABLE named AS SELECT name COLLATE anycase AS name FROM visits", "ANALYZE named")
	}
	return statements
}

func isByKey(a answer) bool {
	return a.Mode == taqa.Approximate && slices.ContainsFunc(a.Plan.Tables, func(t taqa.SampledTable) bool { return t.Method == "key" })
}

func TestCalibrationOfKeys(t *testing.T) {
	onEach(t, visitLog, func(t *testing.T, e engine, w dialects.Warehouse) {
		if e.name == "sqlserver" {
			t.Skip("SQL Server is not sampled by key")
		}
		runs := calibrationRuns(t)
		for _, c := range []calibrationCase{
			{name: "distinct", easy: true, sql: "SELECT device, COUNT(DISTINCT person) AS n FROM visits GROUP BY device"},
			{name: "a bot", easy: true, sql: "SELECT COUNT(DISTINCT visitor) AS n, COUNT(*) AS visits, SUM(pages) * 1.0 / COUNT(DISTINCT visitor) AS each FROM visits"},
			{name: "a bot, within each device", easy: true, sql: "SELECT device, COUNT(*) AS n, AVG(n) AS mean FROM (SELECT device, visitor, COUNT(*) AS n FROM visits GROUP BY 1, 2) g GROUP BY 1"},
			{name: "a bot, squared", sql: "SELECT AVG(n * n) AS square FROM (SELECT COUNT(*) AS n FROM visits GROUP BY visitor) g"},
			{name: "a NULL key", easy: true, sql: "SELECT COUNT(*) AS n, AVG(n) AS mean FROM (SELECT COUNT(*) AS n FROM visits GROUP BY member) g"},
			{name: "an outlier", sql: "SELECT SUM(spent) * 1.0 / COUNT(DISTINCT person) AS each FROM visits"},
			{name: "retention", easy: true, sql: `WITH active AS (SELECT DISTINCT person, device FROM visits)
				SELECT COUNT(*) AS n, COUNT(b.person) AS both_days FROM active a LEFT JOIN active b ON b.person = a.person AND b.device = 1 WHERE a.device = 0`},
		} {
			c.options.Error, c.options.MinRows = 0.1, 1000
			t.Run(c.name, func(t *testing.T) {
				if got := calibrate(t, w, c.sql, c.options, runs); !got.isCalibrated() || c.easy && got.runs-got.sampled > mostMisses(runs) {
					t.Errorf("%+v", got)
				}
			})
			calibrateEach(t, e, w, throughSharedScans(e, []calibrationCase{c}))
		}
		options := taqa.Options{Error: 0.1, MinRows: 1000}
		t.Run("keys that are equal only by collation", func(t *testing.T) {
			const sql = "SELECT COUNT(DISTINCT name) AS n FROM named"
			if e.name == "duckdb" { // its hash ignores collations, of which Parquet has none
				if got := run(t, w, sql, options); got.Reason != taqa.Unsupported {
					t.Error(got)
				}
			} else if got := calibrate(t, w, sql, options, runs); !got.isCalibrated() || got.runs-got.sampled > mostMisses(runs) {
				t.Errorf("%+v", got)
			}
		})
		t.Run("a newest day with two visitors is never silently absent", func(t *testing.T) {
			for range 5 {
				got := run(t, w, "SELECT day, COUNT(DISTINCT person) AS n FROM visits GROUP BY day", options)
				if len(got.Rows) != 4 && !slices.Contains(got.Unchecked, "visits.day") {
					t.Fatalf("%v %s", got.Rows, got)
				}
			}
		})
		t.Run("a value that may be heavy within one figure leaves the key unchecked", func(t *testing.T) {
			loose := taqa.Options{Error: 0.3, MinRows: 1000, PilotRate: 0.1}
			strict := loose
			strict.AllOutliers = true
			for sql, hides := range map[string]bool{
				"SELECT COUNT(DISTINCT person) AS n, COUNT(*) AS visits FROM visits":                                                       false,
				"SELECT device, COUNT(DISTINCT person) AS n FROM visits GROUP BY device":                                                   false,
				"SELECT COUNT(DISTINCT person) AS n, SUM(pages) AS pages FROM visits WHERE device = 1":                                     false,
				"SELECT COUNT(*) AS n FROM (SELECT DISTINCT person FROM visits) g":                                                         false,
				"SELECT device, COUNT(*) AS n FROM (SELECT DISTINCT person, device FROM visits) g GROUP BY 1":                              false,
				"SELECT AVG(deep) AS rate FROM (SELECT MAX(CASE WHEN device = 1 THEN 1 ELSE 0 END) AS deep FROM visits GROUP BY person) g": false,
				"SELECT COUNT(*) FILTER (WHERE n > 8) AS loyal FROM (SELECT COUNT(*) AS n FROM visits GROUP BY person) g":                  false,
				"SELECT COUNT(*) AS n FROM (SELECT DISTINCT person, pages FROM visits) g":                                                  true,
				"SELECT SUM(n) AS n FROM (SELECT COUNT(*) AS n FROM visits GROUP BY person HAVING COUNT(*) > 5) g":                         true,
				"SELECT AVG(n * n) AS square FROM (SELECT COUNT(*) AS n FROM visits GROUP BY person) g":                                    true,
			} {
				if got := run(t, w, sql, loose); !isByKey(got) || slices.Contains(got.Unchecked, "visits.person") != hides {
					t.Errorf("%s\nunchecked %v: %s", sql, got.Unchecked, got)
				}
				if got := run(t, w, sql, strict); hides && isByKey(got) && len(got.Plan.Tables) == 1 || !hides && strings.Contains(got.Detail, "all_outliers") {
					t.Errorf("%s\ngot %s", sql, got)
				}
			}
		})
		t.Run("a group is not small for having few keys", func(t *testing.T) {
			// The bot's group has a fifth of the rows, and most samples lack it.
			const sql = "SELECT visitor = 7 AS bot, COUNT(DISTINCT visitor) AS n FROM visits GROUP BY 1"
			for range 4 {
				if got := run(t, w, sql, taqa.Options{Error: 0.3, MinRows: 1000, PilotRate: 0.1, SmallGroups: 0.1}); len(got.Rows) != 2 || got.ExemptGroups > 0 {
					t.Errorf("%v: %s", got.Rows, got)
				}
			}
		})
		t.Run("a name in ON is not taken for a key that cannot be seen from there", func(t *testing.T) {
			const sql = `SELECT COUNT(DISTINCT a.person) AS n FROM visits a, (SELECT id AS other, person FROM visits) b
				JOIN (SELECT DISTINCT person AS who FROM visits) c ON person = who WHERE a.id = b.other + 1`
			got := run(t, w, sql, taqa.Options{Error: 0.3, MinRows: 1000, PilotRate: 0.1})
			if !isByKey(got) || got.against(t, run(t, w, sql, taqa.Options{})).MaxError > 0.2 {
				t.Errorf("%v %s", got.Rows, got)
			}
		})
		t.Run("few values", func(t *testing.T) {
			if got := run(t, w, "SELECT COUNT(DISTINCT device) AS n FROM visits", options); got.Mode != taqa.Exact || !strings.Contains(got.Detail, "too few") {
				t.Error(got)
			}
		})
		t.Run("the check catches a bot that is left to chance", func(t *testing.T) {
			blind := tamper.Warehouse{Warehouse: w, SQL: func(sql string) string { return strings.ReplaceAll(sql, "'7'", "'-1'") }}
			if got := calibrate(t, blind, "SELECT SUM(n) AS n FROM (SELECT COUNT(*) AS n FROM visits GROUP BY visitor HAVING COUNT(*) > 1) g", options, 40); got.isCalibrated() {
				t.Errorf("%+v", got)
			}
		})
	})
}

// keyedQuery writes a query on visits that stays within one person.
func keyedQuery(g *generator) string {
	rows := g.pick("visits", "(SELECT * FROM visits WHERE pages > 2)",
		"(SELECT person, device, SUM(pages) AS pages FROM visits GROUP BY person, device)",
		"(SELECT person, MIN(device) AS device, COUNT(*) AS pages FROM visits GROUP BY 1 HAVING COUNT(*) > 5)",
		"(SELECT DISTINCT person, device, pages FROM visits)",
		"(SELECT person, device, SUM(pages) OVER (PARTITION BY person ORDER BY id) AS pages FROM visits)",
		"(SELECT * FROM (SELECT person, device, pages, ROW_NUMBER() OVER (PARTITION BY person, device ORDER BY id) AS place FROM visits) r WHERE place = 1)",
		"(SELECT a.person, a.device, b.pages FROM visits a JOIN visits b ON a.person = b.person AND b.pages > 8)",
		"(SELECT a.person, a.device, COALESCE(b.n, 1) AS pages FROM visits a LEFT JOIN (SELECT person, COUNT(*) AS n FROM visits WHERE pages = 3 GROUP BY 1) b ON b.person = a.person)")
	people := g.pick("COUNT(DISTINCT person)", "COUNT(DISTINCT person) FILTER (WHERE pages > 4)", "COUNT(DISTINCT CASE WHEN pages <> 5 THEN person END)")
	other := g.pick("COUNT(*)", "AVG(pages)", "SUM(pages) * 1.0 / COUNT(DISTINCT person)", people+" * 1.0 / COUNT(DISTINCT person)")
	key := g.pick("device", "device % 2", "NULLIF(device, 1)")
	return fmt.Sprintf("SELECT %s AS k, %s AS a, %s AS b FROM %s t GROUP BY %s", key, people, other, rows, g.pick("1", "ROLLUP ("+key+")"))
}

func TestGeneratedByKey(t *testing.T) {
	onEach(t, visitLog, func(t *testing.T, e engine, w dialects.Warehouse) {
		if e.name == "sqlserver" {
			t.Skip("SQL Server is not sampled by key")
		}
		g := &generator{Rand: rand.New(rand.NewPCG(2, 7))}
		var all tally
		for range 18 {
			sql := keyedQuery(g)
			if e.name == "citus" && strings.Contains(sql, "ROLLUP") {
				continue // which Citus does not run at all
			}
			exact, got := run(t, w, sql, taqa.Options{}), run(t, w, sql, census)
			if skipIfDeclined(t, e, got); !isByKey(got) {
				t.Fatalf("%s\ngot %s", sql, got)
			}
			assertEqual(t, sql, got, exact)
			for range 2 {
				all.runs++
				if got = run(t, w, sql, taqa.Options{Error: 0.3, MinRows: 1000, PilotRate: 0.1}); isByKey(got) {
					all.sampled, all.boundsMissed = all.sampled+1, all.boundsMissed+min(1, got.against(t, exact).BoundsMissed)
				} else if got.Reason != taqa.NotCertified {
					t.Fatalf("%s\ngot %s", sql, got)
				}
			}
		}
		// An unseeded sample can fail to certify.
		if !all.isCalibrated() || all.runs-all.sampled > mostMisses(all.runs) {
			t.Errorf("%+v", all)
		}
	})
}
