package postgres

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// farWidths is how far beyond a sample of pages the statistics must reach to show outliers. They rest on about
	// as many rows as it does, so a merely long tail seldom reaches that far.
	farWidths = 3
	// farRank is the page, counted from either end, that they are measured from. It is not the first, which may
	// have met by luck what a later sample will miss.
	farRank = 2
	// scannedShare is the most of a table that is scanned for the outliers that its leaves' statistics show.
	scannedShare = 0.5
	// blindShare is the most of a table that is scanned only because its leaves have no statistics.
	blindShare = 0.2
)

// rangeIndexes are the kinds of index that find a tail.
var rangeIndexes = []string{"btree", "brin"}

// outliers finds tails through indexes, and by scanning the leaves whose own statistics show outliers or are missing.
func (p *plan) outliers(ctx context.Context, table int, names []sqltree.Name, mayScan bool) ([]contract.Extent, error) {
	s, t := p.session, p.tables[table]
	extents, columns, places := s.ordered(t.name, names)
	if len(columns) == 0 {
		return extents, nil
	}
	all, err := s.statistics(ctx, t, columns)
	if err != nil {
		return nil, err
	}
	mayScan = mayScan && !t.hasShards()
	var sampled []rangedColumn
	var numbers []int
	for i, c := range columns {
		blind := t.blindParts(all[i])
		extents[places[i]].Range, extents[places[i]].Blind = shown(all[i]), t.advice(c, blind)
		hasIndex := !t.hasShards() && slices.ContainsFunc(all[i], func(one statistics) bool { return one.index != "" })
		if mayScan || hasIndex || reachesBeyondBulk(all[i]) || t.mayScanBlind(blind) {
			sampled, numbers = append(sampled, c), append(numbers, i)
		}
	}
	if len(sampled) == 0 {
		return extents, nil
	}
	blocks, err := s.samplePages(ctx, t, sampled)
	if err != nil {
		return nil, err
	}
	for j, i := range numbers {
		c := columns[i]
		if !mayScan && !t.isIndexed(all[i], rangeIndexes...) {
			extents[places[i]] = t.splitByLeaf(c, all[i], blocks[j])
			continue
		}
		extremes, known, err := s.probe(ctx, t, c, all[i])
		if err != nil {
			return nil, err
		}
		if !known {
			extremes = &outlier.Everything
		}
		extents[places[i]] = c.split(extremes, blocks[j].Usual())
	}
	return extents, nil
}

// reachesBeyondBulk reports whether statistics show a value that is a whole width beyond the 1st or the 99th
// percentile. Those are the median leaf's, so that a leaf which is unusual throughout stands out.
func reachesBeyondBulk(all []statistics) bool {
	extremes := shown(all)
	if extremes == nil {
		return false
	}
	all = slices.DeleteFunc(slices.Clone(all), func(one statistics) bool { return one.bulk == nil })
	if len(all) == 0 {
		return true
	}
	low := median(all, func(r contract.Range) float64 { return r.Min })
	high := median(all, func(r contract.Range) float64 { return r.Max })
	near := outlier.Widened(contract.Range{Min: low, Max: high}, high-low)
	return !(near.Min <= extremes.Min && extremes.Max <= near.Max)
}

// median sorts leaves by one end of their bulk, and returns that of the leaf that has the middle row.
func median(all []statistics, end func(contract.Range) float64) float64 {
	slices.SortFunc(all, func(a, b statistics) int { return cmp.Compare(end(*a.bulk), end(*b.bulk)) })
	var half float64
	for _, one := range all {
		half += one.rows / 2
	}
	for len(all) > 1 && all[0].rows < half {
		half, all = half-all[0].rows, all[1:]
	}
	return end(*all[0].bulk)
}

// split gives a column tails in every leaf, on each side on which its extremes pass the usual range.
func (c rangedColumn) split(extremes *contract.Range, usual contract.Range) contract.Extent {
	if extremes == nil {
		return outlier.Checked(c.Kind, nil)
	}
	extent := outlier.Checked(c.Kind, new(outlier.Within(*extremes, usual)))
	if extremes.Min < usual.Min {
		extent.Below.Tail = &contract.Tail{Column: c.column, Condition: c.Below(c.sql(), usual)}
	}
	if extremes.Max > usual.Max {
		extent.Above.Tail = &contract.Tail{Column: c.column, Condition: c.Above(c.sql(), usual)}
	}
	return extent
}

// splitByLeaf gives a column tails in some leaves. The others stay unchecked, or blind.
func (t scanned) splitByLeaf(c rangedColumn, all []statistics, blocks outlier.Blocks) contract.Extent {
	usual, seen := blocks.Usual(), blocks.Reached(farRank)
	width := seen.Max - seen.Min
	if width == 0 && !c.Temporal() {
		width = math.Abs(seen.Max) // a column that is nearly always 1 is not suspect for a 2
	}
	near := outlier.Widened(seen, farWidths*width)
	blind := t.blindParts(all)
	var toScan []statistics
	if t.mayName() {
		blind = slices.DeleteFunc(blind, func(one statistics) bool { return one.index != "" })
	}
	if t.mayScanBlind(blind) {
		toScan, blind = blind, nil
	}
	below, low := t.side(all, toScan, contract.Tail{Column: c.column, Condition: c.Below(c.sql(), usual)}, func(r contract.Range) bool { return r.Min < near.Min })
	above, high := t.side(all, toScan, contract.Tail{Column: c.column, Condition: c.Above(c.sql(), usual)}, func(r contract.Range) bool { return r.Max > near.Max })
	known := outlier.Union(&seen, new(outlier.Within(*outlier.Union(&seen, shown(all)), usual)))
	ends := contract.Range{Min: outlier.Union(known, low).Min, Max: outlier.Union(known, high).Max}
	return contract.Extent{Kind: c.Kind, Range: &ends, Below: below, Above: above, Blind: t.advice(c, blind)}
}

// mayName reports whether a tail can be applied to some of the leaves only.
func (t scanned) mayName() bool { return len(t.leaves) > 0 && t.isDirect() && !t.hasShards() }

// mayScanBlind reports whether there are leaves without statistics, and they are small enough to scan for tails.
func (t scanned) mayScanBlind(blind []statistics) bool {
	var pages float64
	for _, one := range blind {
		pages += float64(one.leaf.pages)
	}
	return len(blind) > 0 && t.mayName() && pages <= blindShare*t.Blocks
}

// side applies a tail to the leaves that have an index, to some blind ones, and to those whose statistics are far
// out if they are few enough to scan. It also returns what the statistics of the other leaves show.
func (t scanned) side(all, blind []statistics, tail contract.Tail, isFar func(contract.Range) bool) (side contract.Side, rest *contract.Range) {
	mayName := t.mayName()
	var farPages float64
	for _, one := range all {
		if one.index == "" && one.extremes != nil && isFar(*one.extremes) {
			farPages += float64(one.leaf.pages)
		}
	}
	for _, one := range all {
		far := one.extremes != nil && isFar(*one.extremes)
		isBlind := slices.ContainsFunc(blind, func(other statistics) bool { return slices.Equal(other.name, one.name) })
		if mayName && (one.index != "" || isBlind || far && farPages <= scannedShare*t.Blocks) {
			tail.Leaves, side.Tail = append(tail.Leaves, one.leaf.name), &tail
		} else {
			side.Suspect, rest = side.Suspect || far, outlier.Union(rest, one.extremes)
		}
	}
	return side, rest
}

// Search needs an index in every leaf that the query reads, unless it may scan.
func (p *plan) Search(ctx context.Context, table int, column string, ranges []contract.Range, mayScan bool) (*contract.Tail, error) {
	t := p.tables[table]
	_, columns, _ := p.session.ordered(t.name, []sqltree.Name{{column}})
	switch {
	case len(columns) == 0 || !columns[0].Temporal():
		return nil, contract.Refusal(column + " is not a date or a timestamp")
	case t.hasShards():
		return nil, nil
	case !mayScan:
		all, err := p.session.statistics(ctx, t, []rangedColumn{{column: column}})
		if err != nil || !t.isIndexed(all[0], rangeIndexes...) {
			return nil, err
		}
	}
	return &contract.Tail{Column: column, Condition: columns[0].InRanges(columns[0].sql(), ranges)}, nil
}
