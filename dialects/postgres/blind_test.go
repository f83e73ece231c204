package postgres

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/searchtest"
)

// In these, @ stands for a table's name. The table is too large for Profile to read, and autovacuum leaves it alone.
const (
	plainTable = "CREATE TABLE @ (k int, x float8) WITH (autovacuum_enabled = off); GRANT SELECT ON @ TO analyst; "
	fill       = "INSERT INTO @ SELECT i % 2, i % 90 FROM generate_series(1, 30000) i; "
	twoLeaves  = `CREATE TABLE @ (k int, x float8) PARTITION BY LIST (k); GRANT SELECT ON @ TO analyst;
		CREATE TABLE @_0 PARTITION OF @ FOR VALUES IN (0) WITH (autovacuum_enabled = off);
		CREATE TABLE @_1 PARTITION OF @ FOR VALUES IN (1) WITH (autovacuum_enabled = off); ` + fill
	thirdLeaf = "CREATE TABLE @_2 PARTITION OF @ FOR VALUES IN (2) WITH (autovacuum_enabled = off); "
	fewRows   = "INSERT INTO @ SELECT 2, CASE WHEN i = 7 THEN 1e9 ELSE 5 END FROM generate_series(1, 1000) i; "
	manyRows  = "INSERT INTO @ SELECT 2, i % 90 FROM generate_series(1, 30000) i; "
	granted   = "GRANT SELECT ON @_0, @_1, @_2 TO analyst; "
	secured   = "ALTER TABLE @ ENABLE ROW LEVEL SECURITY; CREATE POLICY everything ON @ USING (true); "
)

func TestBlindColumns(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, "CREATE ROLE analyst LOGIN")
	w := open(t, strings.Replace(dsn, "postgres@", "analyst@", 1))
	for table, c := range map[string]struct {
		// advice is how Blind ends. If hasTail is set, a tail must read the value 1e9 and only Profile is blind.
		setup, advice string
		hasTail       bool
	}{
		"analysed":    {setup: plainTable + fill + "ANALYZE @"},
		"only_nulls":  {setup: plainTable + fill + "UPDATE @ SET x = NULL; ANALYZE @"},
		"indexed":     {setup: plainTable + fill + "CREATE INDEX ON @ (x)"},
		"never":       {setup: plainTable + fill, advice: "has no statistics; run ANALYZE public.@"},
		"while_empty": {setup: plainTable + "ANALYZE @; " + fill, advice: "has no statistics; run ANALYZE public.@"},
		"reloaded":    {setup: plainTable + fill + "ANALYZE @; COMMIT; TRUNCATE @; " + fill, advice: "were loaded; run ANALYZE public.@"},
		"outgrown":    {setup: plainTable + fewRows + "ANALYZE @; " + fill, advice: "were loaded; run ANALYZE public.@"},
		"new_column":  {setup: plainTable + fill + "ALTER TABLE @ DROP x; ANALYZE @; ALTER TABLE @ ADD x int DEFAULT 1", advice: "run ANALYZE public.@"},
		"no_target": {
			setup:  plainTable + fill + "ALTER TABLE @ ALTER x SET STATISTICS 0; ANALYZE @",
			advice: `run ALTER TABLE public.@ ALTER "x" SET STATISTICS -1, and then ANALYZE public.@`,
		},
		"secured": {setup: plainTable + fill + secured + "ANALYZE @", advice: "use a role with BYPASSRLS"},
		"hidden": {
			setup:  twoLeaves + "ANALYZE @_0, @_1",
			advice: `run GRANT SELECT ON public.@_0, public.@_1 TO analyst, or ANALYZE "public"."@" after each load`,
		},
		"by_parent":     {setup: twoLeaves + "ANALYZE @"},
		"by_leaves":     {setup: twoLeaves + thirdLeaf + granted + "ANALYZE @_0, @_1"},
		"hidden_new":    {setup: twoLeaves + "ANALYZE @; " + thirdLeaf + fewRows, advice: "after each load"},
		"parent_behind": {setup: twoLeaves + "ANALYZE @; " + thirdLeaf + manyRows + "ANALYZE @_2", advice: "after each load"},
		"newer_leaf": { // an index build counts the rows, as autovacuum would
			setup:  twoLeaves + "ANALYZE @; " + thirdLeaf + fewRows + "CREATE INDEX ON @_2 (k)",
			advice: `GRANT SELECT ON public.@_2 TO analyst, or ANALYZE "public"."@" after each load`,
		},
		"large_new": {setup: twoLeaves + "ANALYZE @; " + thirdLeaf + granted + manyRows, advice: "run ANALYZE public.@_2"},
		"small_new": {setup: twoLeaves + "ANALYZE @; " + thirdLeaf + granted + fewRows, advice: "run ANALYZE public.@_2", hasTail: true},
		"indexed_new": {
			setup:  twoLeaves + "ANALYZE @; " + thirdLeaf + granted + manyRows + fewRows + "CREATE INDEX ON @_2 (x)",
			advice: "run ANALYZE public.@_2", hasTail: true,
		},
	} {
		t.Run(table, func(t *testing.T) {
			pgtest.Exec(t, dsn, strings.ReplaceAll(c.setup, "@", table))
			s, p := searchtest.Plan(t, w, table)
			columns := []sqltree.Name{{"x"}}
			for _, mayScan := range []bool{false, true} {
				expect := func(extent contract.Extent, isBlind bool) {
					t.Helper()
					if (extent.Blind != "") != isBlind || isBlind && !strings.HasSuffix(extent.Blind, strings.ReplaceAll(c.advice, "@", table)) {
						t.Errorf("with mayScan %v, blind is %q", mayScan, extent.Blind)
					}
				}
				profile, err := p.Profile(t.Context(), &contract.Table{Name: sqltree.Name{"public", table}}, contract.Questions{Columns: columns, MayScan: mayScan})
				if err != nil {
					t.Fatal(err)
				}
				expect(profile.Extents[0], c.advice != "" && !mayScan)
				extents, err := p.Outliers(t.Context(), 0, columns, mayScan)
				if err != nil {
					t.Fatal(err)
				}
				expect(extents[0], c.advice != "" && !mayScan && !c.hasTail)
				if !c.hasTail || mayScan {
					continue
				}
				above := extents[0].Above.Tail
				if above == nil || extents[0].Below.Tail == nil || fmt.Sprint(above.Leaves) != "[public."+table+"_2]" {
					t.Fatalf("%+v", extents[0])
				}
				rows, err := s.(*session).ask(t.Context(), "SELECT sum(x) FROM "+table+"_2 WHERE "+above.Condition)
				if err != nil || rows[0][0].Float != 1e9 {
					t.Errorf("%s has %v, %v", above.Condition, rows, err)
				}
			}
		})
	}
}

func TestBlindShards(t *testing.T) {
	l := heap("public", "events", 20)
	l.shards = []int64{102008, 102009}
	table := scanned{name: l.name, leaves: []leaf{l}}
	shell := statistics{leaf: l, standing: standing{name: l.name, Label: "public.events"}}
	shard := func(number int, pages float64, analysed bool) statistics {
		one := statistics{standing: standing{name: sqltree.Name{"public", fmt.Sprint("events_", number)}, Pages: pages}}
		if analysed {
			one.rows, one.Analysed, one.Shown = 100*pages, pages, true
		}
		return one
	}
	const advice = "has no statistics; run ANALYZE public.events"
	for name, c := range map[string]struct {
		second []statistics
		want   string
	}{
		"analysed":          {[]statistics{shard(102009, 10, true)}, ""},
		"empty":             {[]statistics{shard(102009, 0, false)}, ""},
		"one copy analysed": {[]statistics{shard(102009, 10, true), shard(102009, 10, false)}, ""},
		"not analysed":      {[]statistics{shard(102009, 10, false)}, advice},
		"no answer":         {nil, advice},
	} {
		all := append([]statistics{shell, shard(102008, 10, true)}, c.second...)
		if got := table.advice(rangedColumn{column: "x"}, table.blindParts(all)); got != c.want {
			t.Errorf("%s: %q", name, got)
		}
	}
}
