package nights

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa"
)

var seed = flag.Uint64("seed", 1, "seeds the generated queries and nights")

var (
	// The nights pass the end of summer time in New York, and the end of a year.
	firstDay   = time.Date(2025, 7, 1, 0, 0, 0, 0, time.UTC)
	firstNight = time.Date(2025, 10, 22, 0, 0, 0, 0, time.UTC)
)

var sites = []struct {
	name    string
	queries int
	make    func(*testing.T) *site
}{
	{"duckdb", 12, func(t *testing.T) *site { return onDuckDB(t, "timestamp", "UTC") }},
	{"duckdb in a zone", 8, func(t *testing.T) *site { return onDuckDB(t, "timestamptz", "America/New_York") }},
	{"parquet", 6, func(t *testing.T) *site {
		return onFiles(t, "timestamp_ns", "parquet", "*, coalesce(month(ts), 0) AS part", "part")
	}},
	{"parquet by a Hive key", 2, func(t *testing.T) *site {
		return onFiles(t, "date", "parquet", "* REPLACE (ts - CAST(dayofweek(ts) AS INTEGER) AS ts)", "ts")
	}},
	{"csv", 4, func(t *testing.T) *site {
		return onFiles(t, "timestamp", "csv", "*, coalesce(quarter(ts), 0) AS part", "part")
	}},
	{"postgres", 12, func(t *testing.T) *site { return onPostgres(t, "timestamptz", "America/New_York", false) }},
	{"postgres in partitions, pooled", 10, func(t *testing.T) *site {
		return onPostgres(t, "timestamp", "UTC", true,
			"CREATE TABLE summer PARTITION OF events FOR VALUES FROM ('2025-07-01') TO ('2025-09-15')",
			"CREATE TABLE autumn PARTITION OF events FOR VALUES FROM ('2025-09-15') TO ('2025-12-01')",
			"CREATE TABLE others PARTITION OF events DEFAULT")
	}},
	{"postgres by date, with a scan for each stretch", 6, func(t *testing.T) *site {
		s := onPostgres(t, "date", "Asia/Kolkata", false)
		// With such costs, several scans look no dearer than one.
		s.exec("DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET cpu_operator_cost = 0.1', current_database()); END $$")
		return s
	}},
}

// tally is how a sequence of nights went.
type tally struct {
	answers, kept, revised int
	wrong                  []string
}

// play takes generated queries through a night for each kind of change, in a seeded order, and a last one.
func play(s *site, stream uint64, count int) (sum tally) {
	g := &generator{Rand: rand.New(rand.NewPCG(*seed, stream))}
	statements := []string{g.rows(300, firstDay, firstNight)}
	if s.hasViews {
		statements = append(statements, g.view())
	}
	var queries []string
	for range count {
		queries = append(queries, g.query(s.hasViews))
	}
	s.options.Queries = queries
	today := firstNight
	for _, kind := range append(g.Perm(kindsOfChange), 0) {
		s.exec(statements...)
		at := today
		switch g.IntN(8) {
		case 0: // a backfill
			at = today.AddDate(0, 0, -g.IntN(25))
		case 1:
			s.killedRun(g, today, queries)
		case 2:
			s.damageState(g)
		}
		// The clock may have been set back or forward.
		s.options.Now = today.AddDate(0, 0, []int{0, 0, 0, -20, 400}[g.IntN(5)])
		s.night(at, func(n night) { sum.add(n, queries) })
		next := today.AddDate(0, 0, []int{1, 1, 2, 9, 25}[g.IntN(5)])
		statements = append(g.change(kind, firstDay, today, s.hasViews), g.rows(3*int(next.Sub(today).Hours()/24), today, next))
		today = next
	}
	return sum
}

func (sum *tally) add(n night, queries []string) {
	for _, sql := range queries {
		got, difference := n.compare(sql)
		sum.answers++
		if difference != "" {
			sum.wrong = append(sum.wrong, fmt.Sprintf("on %s, %s\n%s", n.date, sql, difference))
		}
		if got.Reason != taqa.Incremental {
			n.t.Logf("on %s, %s\nis not kept: %s", n.date, sql, got.NotKept)
			continue
		}
		sum.kept++
		if got.Kept.Revised != nil {
			sum.revised++
		}
	}
}

// dying is a warehouse whose run ends at a statement, with no chance to store anything more.
type dying struct {
	dialects.Warehouse
	left *int
	kill func()
}

func (d dying) Begin(ctx context.Context, record func(string)) (dialects.Session, error) {
	return d.Warehouse.Begin(ctx, func(sql string) {
		record(sql)
		*d.left--
		if *d.left == 0 {
			d.kill()
		}
	})
}

func (s *site) killedRun(g *generator, at time.Time, queries []string) {
	ctx, kill := context.WithCancel(s.t.Context())
	defer kill()
	s.night(at, func(n night) {
		n.warehouse = dying{n.warehouse, new(1 + g.IntN(5*len(queries))), kill}
		for _, sql := range queries {
			if _, err := n.run(ctx, sql, taqa.Options{History: n.history}); err != nil {
				return
			}
		}
	})
}

// damageState leaves what a kill, a loss of power or a later release might.
func (s *site) damageState(g *generator) {
	for _, name := range filesIn(s.options.Folder) {
		path := s.options.Folder + name
		data, err := os.ReadFile(path)
		must(s.t, err)
		switch g.IntN(16) {
		case 0:
			must(s.t, os.Remove(path))
		case 1:
			must(s.t, os.WriteFile(path, data[:g.IntN(len(data)+1)], 0o600))
		case 2:
			if len(data) > 0 {
				data[g.IntN(len(data))]++
			}
			must(s.t, os.WriteFile(path, data, 0o600))
		}
	}
}

func TestEveryNightGivesTheExactAnswer(t *testing.T) {
	for i, c := range sites {
		t.Run(c.name, func(t *testing.T) {
			sum := play(c.make(t), uint64(i), c.queries)
			for _, wrong := range sum.wrong {
				t.Error(wrong)
			}
			if 4*sum.kept < 3*sum.answers || sum.revised == 0 {
				t.Errorf("of %d answers only %d were kept, and %d revised", sum.answers, sum.kept, sum.revised)
			}
		})
	}
}

// countsOnly has the planted fault: its check counts a day's rows, and does not hash them.
type countsOnly struct{ contract.History }

func (h countsOnly) Fingerprints(ctx context.Context, check contract.Check) (contract.Stamped, error) {
	check.Columns = nil
	return h.History.Fingerprints(ctx, check)
}

func TestAFaultInTheCheckIsCaught(t *testing.T) {
	s := onDuckDB(t, "timestamp", "UTC")
	s.alter(func(h contract.History) contract.History { return countsOnly{h} })
	if sum := play(s, 0, 6); sum.wrong == nil {
		t.Errorf("all %d answers were right, although updates were not found", sum.answers)
	}
}
