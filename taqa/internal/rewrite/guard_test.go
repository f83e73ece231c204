package rewrite_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// guardCase is a query whose first table is sampled, and what its guard must be.
type guardCase struct {
	sql string
	// tails has each tail's column and the number of its rows, and "in" its leaves if it has any.
	tails string
	// The first total's largest row must lie from least to most.
	least, most        float64
	suspect, unchecked string
	burst              rewrite.Burst
	allOutliers        bool
	refused            bool
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func checkGuards(t *testing.T, w dialects.Warehouse, cases []guardCase) {
	t.Cleanup(func() { _ = w.Close() })
	t.Run("forms", func(t *testing.T) { checkForms(t, w) })
	for _, c := range cases {
		t.Run(c.sql, func(t *testing.T) { c.check(t, w) })
	}
}

func (c guardCase) check(t *testing.T, w dialects.Warehouse) {
	ctx := t.Context()
	s := must(w.Begin(ctx, func(string) {}))(t)
	defer func() { _ = s.Close() }()
	binding := must(bind.Bind(ctx, s, must(s.Parse(ctx, c.sql))(t)))(t)
	shape := must(rewrite.Analyse(ctx, s, binding, must(s.Describe(ctx, c.sql))(t), rewrite.Demands{Error: 0.05}))(t)
	var tables []*contract.Table
	for _, table := range shape.Tables {
		tables = append(tables, table.Table)
	}
	guard, err := shape.Guard(ctx, rewrite.Engine{Session: s, Plan: must(s.Explain(ctx, c.sql, tables))(t)}, []int{0}, c.allOutliers)
	if _, refused := errors.AsType[*contract.Fallback](err); refused && c.refused {
		return
	} else if err != nil || c.refused {
		t.Fatalf("refusal wanted: %t; got %v", c.refused, err)
	}
	var tails []string
	for _, tail := range guard.Tails[0] {
		count := "SELECT count(*) FROM " + tables[0].Name.SQL(sqltree.DoubleQuote) + " WHERE " + tail.Condition
		shown := fmt.Sprint(tail.Column, " ", must(rowset.Collect(must(s.Query(ctx, count))(t)))(t)[0][0].Int)
		for _, leaf := range tail.Leaves {
			shown += " in " + leaf.Last()
		}
		tails = append(tails, shown)
	}
	slices.Sort(tails)
	first := guard.Totals[0]
	suspect, _, _ := strings.Cut(guard.Unsafe, " ")
	if strings.Join(tails, ", ") != c.tails || strings.Join(guard.Unchecked, " ") != c.unchecked || suspect != c.suspect || first.Burst != c.burst ||
		!(c.least <= first.LargestRow && first.LargestRow <= c.most) {
		t.Errorf("got %q and %+v\nwant %+v", tails, guard, c)
	}
}

// Each table has fewer than 256 vectors, so the usual ranges come from all of them.
const duckOrders = `
CREATE TABLE orders (amount DECIMAL(12,2), qty INT, ccy INT, paid BOOLEAN, pay STRUCT(amount DECIMAL(12,2)), ordered DATE, delivered DATE,
  gross AS (amount * 1.2), note VARCHAR, ratio DOUBLE, took INTERVAL, nothing INT, hidden AS (CAST(note AS INT) + 0));
INSERT INTO orders SELECT a, i % 5, i % 3, i % 10 > 0, {'amount': a}, d, CASE WHEN i % 20000 = 77 THEN DATE '9999-12-31' ELSE d + 2 END,
  CAST(a AS INT), CASE WHEN i % 1000 = 0 THEN 'NaN' WHEN i = 5 THEN '-inf' ELSE '1' END, to_seconds(a), NULL
FROM (SELECT i, CASE WHEN i = 12345 THEN 999999999 ELSE 10 + i % 81 END AS a, DATE '2025-01-01' + CAST(i // 400 AS INT) AS d FROM range(40000) r(i));
CREATE TABLE fx AS FROM (VALUES (0, 1.0), (1, 2.0), (2, 0.5)) v(ccy, rate);
CREATE VIEW doubled AS SELECT *, 2 * amount AS twice FROM orders;
CREATE TABLE sales AS SELECT CASE WHEN bulk THEN 'wholesale' ELSE 'c' || i % 5 END AS customer, CASE WHEN bulk THEN 40000 ELSE 10 + i % 81 END AS amount,
  TIMESTAMP '2025-01-01' + to_minutes(i) AS ts, CAST(bulk OR i % 100 = 0 AS INT) AS failed
FROM (SELECT i, i BETWEEN 9000 AND 9799 AS bulk FROM range(40000) r(i));
CREATE TABLE follow AS SELECT CASE WHEN i < 600 THEN 0 WHEN i < 1600 THEN NULL ELSE i END AS qty FROM range(2000) r(i);
CREATE TABLE lines AS SELECT CASE WHEN i >= 39900 THEN 50 ELSE i % 50 END AS product FROM range(40000) r(i);
CREATE TABLE products AS SELECT i AS product, 'p' || i AS sku, CASE WHEN i = 50 THEN 2500 ELSE 10 + i % 20 END AS price, CASE WHEN i = 50 THEN 2 ELSE i % 2 END AS tier FROM range(51) r(i);
CREATE TABLE tiers AS FROM (VALUES (0, 1), (1, 2), (2, 900)) v(tier, fee);
CREATE TABLE large AS SELECT CAST(i AS INT) AS id FROM range(1000001) r(i)`

func TestGuardOnDuckDB(t *testing.T) {
	path := filepath.Join(t.TempDir(), "guard.duckdb")
	ducktest.Exec(t, path, duckOrders)
	// The usual amounts are 10 to 90, so the sample keeps those up to 130.
	outlier := func(sql string, largest float64) guardCase {
		return guardCase{sql: sql, tails: "amount 1", least: largest - 0.01, most: largest + 0.01}
	}
	bulk := func(sql string) guardCase { return guardCase{sql: sql, tails: "amount 800", least: 130, most: 130} }
	const rates = "(VALUES (0, 1.0), (1, 2.0), (2, 0.5)) v(ccy, rate)"
	checkGuards(t, must(duckdb.Open(t.Context(), path))(t), []guardCase{
		outlier("SELECT SUM(amount) FROM orders", 130),
		outlier("SELECT SUM(if(paid, amount, 0)) FROM orders", 130),
		outlier("SELECT SUM(amount * paid::INT) FROM orders", 130),
		outlier("SELECT SUM(TRY_CAST(amount AS DOUBLE)) FROM orders", 130),
		outlier("SELECT SUM(CASE ccy WHEN 1 THEN -amount ELSE 0 END) FROM orders", 130),
		outlier("SELECT SUM(amount / NULLIF(qty, 0)) FROM orders", 130),
		outlier("SELECT SUM(CASE WHEN qty = 0 THEN 0 ELSE amount / qty END) FROM orders", 130),
		outlier("SELECT SUM(round(abs(amount) / 10, 1)) FROM orders", 13),
		outlier("SELECT SUM(amount * rate) FROM orders JOIN "+rates+" USING (ccy)", 260),
		outlier("SELECT SUM(amount * rate) FROM orders JOIN (SELECT ccy, AVG(rate) rate FROM fx GROUP BY 1) f USING (ccy)", 260),
		outlier("SELECT SUM(amount * (SELECT rate FROM fx WHERE ccy = 1)) FROM orders", 260),
		outlier("SELECT SUM(amount * n) FROM orders JOIN (SELECT qty, COUNT(*) n FROM follow GROUP BY 1) f USING (qty)", 130*600),
		outlier("SELECT SUM(amount) FROM orders, fx", 3*130),
		outlier("SELECT SUM(amount) FROM orders, fx a, fx b JOIN (VALUES (1)) v(one) ON rate = one", 3*3*130),
		outlier("SELECT SUM(amount) FROM orders o, fx WHERE o.ccy = fx.ccy AND paid OR o.ccy = fx.ccy AND qty = 1", 130),
		outlier("SELECT SUM(amount) FROM orders SEMI JOIN follow USING (qty)", 130),
		outlier("WITH d AS (FROM doubled) SELECT SUM(twice) FROM d", 260),
		outlier("SELECT SUM(s) FROM (SELECT ccy, SUM(amount) s FROM orders GROUP BY 1)", 130),
		outlier("SELECT SUM(a) FROM (SELECT amount a FROM orders UNION ALL SELECT amount FROM sales)", 130),
		outlier("SELECT SUM(amount) FROM orders WHERE amount < 5000", 130),
		outlier("SELECT SUM(amount + (SELECT MAX(amount) FROM orders)) FROM orders", 130+999999999),
		{sql: "SELECT SUM(amount) FROM orders WHERE 100 >= amount", least: 100, most: 100},
		{sql: "SELECT SUM(amount) FILTER (amount BETWEEN 0 AND 50) FROM orders", least: 50, most: 50},
		{sql: "SELECT SUM(least(amount * qty, 100)) FROM orders", tails: "amount 1", least: 100, most: 100, burst: rewrite.OfLargest},
		{sql: "SELECT SUM(least(amount, nothing)) FROM orders", tails: "amount 1", least: 130, most: 130},
		{sql: "SELECT SUM(pay.amount) FROM orders", tails: "pay.amount 1", least: 130, most: 130},
		{sql: "SELECT SUM(d.pay.amount) FROM doubled d", tails: "pay.amount 1", least: 130, most: 130},
		{sql: "SELECT SUM(gross) FROM orders", tails: "gross 1", least: 155, most: 157},
		{sql: "SELECT SUM(hidden) FROM orders", tails: "hidden 0, hidden 1", least: 130, most: 130},
		{sql: "SELECT SUM(ratio) FROM orders", tails: "ratio 1, ratio 40", least: 1, most: 1},
		{sql: "SELECT SUM(epoch(took)) FROM orders", tails: "took 1", least: 130, most: 130},
		{sql: "SELECT AVG(delivered - ordered) FROM orders", tails: "delivered 2", least: 99, most: 130},
		{sql: "SELECT AVG(date_diff('hour', ordered, delivered)) FROM orders", tails: "delivered 2", least: 99 * 24, most: 130 * 24},
		{sql: "SELECT AVG(delivered - ordered) FROM orders WHERE delivered < DATE '2025-03-01'", least: 59, most: 130},
		{sql: "SELECT SUM(qty) FROM orders WHERE amount > 20", tails: "amount 1", least: 4, most: 4},
		{sql: "SELECT SUM(qty) FROM orders WHERE amount < 20", least: 4, most: 4},
		{sql: "SELECT AVG(CASE WHEN amount > 80 THEN 1 ELSE 0 END) FROM orders", tails: "amount 1", least: 1, most: 1},
		{sql: "SELECT COUNT(*) FILTER (amount > 80) FROM orders", tails: "amount 1"},
		{sql: "SELECT COUNT(dear) FROM (SELECT CASE WHEN twice > 160 THEN 1 END AS dear FROM doubled)", tails: "amount 1"},
		{sql: "SELECT COUNT(amount) FROM orders WHERE amount IS NOT NULL"},
		{sql: "SELECT least(amount // 20, 4), COUNT(*) FROM orders GROUP BY 1", tails: "amount 1"},
		{sql: "SELECT COUNT(*) FROM orders WHERE delivered - ordered > 1", tails: "delivered 2", burst: rewrite.OfMatches},
		// The last product is dear, and sold only in one of the 20 vectors.
		{sql: "SELECT SUM(price) FROM lines JOIN products USING (product)", tails: "products.price 100", least: 38.5, most: 38.5},
		{sql: "SELECT COUNT(*) FROM lines l, products p WHERE p.product = l.product AND price > 25", tails: "products.price 100"},
		{sql: "SELECT SUM(price) FROM lines LEFT JOIN products p ON p.sku = 'p' || lines.product", tails: "products.price 100", least: 38.5, most: 38.5},
		{sql: "SELECT SUM(p.top) FROM lines JOIN (SELECT product, MAX(price) AS top FROM products GROUP BY 1) p USING (product)", tails: "products.price 100", least: 38.5, most: 38.5},
		{sql: "SELECT SUM((SELECT MAX(price) FROM products p WHERE p.product = l.product)) FROM lines l", tails: "products.price 100", least: 38.5, most: 38.5},
		{sql: "SELECT SUM(fee) FROM lines JOIN products USING (product) JOIN tiers USING (tier)", tails: "tiers.fee 100", least: 2.5, most: 2.5},
		{sql: "SELECT SUM(price) FROM lines l JOIN products p ON l.product BETWEEN p.product AND p.product", least: 51 * 2500, most: 51 * 2500, burst: rewrite.OfLargest},
		{sql: "SELECT count_if(note LIKE '1%'), SUM((ccy IN (1, 2))::INT), SUM((note NOT IN ('a'))::INT), SUM(nothing) FROM orders", least: 1, most: 1},
		{sql: "SELECT SUM(amount / qty) FROM orders", tails: "amount 1", unchecked: "orders.amount orders.qty"},
		{sql: "SELECT SUM(amount * pi()) FROM orders", tails: "amount 1", least: 130, most: 130, unchecked: "orders.amount"},
		{sql: "SELECT SUM(TRY_CAST(note AS INT)) FROM orders", unchecked: "orders.note"},
		{sql: "SELECT SUM(length(note)) FROM orders", allOutliers: true, refused: true},
		{sql: "SELECT COUNT(*) FROM orders JOIN follow USING (qty)", least: 600, most: 600},
		{sql: "SELECT COUNT(*) FROM orders LEFT JOIN fx USING (ccy)"},
		{sql: "SELECT COUNT(*) FROM orders JOIN (SELECT DISTINCT qty FROM follow) USING (qty)"},
		{sql: "SELECT COUNT(*) FROM orders JOIN large ON id = qty", unchecked: "large.id"},
		{sql: "SELECT COUNT(*) FROM orders JOIN large ON id = qty", allOutliers: true},
		{sql: "SELECT COUNT(*) FROM orders, range(3) r", unchecked: "r.*"},
		bulk("SELECT customer, SUM(amount) FROM sales GROUP BY 1 ORDER BY 2 DESC LIMIT 2"),
		bulk("SELECT customer, AVG(amount) FROM sales GROUP BY 1 HAVING AVG(amount) > 500"),
		bulk("SELECT AVG(amount) FROM sales WHERE ts >= TIMESTAMP '2025-01-05'"),
		bulk("SELECT date_trunc('month', ts), AVG(amount) FROM sales GROUP BY 1"),
		{sql: "SELECT customer, 100.0 * SUM(failed) / COUNT(*) FROM sales GROUP BY 1", least: 1, most: 1},
	})
}

// Each table's statistics come from all of its rows, and its usual ranges from pages with a fixed seed. They show
// a value that occurs only once if another does too, which is what 10.5 is for.
const postgresPayments = `
CREATE DOMAIN amount_t AS numeric(12,2); CREATE DOMAIN nested_t AS amount_t;
CREATE TABLE payment AS SELECT i AS id, i % 3 AS class, i % 1000 AS product_id, 1 + i % 3 AS qty, a AS plain, a::nested_t AS indexed, a::money AS cash,
  a::int AS ranged, a AS partial, date '2025-01-01' + i % 30 AS due, CASE WHEN i IN (7, 8) THEN 'infinity' ELSE date '2025-01-05' + i % 30 END AS paid, i % 2 = 0 AS even
FROM (SELECT i, (CASE i WHEN 77 THEN 5000000 WHEN 78 THEN 10.5 ELSE 10 + i % 81 END)::numeric(12,2) AS a FROM generate_series(1, 25000) i) x;
CREATE INDEX ON payment (indexed); CREATE INDEX ON payment (cash); CREATE INDEX ON payment USING brin (ranged);
CREATE INDEX ON payment (partial) WHERE id > 100; CREATE INDEX ON payment (id, plain);
CREATE TABLE product AS SELECT id, p::amount_t AS price, p::money AS cash FROM (SELECT id, CASE id WHEN 999 THEN 20000000 ELSE 50.0 END AS p FROM generate_series(0, 999) id) x;
CREATE TABLE large AS SELECT i AS id, CASE WHEN i <= 5000 THEN 0 ELSE i END AS hot, i % 7 AS weight FROM generate_series(1, 25000) i; ALTER TABLE large ADD PRIMARY KEY (id);
CREATE TABLE pay (day int, amount numeric, mixed int, spread int) PARTITION BY LIST (day);
DO $$ BEGIN FOR d IN 0..5 LOOP EXECUTE format('CREATE TABLE pay_%s PARTITION OF pay FOR VALUES IN (%s)', d, d); END LOOP; END $$;
INSERT INTO pay SELECT i / 2000, CASE i WHEN 7777 THEN 99999999 WHEN 7778 THEN 10.5 ELSE 10 + i % 81 END, CASE WHEN i IN (5, 6) THEN -99999999 ELSE 10 + i % 81 END, 10 + i % 81 FROM generate_series(0, 11999) i;
CREATE INDEX ON pay_1 (mixed);
CREATE TABLE guarded (LIKE pay) PARTITION BY LIST (day); CREATE TABLE guarded_3 PARTITION OF guarded FOR VALUES IN (3); CREATE TABLE guarded_rest PARTITION OF guarded DEFAULT;
INSERT INTO guarded SELECT * FROM pay; ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
ANALYZE payment, product, large, pay_0, pay_1, pay_2, pay_3, pay_4, pay_5, guarded_3, guarded_rest;
CREATE TABLE vat WITH (autovacuum_enabled = off) AS SELECT * FROM (VALUES (0, 2.0), (1, 1.5), (2, 1.0)) v(class, factor);
CREATE VIEW capped AS SELECT LEAST(plain, 100) AS amount FROM payment`

func TestGuardOnPostgreSQL(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, postgresPayments)
	const outlier, priced = 5e6, " FROM payment JOIN product p ON p.id = product_id"
	checkGuards(t, must(postgres.Open(t.Context(), dsn))(t), []guardCase{
		{sql: "SELECT SUM(indexed) FROM payment", tails: "indexed 1", least: 130, most: 130},
		{sql: "SELECT SUM(cash::numeric) FROM payment", tails: "cash 1", least: 130, most: 130},
		{sql: "SELECT SUM(ranged) FROM payment", tails: "ranged 0, ranged 1", least: 130, most: 130},
		{sql: "SELECT SUM(indexed) FROM payment WHERE indexed <= 100", least: 100, most: 100},
		{sql: "SELECT SUM(plain) FROM payment", least: outlier, most: outlier, suspect: "payment.plain", unchecked: "payment.plain"},
		{sql: "SELECT SUM(partial) FROM payment", least: outlier, most: outlier, suspect: "payment.partial", unchecked: "payment.partial"},
		{sql: "SELECT SUM(plain) FROM payment", allOutliers: true, tails: "plain 0, plain 1", least: 130, most: 130},
		{sql: "SELECT SUM(plain) FROM payment WHERE plain < 1000", burst: rewrite.OfMatches, least: 1000, most: 1000, unchecked: "payment.plain"},
		{sql: "SELECT COUNT(*) FROM payment WHERE indexed > 80", tails: "indexed 1"},
		{sql: "SELECT COUNT(*) FROM payment WHERE plain > 80", burst: rewrite.OfMatches},
		{sql: "SELECT COUNT(*) FROM payment WHERE due >= '2025-01-10'"},
		{sql: "SELECT COUNT(*) FROM payment WHERE plain > 80", allOutliers: true, tails: "plain 1"},
		{sql: "SELECT SUM(amount) FROM capped", least: 100, most: 100, unchecked: "payment.plain", burst: rewrite.OfLargest},
		{sql: "SELECT SUM(GREATEST(LEAST(plain, 100), 0)) FROM payment", least: 100, most: 100, burst: rewrite.OfLargest},
		{sql: "SELECT SUM(CASE class WHEN 1 THEN indexed WHEN 2 THEN 0 ELSE 1 END) FROM payment", burst: rewrite.OfLargest, tails: "indexed 1", least: 130, most: 130},
		{sql: "SELECT SUM(even::int), SUM((class IN (1, 2))::int), SUM((even IS TRUE)::int), SUM(plain % 5) FROM payment", least: 1, most: 1},
		{sql: "SELECT AVG(paid - due) FROM payment WHERE paid < '2025-03-01'", least: 59, most: 59, unchecked: "payment.due payment.paid"},
		{sql: "SELECT AVG(extract(epoch FROM paid::timestamp - due::timestamp)) FROM payment", allOutliers: true,
			tails: "due 0, due 0, paid 0, paid 2", least: 33 * 86400, most: 66 * 86400},
		{sql: "SELECT SUM(qty * price)" + priced, least: 6e7, most: 6e7, unchecked: "payment.qty"},
		{sql: "SELECT SUM(qty * p.cash::numeric)" + priced, least: 6e7, most: 6e7, unchecked: "payment.qty"},
		{sql: "SELECT SUM(qty * price * factor)" + priced + " JOIN vat ON vat.class = p.id % 3", least: 12e7, most: 12e7, unchecked: "payment.qty"},
		{sql: "SELECT SUM(rate) FROM payment JOIN (VALUES (0, 1.0), (1, 2.0), (1, 0.5)) v(class, rate) USING (class)", least: 4, most: 4},
		{sql: "SELECT SUM(weight) FROM payment JOIN large USING (id)", least: 6, most: 6, unchecked: "large.weight"},
		{sql: "SELECT SUM(weight) FROM payment JOIN large USING (id)", allOutliers: true, least: 6, most: 6},
		{sql: "SELECT COUNT(*) FROM payment JOIN large ON hot = qty", least: 4999, most: 5001, unchecked: "large.hot"},
		{sql: "SELECT SUM(amount) FROM pay", tails: "amount 1 in pay_3", least: 130, most: 130, unchecked: "pay.amount"},
		{sql: "SELECT SUM(amount) FROM pay WHERE day < 3", burst: rewrite.OfMatches, least: 90, most: 90, unchecked: "pay.amount"},
		{sql: "SELECT SUM(spread) FROM pay", least: 90, most: 90, unchecked: "pay.spread"},
		{sql: "SELECT SUM(mixed) FROM pay", tails: "mixed 0 in pay_1, mixed 2 in pay_0 in pay_1", least: 90, most: 90, unchecked: "pay.mixed"},
		{sql: "SELECT SUM(amount) FROM guarded", least: 99999999, most: 99999999, suspect: "guarded.amount", unchecked: "guarded.amount"},
	})
}
