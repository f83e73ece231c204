package taqa

import (
	"fmt"
	"math"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// methodNames are as the audit log spells them.
var methodNames = map[contract.Method]string{contract.Blocks: "block", contract.IndependentBlocks: "block", contract.SingleRows: "row", contract.Keys: "key"}

// plan describes an attempt, with what was drawn if there is a sample.
func (l *leaf) plan(a *planner.Attempt, drawn *estimate.Sample) (plan Plan) {
	for i, t := range a.Tables {
		strata := a.Statement.Draws[i].Design.Strata()
		seen := estimate.Summary{Drawn: strata.Share() * t.Blocks}
		if a.Method == contract.SingleRows {
			seen.Drawn = strata.Share() * t.Rows
		}
		if drawn != nil {
			seen = drawn.Summary(i)
		}
		plan.Tables = append(plan.Tables, SampledTable{
			Name: t.Label, Rate: strata.Share(), Blocks: int64(math.Round(seen.Drawn)), Method: methodNames[a.Method], ExactRows: int64(seen.ExactRows),
		})
		if a.IsLook {
			plan.Tables[i].Method, plan.Tables[i].Blocks = methodNames[contract.Blocks], int64(math.Round(strata.Share()*t.Blocks))
			continue
		}
		if a.Key != nil { // its blocks are buckets of values, and only those with rows are counted
			plan.Tables[i].Key, plan.Tables[i].Blocks = a.Key.Column, int64(seen.Hits)
		}
		plan.Parts = append(plan.Parts, parts(t.Label, strata, a.Tails[i])...)
	}
	return plan
}

// parts lists a table's tails and strata, unless it has no tail and only one stratum.
func parts(table string, strata contract.Strata, tails []contract.Tail) (list []Part) {
	for _, tail := range tails {
		rows := tail.Condition
		if tail.Leaves != nil {
			rows += fmt.Sprintf(" in %d of its partitions", len(tail.Leaves))
		}
		list = append(list, Part{table, rows, 1})
	}
	if len(strata) == 1 && list != nil {
		return append(list, Part{table, "the other rows", strata[0].Rate})
	}
	start := 0.0
	for i := 0; i < len(strata) && len(strata) > 1; i++ {
		list, start = append(list, Part{table, fmt.Sprintf("blocks from %.4g%% to %.4g%%", 100*start, 100*strata[i].End), strata[i].Rate}), strata[i].End
	}
	return list
}

// candidates lists the plans that a step was chosen from, or returns the earlier list if it had no choice.
func (l *leaf) candidates(step planner.Step, earlier []Candidate) []Candidate {
	if step.Comparison == nil {
		return earlier
	}
	list := []Candidate{{Cost: step.Comparison.ExactCost, Chosen: step.Draw == nil}}
	for _, a := range step.Comparison.Attempts {
		list = append(list, Candidate{l.plan(a, nil), a.Cost, a == step.Draw})
	}
	return list
}
