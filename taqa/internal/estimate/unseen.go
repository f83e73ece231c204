package estimate

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// unseenGroup stands for every group that the sample lacks or that the statement left out. Its keys are
// not known, and each of its totals is anything up to the most that such a group can have. So a ratio of
// two of them can be anything.
type unseenGroup struct {
	*judge
	// nullable is set if any sum may be NULL, and otherwise only one that was seen to lack values.
	nullable bool
}

// unseenStatistics is the number of bounds that ruling out an unseen group takes.
func (s *Sample) unseenStatistics() int {
	selects := slices.ContainsFunc(s.Shape.Stages, func(stage rewrite.Stage) bool { return stage.Limit >= 0 || stage.Filter != nil })
	if s.Shape.Grouped && selects {
		return len(s.Totals)
	}
	return 0
}

// most bounds the size of a total. There are too many such groups to count, but the table has room for
// only so many that are as large as the bound, and those share the risk.
func (u unseenGroup) most(total int) float64 {
	seen := 0.0
	if u.rest != nil {
		seen = u.rest[total]
	}
	if u.census || u.Totals[total].Scanned {
		return seen
	}
	seen /= u.ownLeastRate()
	log, blocks := u.small.Unseen(), 0.0
	for i, d := range u.draws {
		blocks += d.Holding * u.strata[i].Least()
	}
	return u.mostOf(total, seen, log+math.Log(max(1, blocks/log)))
}

// ownLeastRate is the least chance that the sample at hand gave a row.
func (s *Sample) ownLeastRate() float64 {
	least := 1.0
	for _, d := range s.draws {
		if s.Joined {
			least *= d.strata.Least()
		} else {
			least = min(least, d.strata.Least())
		}
	}
	return least
}

func (unseenGroup) Attribute(int) float64 { return math.Inf(1) }

func (u unseenGroup) Total(term formula.Term) (float64, formula.Nullness) {
	most := u.most(term.Total)
	switch {
	case u.Totals[term.Total].Sum && u.mayBeNull(term.Total):
		return 0, formula.MaybeNull
	case u.Totals[term.Total].Sum || term.Partition > 0 || math.IsInf(most, 0):
		return 0, formula.NotNull
	}
	return most / 2, formula.NotNull
}

func (u unseenGroup) mayBeNull(total int) bool {
	values, counted := u.Shape.NonNull[total]
	if u.nullable || !counted {
		return u.nullable
	}
	rows := u.total(u.overall, formula.Term{Total: u.Shape.RowCount}).value
	return u.total(u.overall, formula.Term{Total: values}).value < rows*(1-roundingError)
}

func (u unseenGroup) Margin(_ *formula.Node, weights []formula.Weight, _ float64) (margin float64, flaw formula.Flaw) {
	for _, w := range weights {
		most := u.most(w.Total)
		switch {
		case w.Partition > 0:
			most = math.Inf(1)
		case !u.Totals[w.Total].Sum:
			most /= 2
		}
		margin += math.Abs(w.Factor) * most
	}
	return margin, formula.Sound
}

// isExempt reports whether every such group is small enough to be absent under small_groups.
func (u unseenGroup) isExempt() bool { return u.most(u.Shape.RowCount) < u.smallRows }
