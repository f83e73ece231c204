package estimate

import (
	"maps"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// drawn is a draw with its units laid out for the estimator. This file is all that knows the designs.
type drawn struct {
	Draw
	strata contract.Strata
	units
	Summary
}

// units are the sampling units of a draw, in order of position as far as they have one.
type units struct {
	// sizes has the size of each, in the measure of its neighbourhood's size.
	sizes []float64
	// from and to have the positions between which each lies, as shares of the table.
	from, to []float64
	// opens and closes have the marks of those of a unit's blocks that are among its stratum's first and last.
	opens, closes  []uint32
	neighbourhoods []neighbourhood
	slices         []slice
	// count is the number of blocks drawn, or of rows under row sampling.
	count float64
	// blockRows is the number of rows that are drawn or missed together. A value of a key counts as one row.
	blockRows float64
	// evenly is set if one block comes from each of many equal stretches, and byRow if single rows are drawn.
	evenly, byRow bool
}

// neighbourhood is a run of units whose differences give a part of the variance: a post-stratum, or a
// few adjacent strata of one block each, collapsed.
type neighbourhood struct {
	first, end int
	// size is that of the part of the table that it stands for. If it is 0, totals are divided by the rate.
	size  float64
	slice int
}

// slice is a stretch of a table with one rate, which a later sample can give another. It is a stratum or a part of one.
type slice struct{ from, to, rate float64 }

// place is where a unit, as the engine numbers it, belongs.
type place struct {
	unit int32
	// blocks is the number of blocks that it stands for, unless the design marks them or draws rows.
	blocks float64
}

func (u *units) add(size, from, to float64) int32 {
	u.sizes, u.from, u.to = append(u.sizes, size), append(u.from, from), append(u.to, to)
	return int32(len(u.sizes) - 1)
}

// layOut returns a draw's units, given the rows that were counted in each, and where each of the engine's
// units went. Those of a tail go nowhere. local asks for small post-strata.
func layOut(d Draw, rows map[int64]float64, local bool) (units, map[int64]place) {
	u, places := units{slices: []slice{{0, 1, d.Design.Strata().Share()}}}, map[int64]place{}
	u.blockRows = max(1, d.TableRows/d.TableBlocks)
	switch design := d.Design.(type) {
	case contract.Independent:
		u.count = d.TableBlocks * design.Rate
		for _, run := range runs(rows, func([]int64) bool { return design.Straddles }) {
			unit := u.add(1, 0, 1)
			for _, number := range run {
				places[number] = place{unit, 1}
			}
		}
		u.neighbourhoods = []neighbourhood{{end: len(u.sizes)}}
	case contract.Counted:
		u.postStratify(d, design, rows, local, places)
	case contract.Chosen:
		u.deal(design, places)
	case contract.Keyed:
		u.count, u.blockRows = contract.KeyUnits*contract.Marks, 1
		for number := range int64(contract.KeyUnits) {
			places[number] = place{unit: u.add(1, 0, 1)}
		}
		u.neighbourhoods = []neighbourhood{{end: contract.KeyUnits, size: contract.KeyUnits / design.Rate}}
	case contract.Pooled:
		u.count, u.blockRows, u.byRow = d.TableRows*design.Rate, 1, true
		for number := range design.Pools {
			places[number] = place{unit: u.add(1, 0, 1)}
		}
		u.neighbourhoods = []neighbourhood{{end: int(design.Pools), size: float64(design.Pools) / design.Rate}}
	}
	return u, places
}

// runs lists the sampled units in order, one to a run. Units with consecutive numbers share a run if
// their blocks may straddle them, since only whole runs are then independent of each other.
func runs(rows map[int64]float64, straddles func(run []int64) bool) (all [][]int64) {
	numbers := slices.DeleteFunc(slices.Sorted(maps.Keys(rows)), func(unit int64) bool { _, exact := contract.InTail(unit); return exact })
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[n-1]+1 {
			n++
		}
		if straddles(numbers[:n]) {
			all = append(all, numbers[:n])
		} else {
			all = slices.AppendSeq(all, slices.Chunk(numbers[:n], 1))
		}
		numbers = numbers[n:]
	}
	return all
}

// A post-stratum is expected to hold so many drawn blocks. Chance in that number adds about its inverse
// to the variance, while the edge of a period costs less in a smaller one.
const localBlocks, otherBlocks = 8, 32

// postStratify splits a table into stretches of known size, by the rate alone. A stretch in which fewer than
// three units were drawn joins the next, and none ends inside a run.
func (u *units) postStratify(d Draw, design contract.Counted, rows map[int64]float64, local bool, places map[int64]place) {
	// Where the statement counts the tail's rows by block, they are no part of what is sampled.
	var tail []int64
	tableRows := design.TableRows
	for _, unit := range slices.Backward(slices.Sorted(maps.Keys(rows))) {
		if _, exact := contract.InTail(unit); exact {
			tail, tableRows = append(tail, unit), tableRows-rows[unit]
		}
	}
	length := otherBlocks / design.Rate
	if local {
		length = localBlocks / design.Rate
	}
	all := runs(rows, func(run []int64) bool {
		return slices.ContainsFunc(run, func(unit int64) bool { return rows[unit] != design.BlockRows })
	})
	const fewest = 3
	var first int
	var before, tailBefore, drawnRows float64
	for i, run := range all {
		start := math.Ceil(math.Floor(float64(run[0])/length) * length)
		if design.RowsBefore != nil && i-first >= fewest && len(all)-i >= fewest && start > float64(all[i-1][len(all[i-1])-1]) {
			for ; len(tail) > 0 && float64(contract.TailUnit-tail[0]) < start; tail = tail[1:] {
				tailBefore += rows[tail[0]]
			}
			end := design.RowsBefore(int64(start)) - tailBefore
			u.neighbourhoods, first, before = append(u.neighbourhoods, neighbourhood{first: first, end: i, size: end - before}), i, end
		}
		unit := u.add(0, float64(run[0])/d.TableBlocks, float64(run[len(run)-1]+1)/d.TableBlocks)
		for _, number := range run {
			places[number] = place{unit, rows[number] * d.TableBlocks / design.TableRows}
			u.sizes[unit], drawnRows = u.sizes[unit]+rows[number], drawnRows+rows[number]
		}
	}
	last := neighbourhood{first: first, end: len(all), size: tableRows - before}
	if len(all) < 2 {
		last.size = 0
	}
	u.neighbourhoods, u.count = append(u.neighbourhoods, last), d.TableBlocks*drawnRows/design.TableRows
}

// deal lays out the units of each stratum. Adjacent ones hold blocks from adjacent stretches.
func (u *units) deal(design contract.Chosen, places map[int64]place) {
	u.evenly, u.slices = true, nil
	start := 0.0
	for i, rate := range design.Strata() {
		stratum, first := design[i], len(u.sizes)
		u.slices, u.count = append(u.slices, slice{start, rate.End, rate.Rate}), u.count+float64(stratum.Drawn)
		for n := range stratum.Units {
			from, to := start, rate.End
			if stride := (to - from) / float64(stratum.Drawn); stratum.Units == stratum.Drawn {
				from, to = start+float64(n)*stride, start+float64(n+1)*stride
			}
			places[int64(first)+n] = place{unit: u.add(0, from, to)}
			u.opens, u.closes = append(u.opens, 0), append(u.closes, 0)
		}
		for n := range stratum.Drawn {
			unit, mark := stratum.Deal(n)
			at := first + int(unit)
			if u.sizes[at]++; n < contract.Neighbours {
				u.opens[at] |= 1 << mark
			}
			if n >= stratum.Drawn-contract.Neighbours {
				u.closes[at] |= 1 << mark
			}
		}
		for at := first; at < len(u.sizes); at += contract.Neighbours {
			n := neighbourhood{first: at, end: min(at+contract.Neighbours, len(u.sizes)), slice: i}
			for _, size := range u.sizes[n.first:n.end] {
				n.size += size / rate.Rate
			}
			u.neighbourhoods = append(u.neighbourhoods, n)
		}
		start = rate.End
	}
}

// unsampled is the finite population correction at a rate. Where blocks are drawn evenly, one that lies
// across two stretches can come twice, which gives back up to half of the credit for the rate.
func (u *units) unsampled(rate float64) float64 {
	switch {
	case rate >= 1:
		return 0
	case u.evenly:
		return 1 - rate + rate*rate/2
	}
	return 1 - rate
}
