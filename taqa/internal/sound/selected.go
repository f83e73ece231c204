package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// maxSelected is the number of groups that a condition on aggregates is first taken to keep.
const maxSelected = 32

// Selected returns about how many groups a query keeps, or 0 if totals do not decide that.
func (s *Shape) Selected() int {
	for _, stage := range s.Stages {
		if stage.Limit >= 0 && len(stage.Order) > 0 && stage.Order[0].Desc && IsEstimated(stage.Order[0].Formula) {
			return max(1, stage.Offset+stage.Limit)
		}
	}
	if slices.ContainsFunc(s.Stages, func(stage Stage) bool { return IsEstimated(stage.Filter) }) {
		return maxSelected
	}
	return 0
}

// CanLeaveOut reports whether a statement can leave out all groups but the contenders.
func (s *Shape) CanLeaveOut() bool {
	for _, node := range s.Formulas() {
		if slices.ContainsFunc(totalsIn(node), func(term formula.Term) bool { return term.Partition > 0 }) {
			return false
		}
	}
	return s.Grouped && s.Aggregation.Sets == nil && s.Aggregation.Centres == nil && s.Aggregation.Binding.Syntax.Rereads
}

// decidingTotals lists the totals that decide which groups are kept, the one to rank them by first and
// the count of rows last. It adds a count of the values of each sum that they are sorted by.
func (b *builder) decidingTotals(rowCount int) (deciding []int, nonNull map[int]int) {
	nonNull = map[int]int{}
	var filtering []formula.Term
	for _, stage := range b.stages {
		filtering = append(filtering, totalsIn(stage.Filter)...)
		if stage.Limit < 0 || len(stage.Order) == 0 {
			continue
		}
		for _, term := range totalsIn(stage.Order[0].Formula) {
			deciding = append(deciding, term.Total)
			if t := b.Totals[term.Total]; t.Sum && stage.Order[0].NullsFirst {
				nonNull[term.Total] = b.total(Total{Arg: t.Arg, Filter: t.Filter}, 0).Term.Total
			}
		}
	}
	for _, term := range filtering {
		deciding = append(deciding, term.Total)
	}
	return append(deciding, rowCount), nonNull
}

func (s *Aggregation) nullsFirst(order sqltree.Order) bool {
	if order.Nulls == "" {
		return s.Binding.Syntax.NullsFirst(order.Desc)
	}
	return order.Nulls == "NULLS FIRST"
}
