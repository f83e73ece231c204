package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// A statement with variances and no percentile reads its sample only once. It takes the mean and the variance
// of each cell, from which follow both the group's centre and the cell's totals about that centre.

// An engine adds up a cell's n values one by one, so their mean can be off by n/2 roundings of its own size, all
// in one direction. PostgreSQL's variance rests on the same sum. Where a mean is far larger than the deviation,
// that can be most of a large cell's squares, and the group's variance is then taken to be unknown.
const (
	// rounding is the greatest relative error of one addition of doubles.
	rounding = 0x1p-53
	// smallCell is a number of values up to which the bounds of every variance allow for that error.
	smallCell = 128
	// mostDrift is the part of a group's deviation that a larger cell's mean may be off by. At worst it
	// moves the variance by twice that share.
	mostDrift = 1e-3
)

// hasPercentile reports whether any total counts values against a threshold.
func (p printer) hasPercentile() bool {
	return slices.ContainsFunc(p.Totals, func(t sound.Total) bool { return t.About.Side != 0 })
}

// moments prints the statement.
func (p printer) moments() string {
	direct := p.inputs()
	units := len(direct.units)
	measureOf := func(total int) string { return sqltree.Numbered("m", units+total) }
	meanOf := func(centre int) string {
		return measureOf(slices.IndexFunc(p.Totals, func(t sound.Total) bool { return t.About == sound.Deviation{Centre: centre, Power: 1} }))
	}
	var inner, outer []string
	for i, attribute := range p.Attributes {
		if attribute.IsCentre() {
			outer = append(outer, centreColumn(attribute)+" AS "+sound.AttributeName(i))
		} else {
			inner = append(inner, attribute.SQL+" AS "+sound.AttributeName(i))
			outer = append(outer, sound.AttributeName(i))
		}
	}
	for i, measure := range p.measures(direct) {
		final := sqltree.Numbered("m", i)
		if total := i - units; 0 <= total && total < len(p.Totals) && p.Totals[total].About.Power > 0 {
			d, value := p.Totals[total].About, "CAST("+direct.args[total]+" AS "+p.Binding.Syntax.Double+")"
			count, offset := measureOf(p.Centres[d.Centre].Values), "("+meanOf(d.Centre)+" - "+centreName(d.Centre)+")"
			measure, final = "avg("+value+")", count+" * "+offset
			if d.Power == 2 {
				squares := fmt.Sprintf("%s * (%s + %s * %[3]s)", count, sqltree.Numbered("m", i), offset)
				measure, final = "var_pop("+value+")", p.unlessDrifted(squares, count, meanOf(d.Centre))
			}
		}
		inner = append(inner, measure+" AS "+sqltree.Numbered("m", i))
		outer = append(outer, final+" AS "+sqltree.Numbered("m", i))
	}
	var centres []string
	for i, c := range p.Centres {
		centres = append(centres, p.meansOfCells(i, units, measureOf(c.Values), meanOf(i))...)
	}
	cells := fmt.Sprintf("SELECT %s FROM (SELECT *, %s FROM (%s) AS %s) AS %s",
		strings.Join(outer, ", "), strings.Join(centres, ", "), p.aggregated(inner, p.unitKeys(direct)), sqltree.Numbered("s", 2), sqltree.Numbered("s", 1))
	return p.with() + p.numbered(cells) + p.unitSizes()
}

// unlessDrifted prints a cell's squares, or infinity if its mean may be too far off for them to be right.
func (p printer) unlessDrifted(squares, count, mean string) string {
	deviation := fmt.Sprintf("sqrt(SUM(%[1]s) %[3]s / NULLIF(SUM(%[2]s) %[3]s, 0))", squares, count, p.overGroup())
	return fmt.Sprintf("CASE WHEN %[1]s > %[2]d AND %[1]s * %[3]g * abs(%[4]s) > %[5]s THEN %[6]s ELSE %[7]s END",
		count, smallCell, rounding/2/mostDrift, mean, deviation, p.Binding.Syntax.Infinity, squares)
}

// overGroup prints the window of a group's cells.
func (p printer) overGroup() string {
	if len(p.Keys) == 0 {
		return "OVER ()"
	}
	return "OVER (PARTITION BY " + strings.Join(p.keyNames(), ", ") + ")"
}

// meansOfCells prints a group's centre and the mean of its sampled rows, as [printer.centresOf] defines them.
func (p printer) meansOfCells(centre, units int, count, mean string) []string {
	var unitColumns []string
	for i := range units {
		unitColumns = append(unitColumns, sqltree.Numbered("m", i))
	}
	meanWhere := func(condition string) string {
		return fmt.Sprintf("SUM(CASE WHEN %[1]s THEN %[2]s * %[3]s END) %[4]s / NULLIF(SUM(CASE WHEN %[1]s THEN %[2]s END) %[4]s, 0)", condition, count, mean, p.overGroup())
	}
	sampled := meanWhere(isSampled(unitColumns))
	return []string{sampled + " AS " + sampledName(centre), "COALESCE(" + sampled + ", " + meanWhere("true") + ") AS " + centreName(centre)}
}

// isSampled prints that a row was not read exactly. LEAST passes over the NULL unit of a draw that it did not come through.
func isSampled(units []string) string {
	return fmt.Sprintf("LEAST(%s) > %d", strings.Join(units, ", "), contract.TailUnit)
}
