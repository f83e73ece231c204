package verify

import (
	"cmp"
	"slices"
	"sort"
)

func (f fit) compare(other fit) int {
	return cmp.Or(cmp.Compare(f.boundsMissed, other.boundsMissed), cmp.Compare(max(1, f.columnLoad), max(1, other.columnLoad)),
		cmp.Compare(f.maxError, other.maxError), cmp.Compare(f.columnLoad, other.columnLoad))
}

// bestPairs pairs as many rows of fits with columns as it can, so that the worst pair is as good
// as possible. Taking the nearest pair first would not do: it can leave two distant rows to each
// other, and report a miss that did not happen.
func bestPairs(fits [][]fit) []fit {
	limits := slices.Concat(fits...)
	if len(limits) == 0 {
		return nil
	}
	slices.SortFunc(limits, fit.compare)
	want := min(len(fits), len(fits[0]))
	tightest := sort.Search(len(limits), func(i int) bool { return len(pairsWithin(fits, limits[i])) == want })
	return pairsWithin(fits, limits[tightest])
}

// pairsWithin finds a largest matching with no pair worse than limit, by augmenting paths.
func pairsWithin(fits [][]fit, limit fit) []fit {
	rowOf := map[int]int{}
	var place func(row int, tried []bool) bool
	place = func(row int, tried []bool) bool {
		for column, f := range fits[row] {
			if tried[column] || f.compare(limit) > 0 {
				continue
			}
			tried[column] = true
			if holder, taken := rowOf[column]; !taken || place(holder, tried) {
				rowOf[column] = row
				return true
			}
		}
		return false
	}
	for row := range fits {
		place(row, make([]bool, len(fits[row])))
	}
	var pairs []fit
	for column, row := range rowOf {
		pairs = append(pairs, fits[row][column])
	}
	return pairs
}
