package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// A query that keeps only its largest groups can have any number of others. Its statement then returns
// only the contenders, which are the groups with the largest totals in the sample, and says how large
// the rest are at most.

// The CTEs of a statement that reads its sample more than once: the matching rows, and a summary of each group.
const (
	rowsName   = sqltree.Prefix + "rows"
	groupsName = sqltree.Prefix + "groups"
	placeName  = sqltree.Prefix + "place"
)

// keyNames are the columns of the keys in those CTEs.
func (p printer) keyNames() (names []string) {
	for i := range p.Keys {
		names = append(names, sound.AttributeName(i))
	}
	return names
}

// storedRows prints the CTE of the matching rows, and returns what cells are computed from in it.
func (p printer) storedRows() (cte string, stored inputs) {
	direct := p.inputs()
	var items []string
	keep := func(expr, as string) string {
		if expr == "" {
			return ""
		}
		items = append(items, expr+" AS "+as)
		return rowsName + "." + as
	}
	for i, attribute := range direct.attributes {
		stored.attributes = append(stored.attributes, keep(attribute, sound.AttributeName(i)))
	}
	for i, unit := range direct.units {
		stored.units = append(stored.units, keep(unit, unitName(i)))
	}
	for i, arg := range direct.args {
		stored.args = append(stored.args, keep(arg, sqltree.Numbered("a", i)))
	}
	stored.earliest, stored.latest = keep(direct.earliest, earliestName), keep(direct.latest, latestName)
	return p.store(rowsName, p.selection(p.Top, sqltree.Select{Items: items})), stored
}

// ranked prints the CTE that has each group's place, and the size of its deciding totals.
func (p printer) ranked(stored inputs) string {
	items := p.keyNames()
	for _, i := range slices.Compact(slices.Sorted(slices.Values(p.Deciding))) {
		items = append(items, p.size(stored, i)+" AS "+sqltree.Numbered("t", i))
	}
	items = append(items, fmt.Sprintf("ROW_NUMBER() OVER (ORDER BY %s DESC) AS %s", p.size(stored, p.Deciding[0]), placeName))
	return p.store(groupsName, fmt.Sprintf("SELECT %s FROM %s GROUP BY %s", strings.Join(items, ", "), rowsName, strings.Join(p.keyNames(), ", ")))
}

// size prints a total with all its values taken as positive.
func (p printer) size(stored inputs, i int) string {
	if !p.Totals[i].Sum {
		return p.totalOver(p.Totals[i], stored.args[i])
	}
	return "COALESCE(SUM(ABS(CAST(" + stored.args[i] + " AS " + p.Binding.Syntax.Double + "))), 0)"
}

// contenders prints a statement that returns the cells of so many groups, the cells of all groups
// together, and the greatest size of the deciding totals among the rest.
func (p printer) contenders(count int) string {
	rows, stored := p.storedRows()
	if p.countsInSteps() {
		rows, p, stored = p.byValue()
		rows = p.store(rowsName, rows)
	}
	// IN can be hashed, but never matches a NULL. So every group with a NULL key is a contender.
	keys, isNull := strings.Join(p.keyNames(), ", "), strings.Join(p.keyNames(), " IS NULL OR ")+" IS NULL"
	from := fmt.Sprintf("%s WHERE %s OR (%s) IN (SELECT %[3]s FROM %s WHERE %s <= %d AND NOT (%[2]s))", rowsName, isNull, keys, groupsName, placeName, count)
	at := p.layout(len(p.marked))

	overall := at.blank(overallRow)
	copy(overall[at.units:], p.measures(stored))
	rest := at.blank(restRow)
	for _, i := range p.Deciding {
		rest[at.totals+i] = "MAX(" + sqltree.Numbered("t", i) + ")"
	}
	return p.with(rows, p.ranked(stored)) + p.numbered(p.storedCells(stored, from)) + p.unitSizes() +
		fmt.Sprintf(" UNION ALL SELECT %s FROM %s GROUP BY %s", strings.Join(overall, ", "), rowsName, strings.Join(p.unitKeys(stored), ", ")) +
		fmt.Sprintf(" UNION ALL SELECT %s FROM %s WHERE %s > %d AND NOT (%s) HAVING COUNT(*) > 0", strings.Join(rest, ", "), groupsName, placeName, count, isNull)
}

// storedCells totals stored rows by group and unit.
func (p printer) storedCells(stored inputs, from string) string {
	return "SELECT " + strings.Join(p.cellItems(stored), ", ") + " FROM " + from +
		" GROUP BY " + strings.Join(slices.Concat(stored.attributes, p.unitKeys(stored)), ", ")
}
