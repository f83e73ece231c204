package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// A statement with percentiles stores the matching rows, finds each group's centres, and
// joins those back to total the rows about them.

const centresName = sqltree.Prefix + "centres"

// The columns of that CTE: a centre, the same of the sampled rows alone, and the threshold of a total.
func centreName(centre int) string   { return sqltree.Numbered("centre", centre) }
func sampledName(centre int) string  { return sqltree.Numbered("sampled", centre) }
func thresholdName(total int) string { return sqltree.Numbered("threshold", total) }

// centreColumn is the column of that CTE which an attribute is.
func centreColumn(a sound.Attribute) string {
	if a.Sampled {
		return sampledName(a.Centre)
	}
	return centreName(a.Centre)
}

// centred prints the statement.
func (p printer) centred(draws []contract.Draw) string {
	rows, stored, doubles := p.storedValues()
	for i, t := range p.Totals {
		if t.About != (sound.Deviation{}) {
			stored.args[i] = deviationOf(t.About, doubles[p.Centres[t.About.Centre].Values], i)
		}
	}
	var keys []string
	for i, attribute := range p.Attributes {
		if attribute.IsCentre() {
			stored.attributes[i] = "MIN(" + centresName + "." + centreColumn(attribute) + ")" // the same for all rows of a group
		} else {
			keys = append(keys, stored.attributes[i])
		}
	}
	on := []string{"true"}
	for _, key := range p.keyNames() {
		on = append(on, p.Binding.Syntax.SameKey(rowsName+"."+key, centresName+"."+key))
	}
	cells := fmt.Sprintf("SELECT %s FROM %s JOIN %s ON %s GROUP BY %s", strings.Join(p.cellItems(stored), ", "), rowsName, centresName,
		strings.Join(on, " AND "), strings.Join(append(keys, p.unitKeys(stored)...), ", "))
	return p.with(rows, p.centresOf(stored, draws)) + p.numbered(cells) + p.unitSizes()
}

// storedValues is [printer.storedRows] without what is computed from centres. The values of each centre
// are stored as doubles too, which doubles names by the total that counts them.
func (p printer) storedValues() (cte string, stored inputs, doubles map[int]string) {
	plain := *p.Aggregation
	plain.Totals = slices.Clone(p.Totals)
	var counts []int
	for i, t := range p.Totals {
		if t.About == (sound.Deviation{}) {
			continue
		}
		plain.Totals[i] = sound.Total{}
		if count := p.Centres[t.About.Centre].Values; !slices.Contains(counts, count) {
			cast := &sqltree.Expr{Op: sqltree.Cast, Args: []*sqltree.Expr{t.Arg}}
			cast.SetText("CAST(" + sqltree.Hole(0) + " AS " + p.Binding.Syntax.Double + ")")
			counts = append(counts, count)
			plain.Totals = append(plain.Totals, sound.Total{Arg: cast, Filter: t.Filter})
		}
	}
	width := len(p.Totals)
	p.Aggregation = &plain
	cte, stored = p.storedRows()
	doubles = map[int]string{}
	for i, count := range counts {
		doubles[count] = stored.args[width+i]
	}
	return cte, stored, doubles
}

// deviationOf prints what the total with a number takes of a value.
func deviationOf(d sound.Deviation, value string, total int) string {
	distance := "(" + value + " - " + centresName + "." + centreName(d.Centre) + ")"
	switch {
	case d.Side < 0:
		return "CASE WHEN " + value + " >= " + centresName + "." + thresholdName(total) + " THEN 1 END"
	case d.Side > 0:
		return "CASE WHEN " + value + " <= " + centresName + "." + thresholdName(total) + " THEN 1 END"
	}
	return strings.Join(slices.Repeat([]string{distance}, d.Power), " * ")
}

// centresOf prints the CTE with each group's centres and thresholds. The rows that are read exactly would
// weigh too much beside the sampled ones, so they give a centre only to a group that has no others.
func (p printer) centresOf(stored inputs, draws []contract.Draw) string {
	double := func(sql string) string { return "CAST(" + sql + " AS " + p.Binding.Syntax.Double + ")" }
	census := !slices.ContainsFunc(draws, func(d contract.Draw) bool { return d.Design.Strata().Least() < 1 })
	sampled := isSampled(stored.units)
	inner, outer := p.keyNames(), p.keyNames()
	centres := make([]string, len(p.Centres))
	for i, c := range p.Centres {
		aggregate := c.Before + stored.args[c.Values] + c.After
		centres[i] = sampledName(i)
		if census {
			inner = append(inner, double(aggregate)+" AS "+sampledName(i))
		} else {
			inner = append(inner, double(aggregate+" FILTER (WHERE "+sampled+")")+" AS "+sampledName(i),
				double(aggregate+" FILTER (WHERE ("+sampled+") IS NOT TRUE)")+" AS "+sqltree.Numbered("exact", i))
			centres[i] = "COALESCE(" + sampledName(i) + ", " + sqltree.Numbered("exact", i) + ")"
		}
		outer = append(outer, sampledName(i), centres[i]+" AS "+centreName(i))
	}
	for i, t := range p.Totals {
		if d := t.About; d.Side != 0 {
			pick := "GREATEST"
			if d.Side < 0 {
				pick = "LEAST"
			}
			moved := func(operator string, by float64) string {
				return centres[d.Centre] + operator + double(fmt.Sprintf("'%v'", by))
			}
			toward, away := formula.Factors(d.Error)
			ends := moved(" * ", toward) + ", " + moved(" * ", away)
			if d.Absolute {
				ends = moved(" - ", d.Error) + ", " + moved(" + ", d.Error)
			}
			outer = append(outer, fmt.Sprintf("%s(%s) AS %s", pick, ends, thresholdName(i)))
		}
	}
	sql := "SELECT " + strings.Join(inner, ", ") + " FROM " + rowsName
	if len(p.Keys) > 0 {
		sql += " GROUP BY " + strings.Join(p.keyNames(), ", ")
	}
	return p.store(centresName, fmt.Sprintf("SELECT %s FROM (%s) AS %s", strings.Join(outer, ", "), sql, sqltree.Numbered("s", 0)))
}
