package nights

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestDuckDBsOwnSyntax(t *testing.T) {
	s := onDuckDB(t, "timestamp", "UTC")
	shops := filepath.Join(t.TempDir(), "shops.parquet")
	s.exec(fill, "CREATE TYPE mood AS ENUM ('sad', 'glad')", "ALTER TABLE events ADD mood mood", "ALTER TABLE events ADD place STRUCT(city VARCHAR)",
		"UPDATE events SET mood = if(flag, 'sad', 'glad'), place = {city: 'c' || shop}, score = if(id = 7, 'nan', score)",
		"CREATE TABLE names (shop INTEGER, name VARCHAR COLLATE nocase)", "INSERT INTO names VALUES (1, 'a'), (2, 'A')",
		"CREATE MACRO twice(x) AS 2 * x", "CREATE MACRO total(x) AS sum(x)", "COPY shops TO '"+shops+"'")
	kept := []string{
		"SELECT kind, 1 AS one, sum(amount), count_if(flag) FROM events GROUP BY ALL ORDER BY ALL",
		"SELECT 1 AS one, count(*) FROM events WHERE kind = 'none' GROUP BY ALL",
		"SELECT kind, shop, sum(amount) AS a, a / count(*) AS b FROM events GROUP BY 1, 2 HAVING a > 0 QUALIFY rank() OVER (PARTITION BY kind ORDER BY b DESC) < 3 ORDER BY 1, 2",
		"SELECT ts::DATE AS day, median(amount), arg_max(kind, id) FROM events WHERE day >= {{date}} - 40 GROUP BY day ORDER BY day",
		"SELECT strftime(ts, '%Y-%m') AS month, count(DISTINCT who) FROM events WHERE year(ts) >= 2025 GROUP BY month ORDER BY month",
		"SELECT mood, place.city, max(mood), max(score), sum(score), sum(who::HUGEINT) FROM main.events GROUP BY 1, 2 ORDER BY 1, 2",
		"SELECT md5(kind)::UUID AS u, ts::TIME AS t, score::FLOAT / 3 AS f, count(*) FROM events GROUP BY ALL ORDER BY ALL",
		"SELECT count(*) FROM (SELECT * EXCLUDE (id) RENAME (ts AS at_time) FROM events) WHERE at_time < {{date}}",
		"SELECT sum(x) FROM (SELECT * REPLACE (ts + INTERVAL 9 DAY AS ts), amount AS x FROM events) WHERE ts < DATE '2025-06-01'",
		"SELECT region, sum(amount) FROM events JOIN '" + shops + "' s ON s.shop = events.shop GROUP BY 1 ORDER BY 1",
		"SELECT count(*) FROM events JOIN names USING (shop) WHERE name = 'a'",
		"SELECT count(*) FROM events ANTI JOIN shops USING (shop)",
		"SELECT shop, count(*) FROM shops RIGHT JOIN events USING (shop) GROUP BY shop ORDER BY 1",
		"WITH events AS (SELECT * FROM main.events WHERE flag) SELECT count(*) FROM events",
	}
	others := []string{
		`SELECT "sum(amount)" FROM (SELECT sum(amount) FROM events)`,
		"SELECT lower(name), n FROM (SELECT name, count(*) AS n FROM events JOIN names USING (shop) GROUP BY 1) ORDER BY 1",
		"SELECT sum(twice(amount)) FROM events",
		"SELECT shop, total(shop), count(*) FROM events GROUP BY 1 ORDER BY 1",
		"SELECT max(COLUMNS('who|shop')) FROM events",
		"SELECT ts::DATE, first(id) FROM (FROM events ORDER BY id DESC) GROUP BY 1 ORDER BY 1",
		"SELECT max(rowid) FROM events",
		"SELECT count(DISTINCT e) FROM events e",
		"SELECT upper(kind) AS kind, count(*) FROM events GROUP BY kind HAVING kind = 'kind 1'",
		"SELECT count(*) FROM events e ASOF JOIN shops s ON e.shop >= s.shop",
		"SELECT * EXCLUDE (n) FROM (SELECT kind, count(*) AS n FROM events GROUP BY 1) ORDER BY 1",
		"SELECT count(*) FROM events WHERE current_user <> kind",
	}
	s.options.Queries = slices.Concat(kept, others)
	for _, day := range []string{"2025-10-30", "2025-11-05"} {
		s.night(date(day), func(n night) {
			for _, sql := range kept {
				n.kept(sql)
			}
			for _, sql := range others {
				if got := n.check(sql); got.Kept != nil || got.NotKept == "" {
					t.Errorf("%s\nwas kept", sql)
				}
			}
		})
		s.exec("ALTER TABLE names ALTER name TYPE VARCHAR COLLATE noaccent", "UPDATE events SET place = {city: 'moved'}, mood = 'sad' WHERE id = 99", "COPY (FROM shops LIMIT 3) TO '"+shops+"'")
	}
}

func TestAViewCanBeTheIncrementalTable(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *site) {
		const sql = `SELECT kind, count(*) FROM more."All Events" GROUP BY 1 ORDER BY 1`
		s.exec("CREATE SCHEMA more", `CREATE VIEW more."All Events" AS SELECT ts AS "At", kind FROM events UNION ALL SELECT ts, 'flag' FROM events WHERE flag`)
		if strings.HasSuffix(s.t.Name(), "postgres") {
			s.exec("GRANT USAGE ON SCHEMA more TO PUBLIC")
		}
		s.options.Tables[0].Name, s.options.Tables[0].Time = "more.All Events", "at"
		s.expect("2025-11-02", sql, "2025-01-01 to 2025-10-29", "")
		s.exec("UPDATE events SET flag = true WHERE id = 401")
		s.expect("2025-11-02", sql, "", "2025-02-01 to 2025-02-28")
	})
}

// The files are large enough, and the queries many enough, for the table to be copied to Parquet.
func TestCSVThatIsCopiedIsCheckedByItsOwnFiles(t *testing.T) {
	s, lake := newSite(t, "UTC"), t.TempDir()
	write := func(name, amount string) {
		ducktest.Exec(t, "", "COPY (SELECT TIMESTAMP '2025-"+name+"-01' + i * INTERVAL 1 MINUTE AS ts, "+amount+" AS amount FROM range(40000) s (i)) TO '"+lake+"/"+name+".csv'")
	}
	s.open = func() (dialects.Warehouse, error) {
		return duckdb.OpenFiles(t.Context(), ":memory:", duckdb.Files{Tables: map[string]string{"events": lake}})
	}
	s.options.Queries = []string{byMonth, byMonth, byMonth, byMonth}
	write("03", "123456")
	s.expect("2025-06-04", byMonth, "2025-03-01 to 2025-05-31", "")
	write("04", "1")
	s.expect("2025-06-04", byMonth, "", "2025-04-01 to 2025-04-30")
	write("03", "654321")
	s.night(date("2025-06-04"), func(n night) {
		got := n.check(byMonth)
		isCopied := false
		for _, statement := range got.Statements {
			isCopied = isCopied || strings.HasPrefix(statement.SQL, "COPY")
		}
		if !isCopied || got.Reason != taqa.Incremental || got.Kept.RevisedDays() != "2025-03-01 to 2025-03-31" {
			t.Errorf("copied %v, kept %+v, not kept %q", isCopied, got.Kept, got.NotKept)
		}
	})
}
