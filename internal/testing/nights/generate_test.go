package nights

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// generator makes queries, rows and changes that mean the same on every engine.
type generator struct {
	*rand.Rand
	lastID int
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) some(most int, choices ...string) (picked []string) {
	for _, at := range g.Perm(len(choices))[:g.IntN(most+1)] {
		picked = append(picked, choices[at])
	}
	return picked
}

var (
	merging = []string{
		"count(*)", "count(amount)", "sum(amount)", "sum(who)", "sum(score)", "avg(amount)", "avg(shop)", "avg(score)", "min(ts)", "max(amount)",
		"min(kind)", "bool_or(flag)", "stddev_samp(shop)", "var_pop(amount)", "stddev_pop(score)", "var_samp(score) FILTER (WHERE flag)",
		"sum(amount) FILTER (WHERE kind = 'buy')", "avg(who) FILTER (WHERE flag)", "count(DISTINCT shop)", "count(DISTINCT kind) FILTER (WHERE flag)",
		"round(100.0 * count(*) FILTER (WHERE flag) / nullif(count(*), 0), 3)", "sum(CASE WHEN flag THEN amount * 3 ELSE 0 END)", "max(who) - min(who)",
		"percentile_cont(0.5) WITHIN GROUP (ORDER BY who)", "percentile_cont(0.37) WITHIN GROUP (ORDER BY nullif(shop, 2)) FILTER (WHERE flag)",
		"percentile_cont(0.95) WITHIN GROUP (ORDER BY who % 100) - percentile_cont(0) WITHIN GROUP (ORDER BY who % 100)",
	}
	closing = []string{"count(DISTINCT who)", "percentile_cont(0.5) WITHIN GROUP (ORDER BY score)", "percentile_disc(0.9) WITHIN GROUP (ORDER BY amount)"}
	periods = []string{"CAST(ts AS date)", "date_trunc('week', ts)", "date_trunc('month', ts)", "CAST(date_trunc('quarter', ts) AS date)"}
	ranges  = []string{
		"true", "true", "ts < {{date}}", "ts >= {{date}} - 100 AND ts < {{date}}", "ts >= TIMESTAMP '2025-08-10 13:30:00'",
		"CAST(ts AS date) BETWEEN {{date}} - 130 AND {{date}} - 1", "{{date}} - INTERVAL '4 months' < ts", "date_trunc('month', ts) <= {{date}} - 20",
		"extract(year FROM ts) = 2025",
	}
)

// aggregation prints one whose columns are k0, k1, … and v0, v1, …, and says how many keys it has.
func (g *generator) aggregation(hasViews bool) (sql string, keys int) {
	grouped := g.some(2, "kind", "shop", "flag", "who % 3", "upper(kind)", "extract(dow FROM ts)")
	values := append(g.some(3, merging...), g.pick(merging[:4]...))
	inRange, filter := g.pick(ranges...), g.pick("true", "true", "kind <> 'view'", "amount > 10 OR flag", "shop IN (SELECT shop FROM shops WHERE region <> 'region 1')")
	isClosed := g.IntN(3) == 0
	if isClosed {
		values = append(values, g.pick(closing...))
		grouped = append(grouped, g.pick(periods[:3]...))
	} else if g.IntN(3) == 0 {
		grouped = append(grouped, g.pick(periods...))
	}
	with, from := "", "events"
	switch choice := g.IntN(7); {
	case choice == 0:
		with, from, inRange = "WITH ranged AS (SELECT * FROM events WHERE "+inRange+") ", "ranged", "true"
	case choice == 1:
		from, inRange = "(SELECT ts, kind, e.shop, who, amount + 1 AS amount, score, flag FROM events e WHERE "+inRange+") AS d", "true"
	case choice == 2:
		from, grouped = "events "+g.pick("JOIN", "LEFT JOIN")+" shops USING (shop)", append(grouped, "region")
	case choice == 3 && hasViews:
		from = "visible"
	}
	var items, ordinals []string
	for i, key := range grouped {
		items, ordinals = append(items, fmt.Sprintf("%s AS k%d", key, i)), append(ordinals, g.pick(fmt.Sprint(i+1), key))
	}
	for i, value := range values {
		items = append(items, fmt.Sprintf("%s AS v%d", value, i))
	}
	sql = fmt.Sprintf("%sSELECT %s FROM %s WHERE %s AND (%s)", with, strings.Join(items, ", "), from, inRange, filter)
	if grouped != nil {
		sql += " GROUP BY " + strings.Join(ordinals, ", ") + g.pick("", "", " HAVING count(*) > 2")
	}
	return sql, len(grouped)
}

// query puts something above an aggregation. Its rows have one order.
func (g *generator) query(hasViews bool) string {
	sql, keys := g.aggregation(hasViews)
	if keys == 0 {
		return g.pick(sql, "SELECT kind, sum(amount) / (SELECT count(*) + 1 FROM ("+sql+") AS a) AS part FROM events GROUP BY ROLLUP (kind) ORDER BY grouping(kind), 1")
	}
	order := strings.Join([]string{"k0", "k1", "k2", "k3"}[:keys], ", ")
	return g.pick(
		sql+" ORDER BY "+order,
		sql+" ORDER BY count(*) DESC, "+order+" LIMIT 5",
		"SELECT *, count(v0) OVER (ORDER BY "+order+") AS so_far FROM ("+sql+") AS a ORDER BY "+order,
		"WITH a AS ("+sql+") SELECT 1 AS side, * FROM a UNION ALL SELECT 2, * FROM a WHERE v0 IS NOT NULL ORDER BY side, "+order,
		"WITH a AS ("+sql+"), b AS (SELECT count(*) AS n FROM events WHERE ts < {{date}} - 40) SELECT a.*, n FROM a CROSS JOIN b ORDER BY "+order,
	)
}

// rows prints an INSERT of rows whose times lie between two days. Many are at the very edge of a day in some zone.
func (g *generator) rows(count int, from, to time.Time) string {
	var rows []string
	for range count {
		at := from.Add(time.Duration(g.Int64N(int64(to.Sub(from)))))
		if g.IntN(3) == 0 {
			at = at.Truncate(24 * time.Hour).Add([]time.Duration{0, 4 * time.Hour, 5 * time.Hour}[g.IntN(3)] - time.Duration(g.IntN(2))*time.Microsecond)
		}
		g.lastID++
		rows = append(rows, fmt.Sprintf("(%d, '%s', %s, %d, %d, %s, %.3f, %s)", g.lastID, at.Format("2006-01-02 15:04:05.999999"),
			g.pick("'view'", "'view'", "'buy'", "'it''s, \"odd\" \\ and long'", "'Überweisung'", "NULL"), g.IntN(7), 1e10+g.Int64N(60),
			g.pick("NULL", "0.10", fmt.Sprintf("%d.%02d", g.IntN(90)-5, g.IntN(100))), 1e4+g.NormFloat64(), g.pick("true", "false", "false", "NULL")))
	}
	return "INSERT INTO events VALUES " + strings.Join(rows, ", ")
}

func (g *generator) view() string {
	return fmt.Sprintf("CREATE OR REPLACE VIEW visible AS SELECT * FROM events WHERE ts >= DATE '2025-07-%02d' AND shop <> %d", 1+g.IntN(28), g.IntN(7))
}

// kindsOfChange counts those that [generator.change] makes.
const kindsOfChange = 11

// change prints statements that alter the history before a day.
func (g *generator) change(kind int, first, today time.Time, hasViews bool) []string {
	id := 1 + g.IntN(g.lastID/2)
	switch kind {
	case 0: // late rows
		return []string{g.rows(3, first, today)}
	case 1:
		return []string{fmt.Sprintf("UPDATE events SET ts = NULL WHERE id %% 97 = %d", id%97)}
	case 2:
		return []string{fmt.Sprintf("UPDATE events SET amount = coalesce(amount, 0) + 1, kind = 'buy', score = score + 1 WHERE id BETWEEN %d AND %d", id, id+5)}
	case 3: // a swap, which leaves each column's values for a day as they were
		return []string{fmt.Sprintf("UPDATE events SET shop = o.shop, amount = o.amount FROM events o WHERE CAST(o.ts AS date) = CAST(events.ts AS date) "+
			"AND o.id <> events.id AND (SELECT count(*) FROM events d WHERE CAST(d.ts AS date) = CAST(o.ts AS date)) = 2 AND o.id < %d", g.lastID)}
	case 4:
		return []string{fmt.Sprintf("DELETE FROM events WHERE id %% 53 = %d", id%53)}
	case 5: // a reload of the same rows
		return []string{"CREATE TABLE copied AS SELECT * FROM events", "TRUNCATE events", "INSERT INTO events SELECT * FROM copied", "DROP TABLE copied"}
	case 6:
		return []string{fmt.Sprintf("UPDATE shops SET region = CASE region WHEN 'region 1' THEN 'region 2' ELSE 'region 1' END WHERE shop = %d", g.IntN(6))}
	case 7:
		if hasViews {
			return []string{g.view()}
		}
		return nil
	case 8: // a slice that empties, and one that appears in the past
		return []string{"DELETE FROM events WHERE ts < '" + first.AddDate(0, 1, 2).Format(time.DateOnly) + "'", g.rows(2, first.AddDate(0, -3, 0), first.AddDate(0, -2, 0))}
	case 9: // a row goes, and another comes on another day, so that the count of all stays as it was
		return []string{"DELETE FROM events WHERE id = (SELECT min(id) FROM events WHERE ts < '2025-09-15')", g.rows(1, first.AddDate(0, 2, 0), first.AddDate(0, 3, 0))}
	}
	return []string{fmt.Sprintf("UPDATE events SET ts = ts + INTERVAL '31 days' WHERE id BETWEEN %d AND %d", id, id+3)}
}
