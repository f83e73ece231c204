package rewrite

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// Every distinct count of a sample by key counts the key. So a statement can total the rows of each value first,
// and then count the values. Both engines do that in parallel and faster than COUNT(DISTINCT).

// countsInSteps reports whether it can. Citus would have to move the values between nodes.
func (p printer) countsInSteps() bool {
	return p.key != nil && p.Binding.Syntax.Rereads && p.Sets == nil && slices.ContainsFunc(p.Totals, func(t sound.Total) bool { return t.Distinct })
}

// byValue prints the first step, which totals each value in each group. It returns the printer of the second, and
// what that computes its cells from.
func (p printer) byValue() (sql string, second printer, in inputs) {
	direct := p.inputs()
	items, values := []string{direct.units[0]}, []string(nil)
	in.units = direct.units
	for i, attribute := range direct.attributes {
		items = append(items, attribute+" AS "+sound.AttributeName(i))
		in.attributes = append(in.attributes, sound.AttributeName(i))
	}
	sums := *p.Aggregation
	sums.Totals = make([]sound.Total, len(p.Totals))
	for i, t := range p.Totals {
		arg := sqltree.Numbered("a", i)
		sums.Totals[i].Sum = !t.Distinct
		if t.Distinct {
			t.Distinct = false
			values = append(values, direct.args[i])
			arg = "NULLIF(" + arg + ", 0)"
		}
		items = append(items, p.totalOver(t, direct.args[i])+" AS "+sqltree.Numbered("a", i))
		in.args = append(in.args, arg)
	}
	if direct.earliest != "" {
		items = append(items, "MIN("+direct.earliest+") AS "+earliestName, "MAX("+direct.latest+") AS "+latestName)
		in.earliest, in.latest = earliestName, latestName
	}
	// Each argument is the key or NULL.
	value := "COALESCE(" + strings.Join(values, ", ") + ")"
	if len(values) == 1 {
		value = values[0]
	}
	second = p
	second.Aggregation = &sums
	return p.aggregated(items, []string{direct.units[0], value}), second, in
}

// cellsInSteps totals a group in a unit, from the totals of each of its values. It groups by every attribute, and
// one that is not a key may have a type that cannot be grouped.
func (p printer) cellsInSteps() string {
	values, second, in := p.byValue()
	return second.storedCells(in, "("+values+") AS "+sqltree.Numbered("s", 1))
}
