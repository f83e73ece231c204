package planner

import "slices"

// Share chooses which of some bids on one table share a scan, given what each would save and what a scan for any of them
// costs. It drops each that adds more than it saves. It returns nil unless at least two are left, and they save in all.
func Share(savings []float64, cost func(members []int) (float64, error)) ([]int, error) {
	members := make([]int, len(savings))
	for i := range members {
		members[i] = i
	}
	if len(members) < 2 {
		return nil, nil
	}
	total, err := cost(members)
	for dropped := true; dropped && err == nil; {
		dropped = false
		for at := len(members) - 1; at >= 0 && len(members) > 2 && err == nil; at-- {
			others := slices.Delete(slices.Clone(members), at, at+1)
			var without float64
			if without, err = cost(others); savings[members[at]] < total-without {
				members, total, dropped = others, without, true
			}
		}
	}
	saved := 0.0
	for _, member := range members {
		saved += savings[member]
	}
	if err != nil || saved <= total {
		return nil, err
	}
	return members, nil
}
