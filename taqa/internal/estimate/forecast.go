package estimate

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// survey is what is common to all groups of a sample.
type survey struct {
	// statistics is the number of bounds that must hold together.
	statistics int
	// pooled has the variance of each formula from block to block, over the square of a block's mean.
	pooled map[peers]pool
	// worstEdges is the greatest variance of any group's edges, in blocks squared.
	worstEdges float64
}

// peers are the groups whose number of blocks has the same binary order of magnitude, for one formula.
type peers struct {
	node      *formula.Node
	magnitude int
}

type pool struct{ squares, freedom float64 }

func (p pool) plus(q pool) pool { return pool{p.squares + q.squares, p.freedom + q.freedom} }

// surveyor evaluates formulas with no margins, to find the bounds that they rest on.
type surveyor struct {
	view
	asked  map[*formula.Node]bool
	pooled map[peers]pool
}

func (c surveyor) Margin(node *formula.Node, weights []formula.Weight, _ float64) (float64, formula.Flaw) {
	if c.asked[node] || node.Follows {
		return 0, formula.Sound
	}
	c.asked[node] = true
	if term := c.largestTerm(weights); term.blocks > 1 {
		key, variance := peers{node, math.Ilogb(term.blocks)}, c.project(c.group, c.statistic(c.group, node, weights)).now.Variance
		c.pooled[key] = c.pooled[key].plus(pool{variance / (term.block * term.block), term.blocks - 1})
	}
	return 0, formula.Sound
}

func (s *Sample) surveyed() survey {
	found := survey{pooled: map[peers]pool{}}
	j := s.newJudge(Spec{Risk: 1}, s.Strata(), 0, true)
	for _, g := range s.groups {
		c := surveyor{view{judge: j, group: g}, map[*formula.Node]bool{}, found.pooled}
		// This finds the group's presence, which a formula that has only its partition's totals would not.
		rows := s.total(g, formula.Term{Total: s.Shape.RowCount})
		evaluator := formula.New(c)
		for _, node := range s.Shape.Formulas() {
			evaluator.Result(node)
		}
		found.statistics += len(c.asked)
		if p := j.project(g, rows); p.mass > 0 && !s.Joined {
			found.worstEdges = max(found.worstEdges, p.edges*squared(p.blocks/p.mass))
		}
	}
	return found
}

const (
	// pooledWeight is the number of a group's own blocks that the other groups' variance counts as, in
	// planning. Twice minHits lets it decide for a thin group, and hardly move one that fills the floor.
	pooledWeight = 2 * minHits
	// usualFreedom is about the most degrees of freedom that a final sample's pooled units give a group.
	usualFreedom = 300
)

// expected returns the spread to plan with. A variance that rests on few blocks is drawn towards that of
// the groups of about its size. With caution, it allows for this sample's having been lucky, and for the worst of many
// groups in the next one.
func (v view) expected(node *formula.Node, p projection, term term, value float64) bsap.Spread {
	own, variance := term.blocks/(term.blocks+pooledWeight), p.now.Variance
	var all pool
	for step := -1; step <= 1; step++ {
		all = all.plus(v.pooled[peers{node, math.Ilogb(max(1, term.blocks)) + step}])
	}
	if all.freedom > 0 {
		others := all.squares / all.freedom * term.block * term.block * term.blocks
		variance = own*variance + (1-own)*others
		own = min(1, max(own, math.Sqrt(term.blocks/all.freedom)))
	}
	if variance == 0 {
		return p.spread
	}
	spread := p.spread
	if p.now.Variance > roundingError*variance {
		spread = scaled(spread, variance/p.now.Variance)
	} else {
		spread = bsap.Spread{Units: spread.Units, Variance: variance / p.growth}
	}
	if caution := v.caution * own; caution > 0 {
		// An upper bound on the variance, and a lower bound on the total.
		shrunk := max(1-caution*math.Sqrt(variance)/math.Abs(value), math.Exp(-caution))
		if v.absolute[node] {
			shrunk = 1
		}
		luck := 1 / (shrunk * shrunk)
		if p.now.Variance > 0 {
			luck *= p.now.VarianceBound(caution) / p.now.Variance
		}
		// The greatest of n normal numbers is about √(2·ln n). Groups that are all at the limit come near that.
		noise := math.Sqrt(2 / min(usualFreedom, term.blocks*p.growth))
		spread = scaled(spread, luck*math.Exp(noise*math.Sqrt(math.Log(float64(len(v.groups))))))
	}
	return spread
}

// absoluteNodes returns the statistics whose size does not matter, since only columns with an absolute tolerance rest on them.
func (s *Sample) absoluteNodes(own tolerance.Columns) map[*formula.Node]bool {
	if !slices.ContainsFunc(own, func(t tolerance.Tolerance) bool { return t.Within > 0 }) {
		return nil
	}
	absolute := map[*formula.Node]bool{}
	for _, isAbsolute := range []bool{true, false} {
		for i, column := range s.Shape.Columns {
			if t := own.Own(i); isAbsolute != (t.Within > 0 && t.Error == 0) {
				continue
			}
			column.Walk(func(node *formula.Node) bool {
				absolute[node] = isAbsolute
				return node.Percentile() == nil // whose tests are planned as totals of some size
			})
		}
	}
	return absolute
}

// expectedEdges returns the variance to plan with for a group's edges. It is a matter of luck in each
// sample, so with caution any group may have the worst that this one shows.
func (v view) expectedEdges(p projection, st *statistic) float64 {
	if v.caution == 0 || p.blocks == 0 || v.draws[0].evenly {
		return p.edges
	}
	return max(p.edges, v.worstEdges*squared(st.sampled/p.blocks/p.growth))
}

// materialShare is the part of a group's largest slice that another must hold to get the group's rate.
const materialShare = 0.1

// Needs returns the least rate for each slice of the table at which the groups that lie there would meet a
// spec, and no less than least. It returns nil unless the groups are local.
func (s *Sample) Needs(spec Spec, least, caution float64) contract.Strata {
	d := &s.draws[0]
	if len(d.slices) < 2 {
		return nil
	}
	needs := make(contract.Strata, len(d.slices))
	for i, slice := range d.slices {
		needs[i] = contract.Stratum{End: slice.to, Rate: least}
	}
	needs[len(needs)-1].End = 1
	judges := map[float64]*judge{}
	for _, r := range s.Foresee(spec, []contract.Strata{contract.Uniform(1)}, 0).rows {
		g := r.view.group
		need, _ := bsap.LeastRate(least, 1, func(rate float64) bool {
			if judges[rate] == nil {
				judges[rate] = s.newJudge(spec, []contract.Strata{contract.Uniform(rate)}, caution, true)
			}
			j := judges[rate]
			j.verdict, j.worst = Verdict{}, 0
			j.write(j.row(g))
			return j.verdict.Flaw == formula.Sound
		})
		rows, most := s.total(g, formula.Term{Total: s.Shape.RowCount}), 0.0
		for _, p := range rows.parts {
			most = max(most, p.mass)
		}
		for _, p := range rows.parts {
			if p.mass < materialShare*most {
				continue
			}
			for side, reaches := range [3]bool{g.presence.opens[p.slice], true, g.presence.closes[p.slice]} {
				if at := p.slice + side - 1; reaches && 0 <= at && at < len(needs) {
					needs[at].Rate = max(needs[at].Rate, need)
				}
			}
		}
	}
	return needs
}
