package taqa

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/compose"
)

// scoutingError is asked of the leaves in a first round that only measures how far a difference
// magnifies their errors. A pilot usually meets it, so a hopeless difference costs no final sample.
const scoutingError = 0.25

// request is what a round asks of one leaf: a relative error, unless a column has its own.
type request struct {
	error   float64
	columns tolerance.Columns
}

func (r request) equals(other request) bool {
	return r.error == other.error && slices.Equal(r.columns, other.columns)
}

// demand is what the result must meet.
func (c *composed) demand() compose.Demand {
	t := c.task
	return compose.Demand{Error: t.Error, Columns: t.spec.columns, Cut: t.spec.rule, Ranked: t.spec.ranked}
}

// scouts reports whether the first round is only to measure what the result needs of the leaves. Nothing else tells
// that for a difference, or for an absolute error in a figure that is computed from others.
func (c *composed) scouts() bool {
	demand := c.demand()
	isAbsolute := func(use compose.Use) bool { return use.Computed && demand.Columns.Own(use.Column).Within > 0 }
	computesAbsolute := slices.ContainsFunc(c.plan.Leaves, func(part *compose.Leaf) bool { return slices.ContainsFunc(part.Uses, isAbsolute) })
	return computesAbsolute || c.plan.Cancels && !c.plan.Decides && !c.plan.AggregatesExactly && demand.Error < scoutingError
}

// firstRequest gives each of a leaf's columns what the result's columns that come from it need.
func (c *composed) firstRequest(part *compose.Leaf, scouts bool) request {
	demand := c.demand()
	relative := func(allowed float64) float64 {
		if scouts && !c.plan.Decides {
			return scoutingError
		}
		return leafError(allowed, part.Gain)
	}
	r := request{error: relative(demand.Error)}
	if demand.Columns == nil && c.task.spec.cut == nil {
		return r
	}
	r.columns = make(tolerance.Columns, len(c.prepared[part.SQL].columns))
	for _, use := range part.Uses {
		need := demand.Aim(use.Column)
		switch {
		case need.Error > 0:
			need.Error = relative(need.Error)
		case use.Computed:
			need.Within = tolerance.Any
		}
		r.columns[use.Source] = r.columns[use.Source].And(need)
	}
	return r
}

// leafError is the error of each estimate that keeps a product or a quotient of so many within allowed. Their
// errors add up, and the rest is room for the terms of the second order.
func leafError(allowed, gain float64) float64 {
	if gain <= 1 {
		return allowed
	}
	return allowed / (gain * (1 + 2*allowed))
}

// shrunk asks for a part of the errors that a leaf's sample has achieved. It reports false if that had none.
func (l *leaf) shrunk(part float64) (_ request, hadErrors bool) {
	if l.achieved == nil { // Explain has drawn no final sample
		return request{}, false
	}
	r := request{error: cmp.Or(part*l.got.AchievedError, l.Problem.Error)}
	for i, own := range l.Problem.Columns {
		achieved := l.achieved[i]
		if own.Error > 0 && achieved.Relative > 0 {
			own.Error = part * achieved.Relative
		}
		if own.Within > 0 && achieved.Absolute > 0 {
			own.Within = part * achieved.Absolute
		}
		r.columns = append(r.columns, own)
	}
	return r, !r.equals(l.request())
}

func (l *leaf) request() request { return request{l.Problem.Error, l.Problem.Columns} }

// outputNames has, for each of a leaf's columns, the name of a column of the result that takes its values as they are,
// under the same tolerance.
func (c *composed) outputNames(part *compose.Leaf) []string {
	names := make([]string, len(c.prepared[part.SQL].columns))
	for _, use := range part.Uses {
		isHalved := c.task.spec.cut != nil && use.Column == c.task.spec.ranked
		if !use.Computed && !isHalved {
			names[use.Source] = c.task.query.columns[use.Column].Name
		}
	}
	return names
}

// leastRate is that of the sample which has answered a leaf.
func (l *leaf) leastRate() float64 {
	return slices.MinFunc(l.got.Plan.Tables, func(a, b SampledTable) int { return cmp.Compare(a.Rate, b.Rate) }).Rate
}

// absoluteAdvice names the absolute errors that a second round could meet with a quarter of the largest sample, if the
// result needs any. An error falls with the root of a sample's size.
func (c *composed) absoluteAdvice(composition compose.Result) string {
	const room = 2
	scale := 0.0
	for _, part := range c.plan.Leaves {
		if l := c.sampled(part); l != nil && l.leastRate() < 1 {
			scale = max(scale, room/headroom*math.Sqrt(l.leastRate()/l.Problem.MaxRate))
		}
	}
	var entries []string
	for _, i := range composition.Absolute {
		margin := scale * composition.Columns[i].Absolute
		if !(margin > 0) || math.IsInf(margin, 0) {
			return ""
		}
		entries = append(entries, tolerance.AtLeast(margin).Entry(c.task.query.columns[i].Name))
	}
	if entries == nil {
		return ""
	}
	return "; columns: {" + strings.Join(entries, ", ") + "} is within reach"
}
