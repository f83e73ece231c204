package engine

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// What a pass costs, in values read. They are ratios of times in the benchmarks.
const (
	// hashCost is that of one salted hash with the tests for tails, and keptValueCost that of keeping a value in a CTE.
	hashCost, keptValueCost = 2.5, 4
	// choiceCost is that of testing a row against a choice of filters, and readRowCost that of one statement's passing
	// over a row that is kept.
	choiceCost, readRowCost = 18, 18
	// pooledRowCost is what it adds to total a drawn row whose neighbours are in other units.
	pooledRowCost = 20
)

// Sharer lets statements share a scan of any table.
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
	perRow := s.table.ValueCost*(1+columns) + hashCost*hashes
	cost := rows * (perRow + choiceCost)
	if len(pass.Filters()) == 1 { // zone maps serve one filter, and not a choice of them
		cost = min(rows, s.table.Selected) * perRow
	}
	if readers := float64(len(pass.Statements)); readers > 1 {
		cost += statementCost + pass.Kept(rows)*(keptValueCost*(columns+hashes)+readRowCost*readers)
	}
	return cost, nil
}

// Party keeps apart the statements that draw by different hashes. Each would have to pass over the others' rows, and the
// scan reads by column, so they have little in common.
func (s sharer) Party(statement contract.Statement) string {
	return statement.Base() + " " + statement.Draws[0].Sieve.Hash
}

func (s sharer) Scale(statement contract.Statement) float64 { return s.plan.scale(statement) }

// Share finds no tails, since zone maps have shown them all.
func (s sharer) Share(ctx context.Context, pass contract.Pass) (contract.Shared, error) {
	// If every reader of a CTE had a filter, DuckDB would test them all on each row once more.
	unfiltered := "SELECT count(*) FROM " + contract.PassName
	statement := pass.Together(pass.ScanBesideTails(), []string{unfiltered}, func(left, right string) string { return left + " POSITIONAL JOIN " + right })
	result, err := s.sampler.Sample(ctx, statement)
	if err != nil {
		return contract.Shared{}, err
	}
	parts, err := contract.TakeApart(result)
	return contract.Shared{Parts: parts[:len(pass.Statements)]}, err
}
