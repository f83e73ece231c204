package sqltree

import "slices"

// maxSets bounds the grouping sets of one query, which CUBE doubles with every key.
const maxSets = 256

// Rollup expands ROLLUP into grouping sets. Each element is a list of indexes into GroupBy.
func Rollup(elements [][]int) [][]int {
	var sets [][]int
	for n := len(elements); n >= 0; n-- {
		sets = append(sets, slices.Concat(elements[:n]...))
	}
	return sets
}

// Cube expands CUBE into grouping sets.
func (q *Query) Cube(elements [][]int) [][]int {
	sets := [][]int{nil}
	for _, element := range elements {
		sets = q.CrossSets(sets, [][]int{element, nil})
	}
	return sets
}

// CrossSets gives the grouping sets of "GROUP BY a, b" from those of a and of b. It obstructs q
// if there would be too many.
func (q *Query) CrossSets(a, b [][]int) [][]int {
	if len(a)*len(b) > maxSets {
		q.Obstruct("more than 256 grouping sets")
		return a
	}
	var sets [][]int
	for _, x := range a {
		for _, y := range b {
			sets = append(sets, slices.Concat(x, y))
		}
	}
	return sets
}
