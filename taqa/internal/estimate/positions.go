package estimate

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// blocksIn returns the number of blocks that hold the rows of a group's nth cell. Under row sampling it
// is the number of rows.
func (s *Sample) blocksIn(g *group, n int) float64 {
	switch c := s.cells[g.cells[n]]; {
	case c.draw < 0:
		return 0
	case s.draws[c.draw].byRow:
		return g.values[n*len(s.Totals)+s.Shape.RowCount]
	case g.marks[n] != 0:
		return float64(bits.OnesCount32(g.marks[n]))
	default:
		return c.blocks
	}
}

// summarise finds where in each table the matching rows lie, and the most that a block adds to each total.
func (s *Sample) summarise() {
	for i := range s.draws {
		d := &s.draws[i]
		d.Drawn, d.First, d.Last = d.count, 1, 0
		rates, seen := d.unitRates(), map[int32]bool{}
		for n, c := range s.overall.cells {
			unit, blocks := s.cells[c].units[i], s.blocksIn(s.overall, n)
			switch {
			case unit < 0 || s.Joined && seen[unit]:
				continue
			case s.Joined:
				seen[unit], blocks = true, 1
			case d.byRow: // the rows could all lie together
				blocks *= d.TableBlocks / d.TableRows / float64(s.Shape.Sets)
			case rates[unit] >= 1 && len(d.strata) > 1:
				d.ExactRows += s.overall.values[n*len(s.Totals)+s.Shape.RowCount] / float64(s.Shape.Sets)
			}
			d.Hits, d.Holding = d.Hits+blocks, d.Holding+blocks/rates[unit]
			d.First, d.Last = min(d.First, d.from[unit]), max(d.Last, d.to[unit])
		}
	}
	for n := range s.overall.cells {
		s.hits += s.blocksIn(s.overall, n)
	}
	width := len(s.Totals)
	s.largestBlock = make([]float64, width)
	for total := range width {
		sizes, hits := make([]float64, len(s.cells)), 0.0
		for _, g := range append([]*group{s.overall}, s.groups...) {
			for n, c := range g.cells {
				if size := math.Abs(g.values[n*width+total]); g != s.overall {
					sizes[c] += size
				} else if size > 0 {
					hits++
				}
			}
		}
		for n, c := range s.overall.cells {
			if s.cells[c].draw >= 0 {
				size := max(sizes[c], math.Abs(s.overall.values[n*width+total]))
				s.largestBlock[total] = max(s.largestBlock[total], size/max(1, s.blocksIn(s.overall, n)), s.fullBlock(total))
			}
		}
		if hits < minHits || s.largestBlock[total] == 0 {
			s.largestBlock[total] = math.Inf(1)
		}
	}
}

func (u *units) unitRates() []float64 {
	rates := make([]float64, len(u.sizes))
	for _, n := range u.neighbourhoods {
		for unit := n.first; unit < n.end; unit++ {
			rates[unit] = u.slices[n.slice].rate
		}
	}
	return rates
}

// planSlices is about how many slices of a table can be given rates of their own. A floor's worth of
// blocks has three neighbourhoods in each.
const planSlices = 64

// sliceLocal splits the strata of a draw into finer slices, if its units tell positions and the groups
// lie mostly in small parts of the table, so that a later sample could gain from unequal rates.
func (s *Sample) sliceLocal() {
	d := &s.draws[0]
	if len(s.draws) > 1 || !d.evenly || s.rest != nil {
		return
	}
	fine := d.units
	fine.slices, fine.neighbourhoods = nil, slices.Clone(d.neighbourhoods)
	fine.opens, fine.closes = slices.Clone(d.opens), slices.Clone(d.closes)
	each := max(1, len(d.neighbourhoods)/planSlices)
	for i, n := range d.neighbourhoods {
		starts := i == 0 || n.slice != d.neighbourhoods[i-1].slice
		if splits := !starts && i%each == 0 && d.from[n.first] > d.from[n.first-1]; starts || splits {
			fine.slices = append(fine.slices, slice{from: d.from[n.first], rate: d.slices[n.slice].rate})
			for unit := n.first; splits && unit < n.end; unit++ {
				fine.opens[unit], fine.closes[unit-contract.Neighbours] = 1, 1
			}
		}
		fine.neighbourhoods[i].slice, fine.slices[len(fine.slices)-1].to = len(fine.slices)-1, d.to[n.end-1]
	}
	if len(d.strata) > 1 || s.spanned(&fine) < 0.5 {
		d.units = fine
	}
}

// spanned returns the share of the table that a typical row's group is spread over.
func (s *Sample) spanned(u *units) float64 {
	var spans, rows float64
	sliceOf := make([]int, len(u.sizes))
	for _, n := range u.neighbourhoods {
		for unit := n.first; unit < n.end; unit++ {
			sliceOf[unit] = n.slice
		}
	}
	for _, g := range s.groups {
		bySlice, sum, squares := map[int]float64{}, 0.0, 0.0
		for n, c := range g.cells {
			if unit := s.cells[c].units[0]; unit >= 0 {
				bySlice[sliceOf[unit]] += g.values[n*len(s.Totals)+s.Shape.RowCount]
			}
		}
		for _, count := range bySlice {
			sum, squares = sum+count, squares+count*count
		}
		if sum > 0 {
			spans, rows = spans+sum*sum*sum/squares/float64(len(u.slices)), rows+sum
		}
	}
	return spans / rows
}

// presence is where a group's rows were drawn.
type presence struct {
	// edges are the two neighbourhoods in which its presence varies most. For a period of a table in time
	// order, they are where it starts and ends, and their variance falls with the square of the rate.
	edges [2]edge
	// opens and closes have the slices, of the first draw, whose first or last blocks hold its rows.
	opens, closes map[int]bool
}

type edge struct {
	draw, neighbourhood int
	variance            float64
}

// presenceOf finds a group's presence, given the blocks that hold its rows in each unit of each draw.
func (s *Sample) presenceOf(g *group, blocks [][]float64) *presence {
	blocks = s.partly(g, blocks)
	p := &presence{edges: [2]edge{{draw: -1}, {draw: -1}}, opens: map[int]bool{}, closes: map[int]bool{}}
	for i := range s.draws {
		d := &s.draws[i]
		for at, n := range d.neighbourhoods {
			if len(d.neighbourhoods) == 1 || isZero(blocks[i][n.first:n.end]) {
				continue
			}
			_, spread, _ := d.estimate(n, blocks[i])
			if e := (edge{i, at, spread.Variance}); e.variance > p.edges[0].variance {
				p.edges = [2]edge{e, p.edges[0]}
			} else if e.variance > p.edges[1].variance {
				p.edges[1] = e
			}
		}
	}
	if d := &s.draws[0]; len(d.slices) > 1 {
		for n, c := range g.cells {
			if unit := int(s.cells[c].units[0]); unit >= 0 && g.marks[n]&(d.opens[unit]|d.closes[unit]) != 0 {
				at, _ := slices.BinarySearchFunc(d.neighbourhoods, unit, func(n neighbourhood, unit int) int { return n.end - 1 - unit })
				own := d.neighbourhoods[at].slice
				p.opens[own], p.closes[own] = p.opens[own] || g.marks[n]&d.opens[unit] != 0, p.closes[own] || g.marks[n]&d.closes[unit] != 0
			}
		}
	}
	return p
}

// partly returns blocks with one in each unit counted in part, where the unit has fewer rows than they would.
func (s *Sample) partly(g *group, blocks [][]float64) (partial [][]float64) {
	for i, whole := range blocks {
		rows := make([]float64, len(whole))
		for n, c := range g.cells {
			if cell := s.cells[c]; cell.draw == i {
				rows[cell.units[i]] += g.values[n*len(s.Totals)+s.Shape.RowCount]
			}
		}
		perBlock := floats.Sum(rows) / max(1, floats.Sum(whole))
		for unit := 0; unit < len(rows) && perBlock > 0; unit++ {
			rows[unit] = min(whole[unit], max(whole[unit]-1, rows[unit]/perBlock))
		}
		partial = append(partial, rows)
	}
	return partial
}

func isZero(values []float64) bool {
	return !slices.ContainsFunc(values, func(value float64) bool { return value != 0 })
}

// SpreadOver returns a sample of single rows, given that the query's rows lie in at least so many blocks.
func (s *Sample) SpreadOver(blocks float64) *Sample {
	spread := *s
	spread.draws = slices.Clone(s.draws)
	if d := &spread.draws[0]; blocks > d.Holding {
		d.Hits, d.Holding = blocks*d.strata.Share(), blocks
	}
	return &spread
}
