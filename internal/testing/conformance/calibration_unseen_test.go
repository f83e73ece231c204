package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/taqa"
)

// unseenMass makes ordinary business data in which about 7% of a figure lies in rows that a small sample often lacks.
func unseenMass(e engine) []string {
	n := e.large
	const scattered = 25
	isDeal := fmt.Sprintf("i %% %d = %d", n/scattered, n/scattered/2)
	burst := func(from, rows int) string { return fmt.Sprintf("i BETWEEN %d AND %d", from, from+rows) }
	// A burst fills about as many blocks on each engine: a dozen or two.
	timeouts, launch := burst(n/2, n/1500), burst(n-n/1000, n/1000)+" AND i % 5 < 3"
	ms := "CAST(CASE WHEN " + timeouts + " THEN 30000 ELSE -200 * ln($1) END AS int)"
	launched := "CAST(CASE WHEN " + launch + " THEN 500 ELSE floor(exp($2 * ln(501))) - 1 END AS int)"
	columns := []string{
		ms + " AS ms", launched + " AS launched", "CAST(1 + i % 3 AS int) AS qty", "CAST(CASE WHEN i % 10 = 1 THEN 1 ELSE 0 END AS int) AS won",
		fmt.Sprintf("CAST(CASE WHEN i %% 10 = 1 THEN %[1]d * $2 WHEN %[2]s THEN %[1]d ELSE 5 + i %% 50 END AS int) AS amount", n*3/40, isDeal),
		"CAST(" + ms + " AS text) AS ms_text", "i * 100 AS started", "i * 100 + " + ms + " AS ended",
		"CAST(CASE WHEN " + isDeal + " THEN 500 ELSE i % 499 END AS int) AS product",
	}
	if e.name == pg {
		columns = append(columns, ms+" AS ms_bare", launched+" AS launched_bare")
	}
	const visits = 480_000
	statements := slices.Concat(
		e.table("sales", n, strings.Join(columns, ", "), ""),
		e.table("products", 501, fmt.Sprintf("CAST(i AS int) AS id, CASE WHEN i = 500 THEN 2 ELSE i %% 2 END AS tier, "+
			"CASE WHEN i = 500 THEN %d ELSE 10 + i * 7 %% 20 END AS dear, CASE WHEN i = 500 THEN 2500 ELSE 10 + i * 7 %% 20 END AS price", n/16), ""),
		[]string{"CREATE TABLE tiers AS SELECT * FROM (VALUES (0, 10), (1, 30), (2, 2500)) AS v(tier, fee)"},
		// 120 crawlers have 8% of the hits, and 25 customers an eighth of the amounts.
		e.table("hits", visits, "CASE WHEN i % 4000 < 1280 AND i % 4 = 0 THEN -1 - (i - i % 4000) ELSE i - i % 2 END AS session, "+
			"CASE WHEN i % 400 = 0 THEN -1 - i % 10000 ELSE CAST(floor($1 * 96000) AS bigint) END AS customer, CAST(i % 3 AS int) AS page, "+
			"CAST(CASE WHEN i % 400 = 0 OR i % 997 = 0 THEN 1500 + 1000 * $2 ELSE 10 + 60 * $2 END AS int) AS amount", ""))
	if e.name == pg {
		statements = append(statements, "CREATE INDEX ON sales (ms)", "CREATE INDEX ON sales (launched)", "CREATE INDEX ON sales (amount)", "ANALYZE tiers")
	}
	return statements
}

const ofLaunch = " FROM sales JOIN products ON id = launched"

var unseenMassCases = []calibrationCase{
	{name: "large deals within another currency's range", sql: "SELECT won, SUM(amount) AS s FROM sales GROUP BY 1"},
	{name: "a dear product", sql: "SELECT SUM(dear) AS s FROM sales JOIN products ON id = product"},
	{name: "a dear product, with all_outliers", sql: "SELECT SUM(dear) AS s FROM sales JOIN products ON id = product", options: taqa.Options{AllOutliers: true}},
	{name: "timeouts under CASE", easy: true, sql: "SELECT AVG(CASE WHEN ms > 1000 THEN 1.0 ELSE 0 END) AS breach FROM sales"},
	{name: "timeouts under WHERE", easyOn: duck, sql: "SELECT COUNT(*) AS n FROM sales WHERE ms > 1000"},
	{name: "timeouts under FILTER, with no index", only: pg, sql: "SELECT COUNT(*) FILTER (WHERE ms_bare > 1000) AS n FROM sales"},
	{name: "timeouts under WHERE, with no index", only: pg, sql: "SELECT COUNT(*) AS n FROM sales WHERE ms_bare > 1000"},
	{name: "timeouts in a histogram", sql: "SELECT least(floor(ms / 500.0), 2) AS class, COUNT(*) AS n FROM sales GROUP BY 1"},
	{name: "timeouts in text", sql: "SELECT COUNT(*) AS n FROM sales WHERE CAST(ms_text AS int) > 1000"},
	{name: "timeouts between two columns", sql: "SELECT COUNT(*) AS n FROM sales WHERE ended - started > 1000"},
	{name: "timeouts past a deadline", sql: "SELECT AVG(CASE WHEN ended > started + 1000 THEN 1.0 ELSE 0 END) AS breach FROM sales"},
	{name: "timeouts under a cap", sql: "SELECT SUM(least(floor(ms / 1000.0), 1)) AS n FROM sales"},
	{name: "timeouts under NULLIF", sql: "SELECT COUNT(NULLIF(floor(ms / 1000.0), 0)) AS n FROM sales"},
	{name: "timeouts under EXISTS", sql: "SELECT COUNT(*) AS n FROM sales WHERE EXISTS (SELECT 1 FROM tiers WHERE tier = won AND ms > 1000)"},
	{name: "a launch under IN", sql: "SELECT COUNT(*) AS n FROM sales WHERE launched IN (SELECT id FROM products WHERE price > 1000 OR id BETWEEN 400 AND 420)"},
	{name: "a launch", sql: "SELECT SUM(qty * price) AS s" + ofLaunch},
	{name: "a launch that leads", sql: "SELECT id, SUM(qty * price) AS s" + ofLaunch + " GROUP BY 1 ORDER BY 2 DESC LIMIT 3"},
	{name: "a launch two joins away", sql: "SELECT SUM(qty * fee) AS s" + ofLaunch + " JOIN tiers USING (tier)"},
	{name: "a launch joined by an expression", only: duck, sql: "SELECT SUM(qty * price) AS s FROM sales JOIN products ON id = abs(launched)"},
	{name: "a launch with no index", only: pg, sql: "SELECT SUM(price) AS s FROM sales JOIN products ON id = launched_bare"},
	{name: "crawlers", easy: true, sql: "SELECT COUNT(*) AS hits, COUNT(DISTINCT session) AS sessions FROM hits"},
	{name: "crawlers in a sum of counts", easy: true, sql: "SELECT COUNT(*) AS sessions, AVG(n) AS hits FROM (SELECT session, COUNT(*) AS n FROM hits GROUP BY 1) s"},
	{name: "crawlers beside a subquery", easy: true, sql: "SELECT COUNT(*) AS sessions FROM (SELECT session, (SELECT MAX(fee) FROM tiers WHERE tier = hits.session) AS fee FROM hits GROUP BY session) s"},
	{name: "large customers", easy: true, sql: "SELECT COUNT(DISTINCT customer) AS customers, SUM(amount) AS revenue FROM hits"},
	{name: "large customers at a LIMIT", sql: "SELECT page, COUNT(DISTINCT customer) AS n, SUM(amount * (1 + page)) AS s FROM hits GROUP BY 1 ORDER BY 3 DESC LIMIT 2"},
}

// laterNights names the cases that also run from plan memory, and the key of each.
var laterNights = map[string]string{
	"large deals within another currency's range": "", "a dear product": "", "timeouts under CASE": "", "timeouts under WHERE": "",
	"a launch": "", "a launch that leads": "", "crawlers": "session", "large customers": "customer",
}

// leastMemory is what a night on calmer data leaves: that the least sample of either table would do.
const leastMemory = `{"v": 1, "tables": [{"number": 0, "name": "sales", "blocks": 1}], "key": %q, "key_rate": 0.001}`

// TestCalibrationOfUnseenMass runs the cases as on a first night, and as on a later one.
func TestCalibrationOfUnseenMass(t *testing.T) {
	engines := slices.DeleteFunc(all(), func(e engine) bool { return e.name != duck && e.name != pg })
	onEngines(t, engines, unseenMass, func(t *testing.T, e engine, w dialects.Warehouse) {
		var cases []calibrationCase
		for _, c := range unseenMassCases {
			// The engines' costs would spare many a trap from being sampled at all.
			c.cheap = !strings.Contains(c.sql, "FROM hits") && (e.name == pg || !c.easy && c.easyOn != e.name)
			c.options.MinRows = 100_000
			cases = append(cases, c)
			if key, again := laterNights[c.name]; again {
				c.name, c.options.Memory = c.name+", from memory", fmt.Appendf(nil, leastMemory, key)
				cases = append(cases, c)
			}
		}
		calibrateAll(t, e, w, cases)
	})
}
