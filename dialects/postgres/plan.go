package postgres

import (
	"context"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// disableCost is what a server before version 18 adds for a node that a planner switch forbids but
// that the plan cannot do without: disable_cost in its costsize.c.
const disableCost = 1e10

const (
	// leafPlanningCost is what the planner leaves out for each partition: locking it, planning its scan and starting
	// that. It took about 0.1 ms, where a unit of the planner's took 2.5 µs.
	leafPlanningCost = 40
	// samplePlanning is how many times that a sample costs. It has two scans of each leaf, and is priced before it runs.
	samplePlanning = 4
)

type plan struct {
	session *session
	// cost leaves out planning, which is that of all the tables.
	cost, planning float64
	tables         []scanned
}

func (s *session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	if err := s.checkSearchPath(ctx); err != nil {
		return nil, err
	}
	exact, err := s.survey(ctx, contract.Plain(sql), serverSettings)
	if err != nil {
		return nil, err
	}
	p := &plan{session: s, cost: exact.cost}
	if exact.cost >= disableCost {
		unpenalised, err := s.survey(ctx, contract.Plain(sql), allNodes)
		if err != nil {
			return nil, err
		}
		p.cost = unpenalised.cost
	}
	leaves, err := s.leaves(ctx, tables, exact)
	if err != nil {
		return nil, err
	}
	shards, err := s.shardSizes(ctx, exact)
	if err != nil {
		return nil, err
	}
	for i, table := range tables {
		t := scanOf(exact, leaves[i], shards)
		t.Planning = leafPlanningCost * float64(max(0, len(t.leaves)-1))
		p.planning += t.Planning
		t.IsWhole = len(t.leaves) == 1 && slices.Equal(t.leaves[0].name, table.Name)
		t.name, t.FixedCount = table.Name, t.FixedCount && s.version >= tidRangeVersion
		p.tables = append(p.tables, t)
	}
	return p, nil
}

func (p *plan) Cost() float64                { return p.cost + p.planning }
func (p *plan) Scan(table int) contract.Scan { return p.tables[table].Scan }

func (p *plan) SampleCost(ctx context.Context, statement contract.Statement, _ []float64) (float64, error) {
	sample, err := p.session.survey(ctx, statement, modeFor(statement))
	switch {
	case p.session.citus && hasCode(err, featureNotSupported):
		return 0, contract.Refusal("Citus will not push the sampled query down to its workers: " + err.Error())
	case hasCode(err, cannotCoerce) && strings.Contains(err.Error(), "money"):
		return 0, contract.Refusal("the query computes with money, which has an arithmetic of its own; cast it to numeric")
	case err != nil:
		return 0, err
	case sample.gathers:
		return 0, contract.Refusal("Citus would move the sampled rows between nodes; join on the distribution column or to reference tables")
	}
	return sample.cost + pickCost*float64(pickedPages(statement)) + samplePlanning*p.planning, nil
}

func (p *plan) QueryCost(ctx context.Context, sql string) (float64, error) {
	query, err := p.session.survey(ctx, contract.Plain(sql), allNodes)
	if err != nil {
		return 0, err
	}
	return query.cost + p.planning, nil
}
