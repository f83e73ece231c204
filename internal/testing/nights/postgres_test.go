package nights

import (
	"strings"
	"testing"
)

// ran counts the statements behind an answer that read rows and contain some text.
func (r result) ran(text string) (count int) {
	for _, statement := range r.Statements {
		if strings.Contains(statement.SQL, text) && !strings.HasPrefix(statement.SQL, "EXPLAIN") {
			count++
		}
	}
	return count
}

func TestFreshRowsTakeSeveralScansOnlyWithAnIndex(t *testing.T) {
	s := onPostgres(t, "timestamp", "UTC", false)
	s.exec(fill, "INSERT INTO events (ts, amount) VALUES (NULL, 1), ('1960-01-01', 2), ('2025-10-30', 4)", "ANALYZE events")
	for unions, day := range []string{"2025-11-02", "2025-11-03"} {
		s.night(date(day), func(n night) {
			if got := n.check(byMonth); got.Kept == nil || got.ran(`UNION ALL SELECT * FROM "public"."events"`) != unions {
				t.Errorf("on %s it should have %d statements with a scan for each stretch, and kept %+v", day, unions, got.Kept)
			}
		})
		s.exec("CREATE INDEX IF NOT EXISTS by_time ON events (ts)")
	}
}

func TestOldDaysAreCheckedAtOnceWhileTheyRest(t *testing.T) {
	const atOnce, byDay = "SELECT count(*), sum(hash_array", "xmin])), 0,"
	s := onPostgres(t, "timestamp", "UTC", false)
	s.exec(fill)
	day := date("2025-11-02")
	for _, c := range []struct {
		change, revised string
		atOnce, byDay   int
	}{
		{"SELECT", "", 0, 0},
		{"UPDATE events SET amount = 7 WHERE ts >= '2025-10-30'", "", 1, 0},
		{"UPDATE events SET ts = ts + INTERVAL '1 month' WHERE id = 5", "2025-01-01 to 2025-02-28", 1, 1},
		{"SELECT", "", 0, 1},
		// All of the first day goes, and as many rows come before it.
		{"UPDATE events SET ts = ts - INTERVAL '1 day' WHERE ts < '2025-01-02'", "2024-12-01 to 2025-01-31", 1, 1},
		{"SELECT", "", 0, 1},
		// The last day that was checked goes, while the next, from the same transaction, has as many rows.
		{"DELETE FROM events WHERE CAST(ts AS date) = '2025-11-03'", "2025-11-03", 1, 1},
		{"SELECT", "", 1, 0},
		{"ALTER TABLE events ADD note text", "", 0, 0},
	} {
		s.exec(c.change)
		s.night(day, func(n night) {
			got := n.check(byMonth)
			if got.Kept == nil || got.Kept.RevisedDays() != c.revised || got.ran(atOnce) != c.atOnce || got.ran(byDay) != c.byDay {
				t.Errorf("after %s, %d checks at once and %d by day found %+v", c.change, got.ran(atOnce), got.ran(byDay), got.Kept)
			}
		})
		day = day.AddDate(0, 0, 1)
	}
}

// One transaction wrote the rows of the partition that comes and as many that go, so only their places differ.
func TestRowsThatComeWithAPartitionAreFound(t *testing.T) {
	s := onPostgres(t, "timestamp", "UTC", false, "CREATE TABLE this_year PARTITION OF events FOR VALUES FROM ('2025-01-01') TO ('2026-01-01')")
	s.exec("CREATE TABLE spare (LIKE events)", fill+"; INSERT INTO spare (ts, amount) VALUES ('2024-12-05', 1)")
	s.expect("2025-11-02", byMonth, "2025-01-01 to 2025-10-29", "")
	s.exec("DELETE FROM events WHERE id = 400", "ALTER TABLE events ATTACH PARTITION spare FOR VALUES FROM ('2024-01-01') TO ('2025-01-01')")
	s.expect("2025-11-02", byMonth, "", "2024-12-01 to 2024-12-31, 2025-02-01 to 2025-02-28")
}

// The second query must build March and two new days, of which the last has changed since the check, and changes back.
func TestEveryStretchThatIsBuiltIsVouchedFor(t *testing.T) {
	const total = "SELECT sum(amount) FROM events"
	s := onPostgres(t, "timestamp", "UTC", false)
	s.options.Queries = []string{byMonth, total}
	s.exec(fill)
	s.night(date("2025-11-05"), func(n night) { n.kept(total) })
	s.exec("UPDATE events SET amount = 9 WHERE id = 700")
	s.night(date("2025-11-07"), func(n night) {
		n.kept(byMonth)
		s.exec("UPDATE events SET amount = amount + 1 WHERE CAST(ts AS date) = '2025-11-03'")
		n.kept(total)
	})
	s.exec("UPDATE events SET amount = amount - 1 WHERE CAST(ts AS date) = '2025-11-03'")
	s.night(date("2025-11-07"), func(n night) { n.kept(total) })
}

// A run for a later date settles more days between two queries of a backfill. The rows of those days then go.
func TestDaysThatAnotherRunSettlesAreChecked(t *testing.T) {
	const total = "SELECT sum(amount) FROM events"
	s := onPostgres(t, "timestamp", "UTC", false)
	s.options.Queries = []string{byMonth, total}
	s.exec(fill)
	s.night(date("2025-11-05"), func(n night) {
		n.kept(byMonth)
		s.night(date("2025-11-07"), func(later night) { later.kept(byMonth) })
		n.kept(total)
	})
	s.exec("DELETE FROM events WHERE CAST(ts AS date) = '2025-11-03'")
	s.night(date("2025-11-07"), func(n night) { n.kept(total) })
}
