package nights

import (
	"context"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestACollationIsSeenThroughViews(t *testing.T) {
	s := onDuckDB(t, "timestamp", "UTC")
	s.exec(fill, "CREATE TABLE cased (ts TIMESTAMP, kind VARCHAR COLLATE nocase)", "INSERT INTO cased SELECT ts, if(month(ts) < 5, 'a', 'A') FROM events",
		"CREATE MACRO cased_rows() AS TABLE FROM cased", "CREATE VIEW inner_view AS FROM cased_rows()", "CREATE VIEW outer_view AS FROM inner_view",
		"CREATE VIEW plain AS FROM events")
	s.options.Tables[0].Name = "outer_view"
	s.night(date("2025-11-02"), func(n night) {
		for _, sql := range []string{"SELECT count(*) FROM outer_view GROUP BY kind", "SELECT count(DISTINCT kind) FROM outer_view"} {
			if got := n.check(sql); !strings.Contains(got.NotKept, "collation") {
				t.Errorf("%s: %+v", sql, got.Decision)
			}
		}
	})
	s.options.Tables[0].Name = "plain"
	s.night(date("2025-11-02"), func(n night) { n.kept("SELECT kind, count(*) FROM plain GROUP BY 1 ORDER BY 1") })
}

func TestATypeThatIsDefinedAnewRevisesItsCasts(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		cash := "TYPE cash"
		if strings.HasSuffix(t.Name(), "postgres") {
			cash = "DOMAIN cash"
		}
		for _, change := range []string{
			"CREATE " + cash + " AS decimal(12, 0); CREATE TYPE grade AS ENUM ('kind 0', 'kind 1', 'kind 2'); CREATE SCHEMA more; CREATE TYPE more.grade AS ENUM ('a')",
			"DROP " + cash + "; CREATE " + cash + " AS decimal(12, 1)",
			"DROP TYPE grade; CREATE TYPE grade AS ENUM ('kind 1', 'kind 0', 'kind 2')",
		} {
			s.exec(change)
			s.night(date("2025-11-02"), func(n night) {
				n.kept("SELECT sum(amount::cash::float8), count(*) FILTER (WHERE kind::grade > 'kind 1'::grade) FROM events")
			})
		}
	})
}

func TestEqualFloatsHaveNoSpread(t *testing.T) {
	s := onDuckDB(t, "timestamp", "UTC")
	s.exec(fill, "UPDATE events SET score = if(shop = 0, month(ts), 1) / 10", "DELETE FROM events WHERE id % 11 < 3")
	for _, day := range []string{"2025-10-30", "2025-11-05"} { // the second merges the days of October
		s.night(date(day), func(n night) {
			n.kept("SELECT shop, stddev(score) > 0, var_pop(score) FILTER (WHERE flag) = 0, variance(score) FROM events GROUP BY 1 ORDER BY 1")
		})
	}
}

func TestAPartitionThatReturnsWithOtherColumnsIsFound(t *testing.T) {
	const year = " FOR VALUES FROM ('2025-01-01') TO ('2026-01-01')"
	s := onPostgres(t, "timestamp", "UTC", false, "CREATE TABLE this_year PARTITION OF events"+year)
	s.exec(fill)
	s.expect("2025-11-02", byMonth, "2025-01-01 to 2025-10-29", "")
	s.exec("ALTER TABLE events DETACH PARTITION this_year", "ALTER TABLE this_year DROP amount, ADD amount decimal(12, 2) DEFAULT 3",
		"ALTER TABLE events ATTACH PARTITION this_year"+year)
	s.expect("2025-11-02", byMonth, "", "2025-01-01 to 2025-10-29")
}

// Only a backfill leaves its slices in place after a refusal.
func TestAMonthWithAGroupInTwoDaysIsNotStored(t *testing.T) {
	const sql = `SELECT if(ts::DATE = DATE '2021-01-31', DATE '2021-01-01', ts::DATE), count(DISTINCT who) FROM events
WHERE ts >= {{date}} - 40 AND ts < {{date}} GROUP BY 1 ORDER BY 1`
	s := onDuckDB(t, "timestamp", "UTC")
	s.options.Queries = []string{sql}
	s.exec(fill, "UPDATE events SET ts = ts - INTERVAL 4 YEAR WHERE id < 900")
	for _, day := range []string{"2025-11-02", "2021-01-31", "2021-02-01", "2021-02-01"} {
		s.night(date(day), func(n night) { n.check(sql) })
	}
}

// uncheckable stands for an engine such as Citus, on which no table can be checked.
type uncheckable struct{ contract.History }

func (uncheckable) Moment(context.Context, *contract.Table) (string, error) {
	return "", contract.Refusal("there is no snapshot")
}

func TestExplainKnowsThatAJoinedTableNeedsACheck(t *testing.T) {
	const joined = "SELECT region, count(*) FROM events JOIN shops USING (shop) GROUP BY 1 ORDER BY 1"
	s := onDuckDB(t, "timestamp", "UTC")
	s.exec(fill)
	s.options.Tables[0].Unchecked = true
	s.alter(func(h contract.History) contract.History { return uncheckable{h} })
	s.night(date("2025-11-02"), func(n night) {
		n.kept(byMonth)
		foreseen, err := taqa.Explain(t.Context(), n.warehouse, joined, taqa.Options{History: n.history, HistoryKey: joined})
		must(t, err)
		if got := n.check(joined); got.NotKept != "there is no snapshot" || foreseen.NotKept != got.NotKept {
			t.Errorf("explain says %q, and the run %q", foreseen.NotKept, got.NotKept)
		}
	})
}
