package sqlserver

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pilotdb/pilotdb/internal/contract"
)

const (
	// pageCost is what the optimiser charges for one page of a scan.
	pageCost = 1.0 / 1350

	// location is a row's place: four bytes of page number, two of file and two of slot. Microsoft does
	// not document it, so checkPages tests it.
	location = "%%physloc%%"
	pageUnit = "CAST(SUBSTRING(" + location + ", 1, 6) AS bigint)"
)

type plan struct {
	session *session
	cost    float64
	tables  []scanned
}

type scanned struct {
	contract.Scan
	// name is quoted.
	name  string
	table *contract.Table
}

func (s *session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	exact, err := s.showplan(ctx, sql)
	if err != nil {
		return nil, err
	}
	p := &plan{session: s, cost: exact.cost}
	for _, table := range tables {
		name := table.Name.SQL(quote)
		scan := contract.Scan{Rows: s.sizes[name].rows, Blocks: s.sizes[name].pages, Seek: len(exact.scans[name]) == 0}
		// The server masks whatever is computed from a masked column, a group's rank included.
		if s.masked != "" {
			scan.Obstacle = "is in a query that reads " + s.masked + ", which has masked columns; grant UNMASK"
		}
		p.tables = append(p.tables, scanned{Scan: scan, name: name, table: table})
	}
	return p, nil
}

func (p *plan) Cost() float64                { return p.cost }
func (p *plan) Scan(table int) contract.Scan { return p.tables[table].Scan }

func (p *plan) Sharer(int) contract.Sharer { return nil }

func (p *plan) QueryCost(ctx context.Context, sql string) (float64, error) {
	return p.SampleCost(ctx, contract.Plain(sql), nil)
}

// SampleCost charges a sampled scan for the pages drawn. The documentation says that only those are
// read, but not that the plan's cost allows for it.
func (p *plan) SampleCost(ctx context.Context, statement contract.Statement, rates []float64) (float64, error) {
	sampled, err := p.session.showplan(ctx, statement.SQL())
	if err != nil {
		return 0, err
	}
	cost := sampled.cost
	// A draw of single rows reads every page.
	byRow := slices.ContainsFunc(statement.Draws, func(draw contract.Draw) bool {
		_, pooled := draw.Design.(contract.Pooled)
		return pooled
	})
	for i, rate := range rates {
		if t := p.tables[i]; rate < 1 && !byRow && len(sampled.scans[t.name]) > 0 {
			cost -= max(0, slices.Min(sampled.scans[t.name])-rate*t.Blocks*pageCost)
		}
	}
	return cost, nil
}

// Draw gives no size, since the catalog's counts are documented as approximate.
func (p *plan) Draw(ctx context.Context, table int, request contract.Request) (contract.Draw, error) {
	t := p.tables[table]
	if err := p.session.checkPages(ctx, t, request.Rand); err != nil {
		return contract.Draw{}, err
	}
	if request.Method == contract.SingleRows {
		return drawRows(t.name, request), nil
	}
	return drawPages(t.name, request), nil
}

// drawPages picks the seed that the server would otherwise pick. A plan may scan a table more than
// once, on the inner side of a loop, and only REPEATABLE promises the same pages each time.
func drawPages(table string, request contract.Request) contract.Draw {
	sample := ""
	if request.Strata.Share() < 1 {
		sample = fmt.Sprintf(" TABLESAMPLE SYSTEM (%s PERCENT) REPEATABLE (%d)",
			strconv.FormatFloat(100*request.Strata.Share(), 'e', 14, 64), 1+request.Rand.Int32N(math.MaxInt32))
	}
	return contract.Draw{
		Design: contract.Independent{Rate: request.Strata.Share()},
		Source: contract.Source{From: "(SELECT " + request.SelectList(quote, pageUnit) + " FROM " + table + sample + ")"},
	}
}

// drawRows hashes each row's place with a salt. NEWID would not do: the optimiser may call it once for
// each row of a join.
func drawRows(table string, request contract.Request) contract.Draw {
	const hashes = 1 << 32
	hash := func() string {
		return fmt.Sprintf("CAST(SUBSTRING(HASHBYTES('SHA2_256', %s + 0x%016X), 1, 4) AS bigint)", location, request.Rand.Uint64())
	}
	kept := math.Ceil(request.Strata.Share() * hashes)
	const pools = 1024
	pool := hash() + " % " + strconv.Itoa(pools)
	return contract.Draw{
		Design: contract.Pooled{Rate: kept / hashes, Pools: pools},
		Source: contract.Source{From: fmt.Sprintf("(SELECT %s FROM %s WHERE %s < %.0f)", request.SelectList(quote, pool), table, hash(), kept)},
	}
}
