package nights

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/taqa"
)

func date(text string) time.Time {
	at, _ := time.Parse(time.DateOnly, text) // a mistake gives the year 1, and no test passes
	return at
}

// fill adds ten rows to each day of 2025.
const fill = `INSERT INTO events SELECT i, TIMESTAMP '2025-01-01' + i * INTERVAL '144 minutes', 'kind ' || i % 3, i % 7, i % 41, i % 100 / 4.0, i % 17, i % 5 = 0
FROM generate_series(0, 3649) AS s (i)`

const byMonth = "SELECT date_trunc('month', ts) AS month, sum(amount) AS revenue FROM events GROUP BY 1 ORDER BY 1"

func onBoth(t *testing.T, test func(*testing.T, *site)) {
	for name, newSite := range map[string]func(*testing.T) *site{
		"duckdb":   func(t *testing.T) *site { return onDuckDB(t, "timestamp", "UTC") },
		"postgres": func(t *testing.T) *site { return onPostgres(t, "timestamp", "UTC", false) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.exec(fill)
			test(t, s)
		})
	}
}

// expect runs a query for a date, and checks what it built and revised.
func (s *site) expect(day, sql, built, revised string) {
	s.t.Helper()
	s.night(date(day), func(n night) {
		s.t.Helper()
		if kept := n.kept(sql); kept.BuiltDays() != built || kept.RevisedDays() != revised {
			s.t.Errorf("on %s it built %q and revised %q, and should have %q and %q", day, kept.BuiltDays(), kept.RevisedDays(), built, revised)
		}
	})
}

func TestOnlyNewAndChangedSlicesAreRead(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *site) {
		s.options.Queries = []string{byMonth}
		s.expect("2025-11-02", byMonth, "2025-01-01 to 2025-10-29", "")
		s.expect("2025-11-02", byMonth, "", "")
		s.expect("2025-11-05", byMonth, "2025-10-30 to 2025-11-01", "")
		s.exec("UPDATE events SET amount = 1000 WHERE id = 400", "DELETE FROM events WHERE CAST(ts AS date) = '2025-11-01'")
		s.expect("2025-11-06", byMonth, "2025-11-02", "2025-02-01 to 2025-02-28, 2025-11-01")
		s.expect("2025-03-15", byMonth, "", "")
		s.exec("UPDATE events SET amount = amount, kind = 'not in any query'")
		s.expect("2025-11-06", byMonth, "", "")
		s.exec("DELETE FROM events WHERE ts < '2025-02-01'", "INSERT INTO events (ts, amount) VALUES ('2024-11-03', 5), ('infinity', 1), ('1960-01-01', 2)")
		s.expect("2025-11-06", byMonth, "2024-12-01 to 2024-12-31", "2024-11-01 to 2024-11-30, 2025-01-01 to 2025-01-31")
		s.options.Refresh = true
		s.expect("2025-11-06", byMonth, "2024-11-01 to 2025-11-02", "")
	})
}

func TestABackfillLeavesLaterSlices(t *testing.T) {
	const sql = "SELECT kind, count(*) FROM events WHERE ts >= {{date}} - 70 AND ts < {{date}} GROUP BY 1 ORDER BY 1"
	s := onDuckDB(t, "timestamp", "UTC")
	s.exec(fill)
	s.expect("2025-11-20", sql, "2025-09-11 to 2025-11-16", "")
	s.expect("2025-11-03", sql, "2025-08-25 to 2025-09-10", "")
	s.expect("2025-10-20", sql, "2025-08-11 to 2025-08-24, 2025-10-01 to 2025-10-19", "")
	s.expect("2025-11-21", sql, "2025-11-17", "")
}

func TestAnUncheckedTableIsTrusted(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.options.Tables[0].Unchecked = true
		s.expect("2025-11-02", byMonth, "2025-01-01 to 2025-10-29", "")
		s.exec("UPDATE events SET amount = 1000 WHERE ts >= '2025-10-30'")
		s.expect("2025-11-05", byMonth, "2025-10-30 to 2025-11-01", "")
		s.exec("UPDATE events SET amount = 1000 WHERE id = 400")
		s.night(date("2025-11-05"), func(n night) {
			if got, difference := n.compare(byMonth); difference == "" || got.Kept.Checked {
				t.Errorf("the old rows were read: %+v", got.Kept)
			}
		})
		s.options.Refresh = true
		s.expect("2025-11-05", byMonth, "2025-01-01 to 2025-11-01", "")
	})
}

func TestTheseAreKept(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *site) {
		s.exec("CREATE VIEW monthly (m, total) AS SELECT date_trunc('month', ts), sum(amount) FROM events GROUP BY 1",
			"CREATE VIEW renamed (a, b, c) AS SELECT * FROM (SELECT ts, kind, amount FROM events) AS e")
		s.night(date("2025-11-02"), func(n night) {
			for _, sql := range []string{
				"SELECT m, total - lag(total) OVER (ORDER BY m) FROM monthly ORDER BY m",
				"SELECT b, sum(c) FROM renamed WHERE a < {{date}} GROUP BY b ORDER BY b",
				"SELECT DISTINCT kind, flag FROM events ORDER BY 1, 2",
				"SELECT kind, flag, count(*), grouping(flag) FROM events GROUP BY CUBE (kind, flag) ORDER BY 1, 2",
				"SELECT {{date}} AS as_of, kind, count(*) FROM events GROUP BY 1, 2 ORDER BY 2",
				"SELECT count(*), sum(amount), avg(amount), min(kind), stddev(shop), stddev(score) FROM events WHERE kind = 'none'",
				"SELECT kind, count(*) FROM events WHERE kind = 'none' GROUP BY kind",
				"SELECT count(*) FROM events WHERE ts < now() AND ts > current_date - 20000",
				"SELECT extract(year FROM ts), extract(month FROM ts), count(DISTINCT who) FROM events GROUP BY 1, 2 ORDER BY 1, 2",
				"SELECT sum(amount) AS amount FROM events GROUP BY kind HAVING sum(amount) > 0 ORDER BY amount",
				"SELECT nullif(kind, 'kind 0') AS k, CASE WHEN flag THEN '' END AS e, max(ts - TIMESTAMP '2025-01-01') FROM events GROUP BY 1, 2 ORDER BY 1, 2",
				"SELECT label, count(*) FROM events JOIN (VALUES (1, 'a'), (2, 'b')) AS v (shop, label) ON v.shop = events.shop GROUP BY 1 ORDER BY 1",
				"WITH near AS (SELECT shop FROM shops WHERE shop < 3) SELECT count(*) FROM events e WHERE EXISTS (SELECT 1 FROM near WHERE near.shop = e.shop)",
				"SELECT region, n FROM shops LEFT JOIN (SELECT shop, count(*) AS n FROM events GROUP BY 1) AS a USING (shop) ORDER BY 1, 2",
				"WITH RECURSIVE up (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM up WHERE i < 3) SELECT i, (SELECT max(who) FROM events) FROM up ORDER BY 1",
			} {
				n.kept(sql)
			}
		})
	})
}

func TestTheseAreNotKeptAndSayWhy(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.night(date("2025-11-02"), func(n night) {
			for sql, why := range map[string]string{
				"SELECT count(*) FROM shops": "no aggregation of a table that is named",
				"SELECT count(*) FROM events WHERE ts >= {{date}} - 1 AND ts < {{date}}":                    "no whole day",
				"SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY score) FROM events":                     "grouped by a day",
				"SELECT extract(month FROM ts), mode() WITHIN GROUP (ORDER BY id) FROM events GROUP BY 1":   "grouped by a day",
				"SELECT count(*) FILTER (WHERE ts < now()) FROM events":                                     "now()",
				"SELECT count(*) FROM events WHERE flag OR ts < current_date":                               "current_date",
				"SELECT count(*) FILTER (WHERE ts > {{date}} - 7) FROM events":                              "the run's date",
				"SELECT count(*) FROM events WHERE random() < 2":                                            "random()",
				"SELECT count(*) FROM events a JOIN events b ON a.id = b.id + 30":                           "to each other",
				"SELECT count(*) FROM events WHERE who IN (SELECT who FROM events WHERE id > 3640)":         "also reads events",
				"SELECT count(*) FROM shops LEFT JOIN events USING (shop)":                                  "optional side",
				"SELECT count(*) FROM (SELECT * FROM events ORDER BY id LIMIT 50) AS e":                     "LIMIT",
				"SELECT max(n) FROM (SELECT row_number() OVER (ORDER BY id) AS n FROM events) AS e":         "window",
				"SELECT count(*) FROM (SELECT ts FROM events UNION ALL SELECT ts FROM events) AS e":         "UNION",
				"SELECT (SELECT count(*) FROM events e WHERE e.shop = s.shop) FROM shops s ORDER BY s.shop": "query around it",
				"SELECT ARRAY[shop], count(*) FROM events GROUP BY 1 ORDER BY 1":                            "cannot be stored",
				"SELECT kind || chr(31), count(*) FROM events GROUP BY 1 ORDER BY 1":                        "control characters",
				"SELECT count(*) FROM events EXCEPT SELECT 1":                                               "EXCEPT",
				"SELECT id, n, count(*) FROM events, generate_series(1, 2) AS g (n) GROUP BY 1, 2":          "too many groups",
			} {
				got, err := n.run(t.Context(), sql, taqa.Options{History: n.history})
				if err != nil || got.Kept != nil || !strings.Contains(strings.ToLower(got.NotKept), strings.ToLower(why)) {
					t.Errorf("%s\nshould not be kept, because of %q: %+v, %s, %v", sql, why, got.Kept, got.NotKept, err)
				}
			}
		})
	})
}

func TestAMeanOfDecimalsHasTheEnginesLastDigit(t *testing.T) {
	const sql = "SELECT who, avg(amount + 0.07), avg(id) FROM events GROUP BY 1 ORDER BY 1"
	onBoth(t, func(t *testing.T, s *site) {
		s.night(date("2025-11-02"), func(n night) {
			got := n.check(sql)
			want, err := n.run(t.Context(), sql, taqa.Options{})
			if err != nil || got.Kept == nil || !slices.EqualFunc(got.rows, want.rows, slices.Equal) {
				t.Errorf("got %v, want %v, %v", got.rows, want.rows, err)
			}
		})
	})
}

func TestAGroupAcrossPeriodsIsFound(t *testing.T) {
	s := onDuckDB(t, "timestamp", "UTC")
	s.exec(fill, "UPDATE events SET ts = ts - INTERVAL 5 YEAR WHERE id < 900")
	s.night(date("2025-11-02"), func(n night) {
		got := n.check("SELECT greatest(date_trunc('month', ts), DATE '2021-01-01'), count(DISTINCT who) FROM events GROUP BY 1 ORDER BY 1")
		if !strings.Contains(got.NotKept, "two periods") {
			t.Errorf("got %+v", got.Decision)
		}
	})
}

func TestHistoryThatAlwaysChangesIsGivenUpUntilItRests(t *testing.T) {
	s := onDuckDB(t, "timestamp", "UTC")
	s.exec(fill)
	var kept []bool
	for _, changes := range []bool{true, true, true, true, true, false, false} {
		if changes {
			s.exec("UPDATE events SET amount = amount + 1")
		}
		s.night(date("2025-11-02"), func(n night) {
			got := n.check(byMonth)
			kept = append(kept, !strings.Contains(got.NotKept, "does not pay"))
		})
	}
	if want := []bool{true, true, true, false, false, true, true}; !slices.Equal(kept, want) {
		t.Errorf("kept %v, want %v", kept, want)
	}
}

func TestWrongNamesAreErrors(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		for table, words := range map[taqa.IncrementalTable]string{
			{Name: "evnts", Time: "ts"}:    "no table named evnts",
			{Name: "events", Time: "at"}:   "no column named at; its dates and timestamps are ts",
			{Name: "events", Time: "kind"}: "events.kind is not a date or a timestamp",
		} {
			s.options.Tables = []taqa.IncrementalTable{table}
			s.night(date("2025-11-02"), func(n night) {
				if _, err := n.run(t.Context(), byMonth, taqa.Options{History: n.history}); !strings.Contains(fmt.Sprint(err), words) {
					t.Errorf("%v gave %v", table, err)
				}
			})
		}
	})
}

// A table that is empty for a moment, between the check and a later query, must not be remembered as empty.
func TestAChangeThatIsUndoneLeavesNoTrace(t *testing.T) {
	const count = "SELECT count(*) FROM events"
	s := onPostgres(t, "timestamp", "UTC", false)
	s.options.Queries = []string{byMonth, count}
	s.exec(fill)
	s.night(date("2025-11-02"), func(n night) {
		n.kept(byMonth)
		s.exec("DELETE FROM events WHERE id > 0")
		n.kept(count)
	})
	s.exec("DELETE FROM events", fill)
	s.night(date("2025-11-02"), func(n night) { n.kept(count) })
}

func TestChangesThatWriteNoRowAreFound(t *testing.T) {
	const sql = "SELECT mood, note, count(*), min(name) FROM events GROUP BY 1, 2 ORDER BY 1, 2"
	s := onPostgres(t, "timestamp", "UTC", false)
	s.exec(fill, "CREATE TYPE mood AS ENUM ('sad', 'glad')", "ALTER TABLE events ADD mood mood, ADD note text DEFAULT 'a', ADD name text",
		"UPDATE events SET mood = (CASE WHEN flag THEN 'sad' ELSE 'glad' END)::mood, name = CASE WHEN id < 1000 THEN 'a' ELSE 'B' END")
	for _, change := range []string{
		"SELECT", "ALTER TYPE mood RENAME VALUE 'sad' TO 'low'", "ALTER TABLE events DROP note, ADD note text DEFAULT 'b'",
		`ALTER TABLE events ALTER name TYPE text COLLATE "und-x-icu"`,
		"ALTER TABLE events ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON events USING (id % 10 = 0)", "ALTER POLICY p ON events USING (id % 10 = 1)",
	} {
		s.exec(change)
		for range 2 {
			s.night(date("2025-11-02"), func(n night) { n.kept(sql) })
		}
	}
	s.exec("CREATE FUNCTION rate(numeric) RETURNS numeric LANGUAGE sql IMMUTABLE AS 'SELECT $1 * 2'")
	s.night(date("2025-11-02"), func(n night) {
		for sql, why := range map[string]string{"SELECT sum(rate(amount)) FROM events": "rate()", "SELECT count(*) FILTER (WHERE ts < 'today') FROM events": "'today'"} {
			if got := n.check(sql); !strings.Contains(got.NotKept, why) {
				t.Errorf("%s: %+v", sql, got.Decision)
			}
		}
	})
}

func TestAZoneThatRepeatsMidnightIsNotKept(t *testing.T) {
	s := onDuckDB(t, "timestamptz", "America/Havana")
	s.exec(fill)
	s.night(date("2025-12-02"), func(n night) {
		if got := n.check(byMonth); !strings.Contains(got.NotKept, "repeats a midnight") {
			t.Errorf("got %+v", got.Decision)
		}
	})
	for _, s.zone = range []string{"America/Santiago", "Asia/Kathmandu", "Europe/Berlin"} {
		s.night(date("2025-12-02"), func(n night) { n.kept(byMonth) })
	}
}

func TestOneQueryCanBeKeptInPartAndSampledInPart(t *testing.T) {
	const sql = `WITH sold AS (SELECT kind, max(amount) AS largest, sum(amount) AS revenue, stddev(score) AS spread,
percentile_cont(0.3) WITHIN GROUP (ORDER BY who) AS low FROM events GROUP BY kind),
visited AS (SELECT kind, count(*) AS visits, avg(seconds) AS seconds FROM visits GROUP BY kind)
SELECT kind, largest, revenue, spread, low, seconds FROM sold JOIN visited USING (kind) ORDER BY kind`
	onBoth(t, func(t *testing.T, s *site) {
		rows := "1000000"
		if strings.HasSuffix(t.Name(), "duckdb") {
			rows = "8000000"
		}
		s.exec("CREATE TABLE visits AS SELECT 'kind ' || i % 3 AS kind, 10 + i % 7 AS seconds FROM generate_series(0, "+rows+") AS s (i)", "ANALYZE visits")
		s.night(date("2025-11-02"), func(n night) {
			got, err := n.run(t.Context(), sql, taqa.Options{History: n.history, Error: 0.2, MinShare: 0.1, MinRows: 1})
			must(t, err)
			if got.Mode != taqa.Approximate || got.Kept == nil || len(got.Plan.Tables) != 1 || !strings.Contains(got.Plan.Tables[0].Name, "visits") {
				t.Fatalf("got %s (%s), kept %v, not kept %q", got.Mode, got.Detail, got.Kept, got.NotKept)
			}
			want, err := n.run(t.Context(), sql, taqa.Options{})
			must(t, err)
			for i, row := range got.rows {
				if !slices.Equal(got.columns, want.columns) || !slices.EqualFunc(row[:13], want.rows[i][:13], isSame) {
					t.Errorf("the kept figures are %v, and should be %v", row[:13], want.rows[i][:13])
				}
			}
		})
	})
}

// The groups are many enough to have their merged total kept.
func TestTheStateStaysBoundedAndPrivate(t *testing.T) {
	queries := []string{
		"SELECT who, count(*) AS n FROM events WHERE ts < {{date}} GROUP BY 1 ORDER BY n DESC, 1 LIMIT 5",
		"SELECT who, count(*) AS n FROM events WHERE ts >= {{date}} - 200 AND ts < {{date}} GROUP BY 1 ORDER BY n DESC, 1 LIMIT 5",
	}
	s := onDuckDB(t, "timestamp", "UTC")
	s.options.Queries = queries
	s.exec("INSERT INTO events (ts, who) SELECT TIMESTAMP '2025-01-01' + i * INTERVAL 10 MINUTE, hash(i) % 2500 FROM range(52000) AS s (i)")
	for day := date("2025-08-25"); day.Before(date("2025-11-10")); day = day.AddDate(0, 0, 5) {
		s.night(day, func(n night) {
			for _, sql := range queries {
				n.kept(sql)
			}
		})
	}
	// The table has two files. Each query has two, its total and four days of November. One has ten months, and the
	// other six and nine days.
	const want = 2 + 2*(2+1+4) + 10 + 6 + 9
	names := filesIn(s.options.Folder)
	if len(names) != want {
		t.Errorf("the state has %d files, and should have %d: %v", len(names), want, names)
	}
	for _, name := range names {
		if info, err := os.Stat(s.options.Folder + name); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is open to others: %v", name, err)
		}
	}
}
