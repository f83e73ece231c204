package postgres

import (
	"context"
	"errors"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// A read-only role on a standby can make no temporary table. So the statements of a pass become one, in which each
// reads a materialised CTE.

const (
	// sieveVersion is the first server that can hash a ctid with a seed, and be told to materialise a CTE.
	sieveVersion = 120000
	// What a row that is kept costs, in the planner's units: keptRowCost to gather and store it, readRowCost for each
	// statement to pass over it, and serialRowCost for one that draws it, since no worker can read a CTE.
	keptRowCost, readRowCost, serialRowCost = 0.1, 0.01, 0.1
	// searchAllowance is how many times dearer a pass may be for finding outliers, which no index or pruning narrows.
	searchAllowance = 1.5
	// partColumn starts each statement's columns in the result, and is NULL in the rows of the others.
	partColumn = sqltree.Prefix + "part"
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

func (s sharer) Scale(contract.Statement) float64 { return 1 }

func (s sharer) scanCost(ctx context.Context, scan contract.Statement) (float64, error) {
	// It is totalled, or the planner would charge for sending each row.
	plan, err := s.survey(ctx, contract.Plain("SELECT count(*) FROM ("+scan.SQL()+") AS "+contract.PassName), sampleSettings)
	if err != nil {
		return 0, err
	}
	return plan.cost + s.table.Planning, nil
}

func (s sharer) Share(ctx context.Context, pass contract.Pass) (contract.SharedScan, error) {
	scan, searches, err := s.searching(ctx, pass)
	if err != nil {
		return nil, err
	}
	var parts []string
	for i := range pass.Statements {
		parts = append(parts, pass.Reading(i).SQL())
	}
	for _, search := range searches {
		parts = append(parts, search.result(s.Syntax()))
	}
	results, err := s.together(ctx, contract.Statement{
		Draws: pass.Statements[0].Draws[:1],
		Print: func([]contract.Source) string { return sideBySide(scan.SQL(), parts) },
	})
	if err != nil {
		return nil, err
	}
	shared := sharedScan{results: results}
	for i, search := range searches {
		if rows := results[len(pass.Statements)+i].rows; len(rows) <= mostFound {
			s.found[columnID{s.oidOf(s.table), search.column}] = search.extent(rows)
			shared.foundTails = true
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

// sideBySide prints one query whose rows are those of some others, each in columns of its own. UNION ALL would have
// to know their types.
func sideBySide(scan string, parts []string) string {
	var from string
	for i, part := range parts {
		name := sqltree.Numbered("p", i)
		item := "(SELECT true AS " + partColumn + ", * FROM (" + part + ") AS " + name + ") AS " + name
		if i == 0 {
			from = item
		} else {
			from += " FULL JOIN " + item + " ON false"
		}
	}
	return "WITH " + contract.PassName + " AS MATERIALIZED (" + scan + ") SELECT * FROM " + from
}

// part is the result of one of those queries.
type part struct {
	columns []rowset.Column
	rows    [][]rowset.Value
}

// together runs such a statement, and takes its result apart.
func (s sharer) together(ctx context.Context, statement contract.Statement) ([]part, error) {
	m, err := s.runningMode(ctx, statement)
	if err != nil {
		return nil, err
	}
	// Compiling every part would take longer than the scan gains.
	result, err := s.checked(ctx, statement.SQL(), statement.SQL(), m|noJIT)
	if err != nil {
		return nil, err
	}
	var parts []part
	var starts []int
	for i, column := range result.Columns() {
		if column.Name == partColumn {
			parts, starts = append(parts, part{}), append(starts, i)
		} else {
			parts[len(parts)-1].columns = append(parts[len(parts)-1].columns, column)
		}
	}
	err = rowset.Each(result, func(row []rowset.Value) error {
		at := slices.IndexFunc(starts, func(start int) bool { return !row[start].Null })
		own := &parts[at]
		own.rows = append(own.rows, slices.Clone(row[starts[at]+1:][:len(own.columns)]))
		if len(own.rows) > mostPartRows {
			return errPartTooLarge
		}
		return nil
	})
	return parts, errors.Join(err, result.Close())
}

// mostPartRows bounds the memory that a part takes. A statement with more then runs by itself, and streams them.
const mostPartRows = 100_000

var errPartTooLarge = errors.New("a statement returned too many rows to share a scan")

type sharedScan struct {
	results    []part
	foundTails bool
}

func (s sharedScan) Sample(_ context.Context, statement int) (rowset.Rows, error) {
	return rowset.Of(s.results[statement].columns, s.results[statement].rows), nil
}

func (s sharedScan) FoundTails() bool            { return s.foundTails }
func (s sharedScan) Close(context.Context) error { return nil }
