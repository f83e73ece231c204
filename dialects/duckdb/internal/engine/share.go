package engine

import (
	"context"
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// What a pass costs, in values read. They are ratios of times in the benchmarks.
const (
	// hashCost is that of one salted hash with the tests for tails, and keptValueCost that of writing a value to a temporary table.
	hashCost, keptValueCost = 2.5, 15
	// pooledRowCost is what it adds to total a drawn row whose neighbours are in other units.
	pooledRowCost = 20
)

// Sharer keeps a pass's rows in a temporary table, which DuckDB allows beside a read-only file.
func (p *Plan) Sharer(table int) contract.Sharer { return p.SharerThrough(table, p.session) }

// Sampler runs statements.
type Sampler interface {
	Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error)
}

// SharerThrough is [Plan.Sharer] for a table that a session above the engine's must read.
func (p *Plan) SharerThrough(table int, sampler Sampler) contract.Sharer {
	return sharer{p, sampler, p.tables[table]}
}

type sharer struct {
	plan    *Plan
	sampler Sampler
	table   Scanned
}

func (s sharer) PassCost(_ context.Context, pass contract.Pass) (float64, error) {
	rows, columns, hashes := s.table.Rows, float64(len(pass.Columns())), float64(len(pass.Hashes()))
	scanned := rows
	if len(pass.Filters()) == 1 { // zone maps serve one filter, and not a choice of them
		scanned = min(rows, s.table.Selected)
	}
	cost := scanned * (s.table.ValueCost*(1+columns) + hashCost*hashes)
	if readers := float64(len(pass.Statements)); readers > 1 {
		cost += statementCost + pass.Kept(rows)*(keptValueCost*(columns+hashes)+readers)
	}
	return cost, nil
}

func (s sharer) Scale(statement contract.Statement) float64 { return s.plan.scale(statement) }

func (s sharer) Share(ctx context.Context, pass contract.Pass) (contract.SharedScan, error) {
	scan := pass.Scan(nil, nil)
	create := contract.Statement{Draws: scan.Draws, Print: func(sources []contract.Source) string {
		return keeping(contract.PassName, scan.Print(sources), contract.HashName(0))
	}}
	rows, err := s.sampler.Sample(ctx, create)
	if err != nil {
		return nil, err
	}
	return sharedScan{s, pass}, rows.Close()
}

// keeping prints the statement that keeps a query's rows in a temporary table. number is one of its columns, an
// integer. The join on it drops no row. It frees DuckDB from keeping their order, so that it inserts in parallel.
func keeping(table, query, number string) string {
	return fmt.Sprintf("CREATE OR REPLACE TEMP TABLE %s AS FROM (%s) SEMI JOIN (VALUES (0), (1)) AS bits(%[3]sbit) ON coalesce(%[4]s, 0) & 1 = %[3]sbit",
		table, query, sqltree.Prefix, number)
}

type sharedScan struct {
	sharer
	pass contract.Pass
}

func (s sharedScan) Sample(ctx context.Context, statement int) (rowset.Rows, error) {
	return s.sampler.Sample(ctx, s.pass.Reading(statement))
}

// FoundTails is false, since zone maps have shown them all.
func (s sharedScan) FoundTails() bool { return false }

func (s sharedScan) Close(ctx context.Context) error {
	return s.plan.session.ExecUnrecorded(ctx, "DROP TABLE temp."+contract.PassName)
}
