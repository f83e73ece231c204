package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// statistic is the estimate of a linear combination of a group's totals.
type statistic struct {
	weights []formula.Weight
	value   float64
	// sampled is the part of value that comes from sampled rows.
	sampled float64
	parts   []part
	// squares gives the variance if the draws are joined.
	squares bsap.Squares
}

// part is what one slice of one draw adds to a statistic. Nothing in it has the finite population correction.
type part struct {
	draw, slice int
	variance    float64
	// For planning, that is split into the variance of the group's edges, and an inner spread.
	inner bsap.Spread
	edges float64
	// hits counts the units that are not zero, and blocks their blocks that hold the group.
	hits, blocks float64
	// mass adds up the sizes of the weighted units, and square their squares over their blocks. So
	// square/mass is what a block typically adds, as a typical row sees it.
	mass, square float64
}

func (p *part) include(y, blocks, weight float64) {
	if y != 0 {
		p.hits, p.blocks = p.hits+1, p.blocks+blocks
		p.mass, p.square = p.mass+math.Abs(y)*weight, p.square+y*y*weight*weight/max(1, blocks)
	}
}

func (s *Sample) total(g *group, term formula.Term) *statistic {
	g = s.owner(g, term)
	if g.totals == nil {
		g.totals = make([]*statistic, len(s.Totals))
	}
	if g.totals[term.Total] == nil {
		g.totals[term.Total] = s.measure(g, []formula.Weight{{Term: formula.Term{Total: term.Total}, Factor: 1}})
	}
	return g.totals[term.Total]
}

func (s *Sample) statistic(g *group, node *formula.Node, weights []formula.Weight) *statistic {
	if len(weights) == 1 && weights[0].Factor == 1 {
		return s.total(g, weights[0].Term)
	}
	if g.statistics == nil {
		g.statistics = map[*formula.Node]*statistic{}
	}
	if known := g.statistics[node]; known == nil || !slices.Equal(known.weights, weights) {
		g.statistics[node] = s.measure(g, weights)
	}
	return g.statistics[node]
}

func (s *Sample) measure(g *group, weights []formula.Weight) *statistic {
	st := &statistic{weights: weights}
	y := make([]float64, len(s.cells))
	for _, w := range weights {
		owner := s.owner(g, w.Term)
		for n, c := range owner.cells {
			if value := w.Factor * owner.values[n*len(s.Totals)+w.Total]; s.cells[c].draw < 0 || s.Totals[w.Total].Scanned {
				st.value += value
			} else {
				y[c] += value
			}
		}
	}
	if s.Joined {
		s.measureJoined(st, y)
	} else {
		s.measureAdded(st, g, y)
	}
	st.value += st.sampled
	return st
}

// measureAdded estimates a total from its values y in the cells of draws whose rows are only added.
func (s *Sample) measureAdded(st *statistic, g *group, y []float64) {
	totals, blocks := make([][]float64, len(s.draws)), make([][]float64, len(s.draws))
	for i, d := range s.draws {
		totals[i], blocks[i] = make([]float64, len(d.sizes)), make([]float64, len(d.sizes))
	}
	for c, cell := range s.cells {
		if y[c] != 0 {
			totals[cell.draw][cell.units[cell.draw]] += y[c]
		}
	}
	for n, c := range g.cells {
		if cell := s.cells[c]; cell.draw >= 0 {
			blocks[cell.draw][cell.units[cell.draw]] += s.blocksIn(g, n)
		}
	}
	if g.presence == nil {
		g.presence = s.presenceOf(g, blocks)
	}
	for i := range s.draws {
		d, perBlock := &s.draws[i], floats.Sum(totals[i])/max(1, floats.Sum(blocks[i]))
		for at, n := range d.neighbourhoods {
			if isZero(totals[i][n.first:n.end]) {
				continue
			}
			if last := len(st.parts) - 1; last < 0 || st.parts[last].draw != i || st.parts[last].slice != n.slice {
				st.parts = append(st.parts, part{draw: i, slice: n.slice})
			}
			p := &st.parts[len(st.parts)-1]
			total, spread, weight := d.estimate(n, totals[i])
			st.sampled, p.variance = st.sampled+total, p.variance+spread.Variance
			for unit := n.first; unit < n.end; unit++ {
				p.include(totals[i][unit], blocks[i][unit], weight)
			}
			for _, e := range g.presence.edges {
				if e.draw == i && e.neighbourhood == at {
					withoutPresence(totals[i][n.first:n.end], blocks[i][n.first:n.end], perBlock)
					_, spread, _ = d.estimate(n, totals[i])
					p.edges += e.variance * perBlock * perBlock
				}
			}
			p.inner = p.inner.Plus(spread)
		}
	}
}

// withoutPresence takes from each unit's total what its blocks add on average. The block in which a group
// starts or ends is only partly its own, so a unit that falls short may count one block in part.
func withoutPresence(totals, blocks []float64, perBlock float64) {
	for unit := 0; unit < len(totals) && perBlock != 0; unit++ {
		totals[unit] -= perBlock * min(blocks[unit], max(blocks[unit]-1, 0, totals[unit]/perBlock))
	}
}

// estimate returns what a neighbourhood adds to a total, given the totals of all units, and the weight of its rows.
func (d *drawn) estimate(n neighbourhood, totals []float64) (total float64, spread bsap.Spread, weight float64) {
	y, sizes, rate := totals[n.first:n.end], d.sizes[n.first:n.end], d.slices[n.slice].rate
	if n.size == 0 || len(y) < 2 {
		total, spread = bsap.DivideByRate(y, rate)
		if len(d.neighbourhoods) == 1 {
			spread.Units = max(spread.Units, d.count)
		}
		return total, spread, 1 / rate
	}
	total, spread = bsap.KnownSize(y, sizes, n.size)
	// Residuals about the mean of a few units understate the higher moments. These factors make the third
	// unbiased, and give Satterthwaite's n − 1 degrees of freedom for normal totals.
	units := spread.Units
	spread.Units, spread.Fourth = units-1, spread.Fourth*units/(units-1)
	if units > 2 {
		spread.Third *= math.Sqrt(units*(units-1)) / (units - 2)
	}
	return total, spread, n.size / floats.Sum(sizes)
}

// scaled returns a spread whose terms have all grown alike, until its variance is so many times as large.
func scaled(s bsap.Spread, variance float64) bsap.Spread {
	k := math.Sqrt(variance)
	return bsap.Spread{Units: s.Units, Variance: s.Variance * variance, Third: s.Third * variance * k, Fourth: s.Fourth * variance * variance, Largest: s.Largest * k}
}

func (s *Sample) shares(strata []contract.Strata) []float64 {
	shares := make([]float64, len(strata))
	for i, rates := range strata {
		shares[i] = rates.Share()
	}
	return shares
}
