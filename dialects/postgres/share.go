package postgres

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
)

const (
	// sieveVersion is the first server that can hash a ctid with a seed, and be told to materialise a CTE.
	sieveVersion = 120000
	// What a row that is kept costs, in the planner's units: keptRowCost to gather and store it, readRowCost for each
	// statement to pass over it, and serialRowCost for one that draws it, since no worker can read a CTE.
	keptRowCost, readRowCost, serialRowCost = 0.1, 0.01, 0.1
	// searchAllowance is how many times dearer a pass may be for finding outliers, which no index or pruning narrows.
	searchAllowance = 1.5
)

// hasSieves is false on Citus, which would bring a CTE's rows to the coordinator.
func (s *session) hasSieves() bool { return s.version >= sieveVersion && !s.citus }

func (p *plan) Sharer(table int) contract.Sharer {
	if !p.session.hasSieves() {
		return nil
	}
	return sharer{p.session, p.tables[table]}
}

type sharer struct {
	*session
	table scanned
}

func (s sharer) PassCost(ctx context.Context, pass contract.Pass) (float64, error) {
	cost, err := s.scanCost(ctx, pass.Scan(nil, nil))
	if readers := float64(len(pass.Statements)); readers > 1 {
		cost += pass.Kept(s.table.Rows) * (keptRowCost + readRowCost*readers)
		for _, sieve := range pass.Sieves() {
			cost += serialRowCost * sieve.Rate() * sieve.Selection.Rows
		}
	}
	return cost, err
}

func (s sharer) Party(statement contract.Statement) string { return statement.Base() }

func (s sharer) Scale(contract.Statement) float64 { return 1 }

func (s sharer) scanCost(ctx context.Context, scan contract.Statement) (float64, error) {
	// It is totalled, or the planner would charge for sending each row.
	sql := "SELECT count(*) FROM (" + scan.SQL() + ") AS " + contract.PassName
	if _, isKnown := s.scanCosts[sql]; !isKnown {
		plan, err := s.survey(ctx, contract.Plain(sql), sampleSettings)
		if err != nil {
			return 0, err
		}
		s.scanCosts[sql] = plan.cost
	}
	return s.scanCosts[sql] + s.table.Planning, nil
}

func (s sharer) Share(ctx context.Context, pass contract.Pass) (shared contract.Shared, err error) {
	scan, searches, err := s.searching(ctx, pass)
	if err != nil {
		return shared, err
	}
	var listings []string
	for _, search := range searches {
		listings = append(listings, search.result(s.Syntax()))
	}
	statement := pass.Together(scan, listings, func(left, right string) string { return left + " FULL JOIN " + right + " ON false" })
	parts, err := s.together(ctx, statement, pass.Statements[0].Draws[0])
	if err != nil {
		return shared, err
	}
	shared.Parts = parts[:len(pass.Statements)]
	for i, search := range searches {
		if rows := parts[len(pass.Statements)+i].Rows; len(rows) <= mostFound {
			s.found[columnID{s.oidOf(s.table), search.column}] = search.extent(rows)
			shared.FoundTails = true
		}
	}
	delete(s.unchecked, s.oidOf(s.table))
	return shared, nil
}

// searching returns the scan of a pass, with the searches for outliers if they add little to it.
func (s sharer) searching(ctx context.Context, pass contract.Pass) (contract.Statement, []search, error) {
	plain := pass.Scan(nil, nil)
	searches, err := s.searches(ctx, s.table)
	if searches == nil || err != nil {
		return plain, nil, err
	}
	var items, conditions []string
	for _, search := range searches {
		items, conditions = append(items, search.item()), append(conditions, search.condition())
	}
	wider := pass.Scan(items, conditions)
	without, err := s.scanCost(ctx, plain)
	if err != nil {
		return plain, nil, err
	}
	with, err := s.scanCost(ctx, wider)
	if with > searchAllowance*without {
		return plain, nil, err
	}
	return wider, searches, err
}

// together runs the statement of a pass.
func (s sharer) together(ctx context.Context, statement contract.Statement, first contract.Draw) ([]contract.Part, error) {
	sql := statement.SQL()
	m, err := s.runningMode(ctx, contract.Statement{Draws: []contract.Draw{first}, Print: contract.Plain(sql).Print})
	if err != nil {
		return nil, err
	}
	// Compiling every part would take longer than the scan gains.
	result, err := s.checked(ctx, sql, sql, m|noJIT)
	if err != nil {
		return nil, err
	}
	return contract.TakeApart(result)
}
