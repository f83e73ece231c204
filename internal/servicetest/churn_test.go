//go:build linux

package servicetest

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/pilotdb/pilotdb/internal/audit"
	"github.com/pilotdb/pilotdb/internal/pgtest"
	"github.com/pilotdb/pilotdb/taqa"
)

// churn moves a tenth of the table to other pages in each transaction, and leaves every total as it
// was. A sample that mixed two snapshots, or missed the pages added lately, would be off by that tenth.
func churn(ctx context.Context, conn *pgx.Conn) (rounds int, err error) {
	for ; ; rounds++ {
		tenth := fmt.Sprintf("id / 20000 = %d", rounds%10)
		move := "UPDATE sales SET id = id WHERE " + tenth
		if rounds%2 == 1 {
			move = "WITH gone AS (DELETE FROM sales WHERE " + tenth + " RETURNING *) INSERT INTO sales SELECT * FROM gone"
		}
		if rounds%3 == 2 {
			_, err = conn.Exec(ctx, "VACUUM sales")
		}
		if err == nil {
			_, err = conn.Exec(ctx, move)
		}
		if err != nil {
			return rounds, err
		}
	}
}

func TestTheGuaranteeHoldsWhileTheTableChanges(t *testing.T) {
	const (
		queries = 100
		// At 99.9% confidence, five misses in 100 have a chance below one in ten million.
		mostMisses = 4
	)
	s, dsn := newSite(t), pgtest.Database(t)
	pgtest.Exec(t, dsn, `CREATE UNLOGGED TABLE sales WITH (fillfactor = 100, autovacuum_enabled = off) AS
		SELECT id, id % 2 AS region, 50 + (id * 7919) % 101 AS amount, repeat('x', 300) AS note FROM generate_series(0, 199999) id`,
		"VACUUM ANALYZE sales")
	var truth [2][2]float64
	conn := s.connect(dsn)
	for region := range truth {
		s.must(conn.QueryRow(t.Context(), "SELECT sum(amount), count(*) FROM sales WHERE region = $1", region).Scan(&truth[region][0], &truth[region][1]))
	}
	var report strings.Builder
	fmt.Fprintf(&report, `warehouse: {type: postgres, dsn: %q}
error: 5%%
confidence: 99.9%%
min_rows: 1000
max_rate: 60%%
sinks: [{type: csv, path: "out/{query}.csv"}]
queries:
`, dsn)
	for i := range queries {
		fmt.Fprintf(&report, "- {name: q%d, sql: 'SELECT region, sum(amount) AS revenue, count(*) AS orders FROM sales GROUP BY region ORDER BY region'}\n", i)
	}
	s.write("r.yaml", report.String())

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	churned := make(chan int, 1)
	go func() {
		rounds, err := churn(ctx, conn)
		if ctx.Err() == nil {
			t.Errorf("the writer stopped: %v", err)
		}
		churned <- rounds
	}()
	s.start("run", "r.yaml", "--no-memory").exits(0)
	stop()
	rounds := <-churned

	sampled, specMisses, boundMisses := 0, 0, 0
	for _, record := range s.audited(audit.Filter{}) {
		inSpec, inBounds := s.compare(s.rows("out/"+record.Query+".csv"), truth)
		if record.Mode == taqa.Approximate {
			sampled++
		} else if !inBounds {
			t.Errorf("the exact answer to %s is wrong", record.Query)
		}
		if !inSpec {
			specMisses++
		}
		if !inBounds {
			boundMisses++
		}
	}
	t.Logf("%d of %d queries were sampled during %d rewrites of a tenth of the table; %d missed the spec and %d the bounds",
		sampled, queries, rounds, specMisses, boundMisses)
	if sampled < queries/2 || rounds < 3 || specMisses > mostMisses || boundMisses > mostMisses {
		t.Errorf("half must be sampled, during at least 3 rewrites, with at most %d misses", mostMisses)
	}
}

// compare takes rows of a key and then, for each aggregate, its value and its two bounds.
func (s *site) compare(rows [][]string, truth [2][2]float64) (inSpec, inBounds bool) {
	inSpec, inBounds = len(rows) == len(truth), len(rows) == len(truth)
	for region, row := range rows {
		for aggregate, want := range truth[region] {
			var cell [3]float64
			for i := range cell {
				var err error
				cell[i], err = strconv.ParseFloat(row[1+3*aggregate+i], 64)
				s.must(err)
			}
			inSpec = inSpec && math.Abs(cell[0]-want) <= 0.05*want
			inBounds = inBounds && cell[1] <= want && want <= cell[2]
		}
	}
	return inSpec, inBounds
}
