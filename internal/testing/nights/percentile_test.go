package nights

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/taqa"
)

func percentile(fraction, order string) string {
	return fmt.Sprintf("percentile_cont(%s) WITHIN GROUP (ORDER BY %s)", fraction, order)
}

func TestPercentilesOfFewValuesAreKept(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var ranks []string
		for _, fraction := range []string{"0", "0.001", "0.07", "0.5", "0.58", "0.999", "1"} {
			ranks = append(ranks, percentile(fraction, "who * who"))
		}
		queries := []string{
			"SELECT kind, shop, " + strings.Join(ranks, ", ") + " FROM events GROUP BY 1, 2 ORDER BY 1, 2",
			// Groups with a NULL key, with no value, with one and with two.
			"SELECT nullif(id % 50, 0), " + percentile("0.25", "CASE WHEN id < 70 AND id % 7 > 0 THEN -id END") + " FROM events GROUP BY 1 ORDER BY 1",
			"SELECT " + percentile("0.3", "who") + " FILTER (WHERE flag), " + percentile("0.3", "who") + ", " + percentile("0.3", "shop") +
				", count(DISTINCT who), count(*), stddev(score) FROM events WHERE ts >= {{date}} - 100",
			"SELECT " + percentile("0.5", "who") + " FROM events WHERE kind = 'none'",
			"SELECT who, " + percentile("0.6", "who") + " AS p FROM events GROUP BY 1 HAVING " + percentile("0.1", "shop") + " < 3 ORDER BY p DESC LIMIT 4",
			// So many that their merged total is kept.
			"SELECT " + percentile("0.77", "id % 400 + 400 * n") + " FROM events, generate_series(1, 5) AS g (n)",
		}
		others := []string{percentile("0.3", "who DESC"), percentile("0.5", "score"), "percentile_disc(0.07) WITHIN GROUP (ORDER BY who)"}
		if strings.HasSuffix(t.Name(), "duckdb") {
			queries = append(queries, "SELECT median(who), quantile_cont(who, 0.31), median(who::HUGEINT << 70) FILTER (WHERE flag) FROM events")
			others = append(others, "quantile_cont(who, -0.3)", "quantile_cont(who, [0.1, 0.2])", "median(amount)", "median(ts)", "median(DISTINCT who)",
				"median(kind)", "median(flag)", "quantile_cont(who, 0.3 ORDER BY who DESC)")
		} else {
			queries = append(queries, "SELECT "+percentile("0.41", "amount")+", "+percentile("1", "CASE WHEN id = 9 THEN 'NaN' ELSE amount END")+" FROM events")
		}
		for _, day := range []string{"2025-10-30", "2025-11-05"} { // the second merges the days of October
			s.night(date(day), func(n night) {
				for _, sql := range queries {
					n.kept(sql)
				}
			})
			s.exec("UPDATE events SET who = 3 WHERE id < 300")
		}
		s.night(date("2025-11-05"), func(n night) {
			for _, aggregate := range others {
				if got := n.check("SELECT " + aggregate + " FROM events"); got.Kept != nil {
					t.Errorf("%s was kept", aggregate)
				}
			}
			n.check("SELECT kind, " + percentile("0.5", "who + id % 9") + " FROM events GROUP BY ROLLUP (kind) ORDER BY 1")
		})
	})
}

func TestAPercentileHasTheEnginesLastDigit(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		items := []string{
			percentile("0.37", "id * 7"), percentile("0.001", "id"), percentile("0.123456789012345678", "-id"),
			percentile("0.1", "9007199254740993 * (shop - 3) + id"),
		}
		if strings.HasSuffix(t.Name(), "duckdb") {
			items = append(items, "quantile_cont(17000000000000000000::UBIGINT - id::UBIGINT * 999, 0.7)")
		} else {
			items = append(items, percentile("0.913", "amount / 3"))
		}
		sql := "SELECT who, " + strings.Join(items, ", ") + " FROM events WHERE id % 13 > who % 5 GROUP BY 1 ORDER BY 1"
		s.night(date("2025-11-02"), func(n night) {
			got := n.check(sql)
			want, err := n.run(t.Context(), sql, taqa.Options{})
			if err != nil || got.Kept == nil || !slices.EqualFunc(got.rows, want.rows, slices.Equal) {
				t.Errorf("got %v, want %v, %v", got.rows, want.rows, err)
			}
		})
	})
}
