// Package guard finds what the values of a query's totals can be: it follows them down to stored columns, asks the
// engine about those, and says which rows a sample must read exactly and how much any other row can add.
package guard

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// Guard is what is known of the rows that a sample could miss.
type Guard struct {
	Totals []Total
	// Tails has, for each sampled table, the rows that its draw must read exactly.
	Tails [][]contract.Tail
	// Unchecked names, as table.column and in order, the columns in which an outlier, or a key that very many
	// rows share, cannot be ruled out.
	Unchecked []string
	// Unsafe, if set, says why no sample can be trusted, starting with a column's name.
	Unsafe string
}

// Total describes one of a statement's totals.
type Total struct {
	// Sum is set if it is NULL over no rows.
	Sum bool
	// Scanned is set if a sample by key totals every row for it, drawn or not.
	Scanned bool
	// LargestRow is the most that one row of a sampled table, outside the tails, adds to it through all the rows
	// that it joins, of which there are up to FanOut. It goes by what is known; the rest is in [Guard.Unchecked].
	// It is 0 for a count to which a row adds at most 1.
	LargestRow, FanOut float64
	// Burst says what rows may lie together, in blocks that no tail reads.
	Burst Burst
}

// Burst is a kind of row that may fill whole blocks.
type Burst uint8

// The kinds, each worse than the one before.
const (
	NoBurst Burst = iota
	// OfMatches is set if a filter or a group key compares a column whose outliers cannot be found.
	OfMatches
	// OfLargest is set if such a column decides what a row adds.
	OfLargest
)

// OfBlocks finds the tails of a sample of some of the shape's tables, and bounds what their other rows can add.
// With allOutliers it leaves nothing unchecked, or returns a [contract.Refusal].
func OfBlocks(ctx context.Context, engine Engine, s *sound.Shape, sampled []int, allOutliers bool) (Guard, error) {
	return guarded(ctx, engine, allOutliers, func(asked *inquiry) Guard { return guardBlocks(s, sampled, asked) })
}

func guarded(ctx context.Context, engine Engine, allOutliers bool, from func(*inquiry) Guard) (Guard, error) {
	// The first pass only learns what to ask, so that each table is asked once.
	asked := &inquiry{}
	from(asked)
	if err := asked.ask(ctx, engine, allOutliers); err != nil {
		return Guard{}, err
	}
	guard := from(asked)
	guard.Unchecked = slices.Compact(slices.Sorted(slices.Values(guard.Unchecked)))
	if allOutliers && len(guard.Unchecked) > 0 {
		return Guard{}, scope.Refuse("all_outliers is set, and nothing can rule out outliers in ", strings.Join(guard.Unchecked, ", "))
	}
	return guard, nil
}

// guardBlocks takes each sampled table in turn. A row of it can meet any row of another table, even one in a tail.
func guardBlocks(s *sound.Shape, sampled []int, asked *inquiry) Guard {
	a := s.Aggregation
	g := newGuarding(a)
	for _, number := range sampled {
		l := &lineage{Scope: a.Scope, inquiry: asked, sampled: s.Tables[number], number: number, steps: maxSteps}
		g.Tails = append(g.Tails, nil)
		fanOut := l.fanOut(a.Top)
		l.noteFilters(a.Top)
		l.noteGroups(s)
		matching := g.readOr(OfMatches, l.takeDeciders())
		for i := range a.Totals {
			g.bound(l, i, fanOut)
			g.Totals[i].Burst = max(g.Totals[i].Burst, matching, g.readOr(OfLargest, l.takeDeciders()))
		}
	}
	return g.Guard
}

// guarding is a guard in the making. The last of its Tails are those of the table that is being followed.
type guarding struct {
	Guard
	of    *sound.Aggregation
	spans []span
}

func newGuarding(a *sound.Aggregation) *guarding {
	g := &guarding{Guard{Totals: make([]Total, len(a.Totals))}, a, make([]span, len(a.Totals))}
	for i, t := range a.Totals {
		g.Totals[i].Sum = t.Sum
	}
	return g
}

// bound allows for what one sampled row can add to a total.
func (g *guarding) bound(l *lineage, i int, fanOut multiplicity) {
	t, total := g.of.Totals[i], &g.Totals[i]
	at := vantage{Level: g.of.Top}.given(t.Filter)
	l.note(at, counted, t.Filter)
	total.FanOut = max(total.FanOut, fanOut.rows)
	g.Unchecked = append(g.Unchecked, fanOut.unchecked...)
	if !t.Sum {
		l.note(at, counted, t.Arg)
		if fanOut.rows > 1 {
			total.LargestRow = max(total.LargestRow, fanOut.rows)
		}
		return
	}
	row := l.of(at, t.Arg)
	if t.About.Power > 0 {
		g.spans[i] = g.spans[i].with(row, fanOut.rows)
		total.LargestRow = g.spans[i].largestRow(t.About.Power)
	} else {
		total.LargestRow = max(total.LargestRow, row.Magnitude()*fanOut.rows)
	}
	for _, h := range row.hazards() {
		switch {
		case h.kind == inTail:
			g.read(h.tail)
		case h.kind == unfound:
			total.Burst = OfLargest
		case h.kind == suspect:
			g.Unsafe = cmp.Or(g.Unsafe, h.column+" has values far beyond its usual ones, by its statistics, and they cannot be read beside a sample; "+
				"an index on it or all_outliers: true finds them, or filter them out")
		case h.kind == blind:
			g.Unsafe = cmp.Or(g.Unsafe, h.column+" "+h.remedy)
		case h.column != "":
			g.Unchecked = append(g.Unchecked, h.column)
		default:
			g.Unchecked = append(g.Unchecked, row.columns...)
		}
	}
}

// readOr reads the tails of some compared columns, and returns a burst if any has outliers in no tail.
func (g *guarding) readOr(burst Burst, deciders []hazard) Burst {
	found := NoBurst
	for _, h := range deciders {
		if h.kind == inTail {
			g.read(h.tail)
		} else {
			found = burst
		}
	}
	return found
}

func (g *guarding) read(tail *contract.Tail) {
	own := &g.Tails[len(g.Tails)-1]
	if !slices.ContainsFunc(*own, func(other contract.Tail) bool { return other.Condition == tail.Condition }) {
		*own = append(*own, *tail)
	}
}
