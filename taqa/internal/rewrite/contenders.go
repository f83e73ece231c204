package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// A query that keeps only its largest groups can have any number of others. Its statement then returns
// only the contenders, which are the groups with the largest totals in the sample, and says how large
// the rest are at most.

// maxSelected is the number of groups that a condition on aggregates is first taken to keep.
const maxSelected = 32

// Selected returns about how many groups a query keeps, or 0 if totals do not decide that.
func (s *Shape) Selected() int {
	for _, stage := range s.Stages {
		if stage.Limit >= 0 && len(stage.Order) > 0 && stage.Order[0].Desc && IsEstimated(stage.Order[0].Formula) {
			return max(1, stage.Offset+stage.Limit)
		}
	}
	if slices.ContainsFunc(s.Stages, func(stage Stage) bool { return IsEstimated(stage.Filter) }) {
		return maxSelected
	}
	return 0
}

// CanLeaveOut reports whether a statement can leave out all groups but the contenders.
func (s *Shape) CanLeaveOut() bool {
	for _, node := range s.Formulas() {
		if slices.ContainsFunc(totalsIn(node), func(term formula.Term) bool { return term.Partition > 0 }) {
			return false
		}
	}
	return s.Grouped && s.aggregation.sets == nil && s.aggregation.centres == nil && s.aggregation.binding.Syntax.Rereads
}

// decidingTotals lists the totals that decide which groups are kept, the one to rank them by first and
// the count of rows last. It adds a count of the values of each sum that they are sorted by.
func (b *builder) decidingTotals(rowCount int) (deciding []int, nonNull map[int]int) {
	nonNull = map[int]int{}
	var filtering []formula.Term
	for _, stage := range b.stages {
		filtering = append(filtering, totalsIn(stage.Filter)...)
		if stage.Limit < 0 || len(stage.Order) == 0 {
			continue
		}
		for _, term := range totalsIn(stage.Order[0].Formula) {
			deciding = append(deciding, term.Total)
			if t := b.totals[term.Total]; t.sum && stage.Order[0].NullsFirst {
				nonNull[term.Total] = b.total(total{arg: t.arg, filter: t.filter}, 0).Term.Total
			}
		}
	}
	for _, term := range filtering {
		deciding = append(deciding, term.Total)
	}
	return append(deciding, rowCount), nonNull
}

func (s scope) nullsFirst(order sqltree.Order) bool {
	if order.Nulls == "" {
		return s.binding.Syntax.NullsFirst(order.Desc)
	}
	return order.Nulls == "NULLS FIRST"
}

// The CTEs of a statement that reads its sample more than once: the matching rows, and a summary of each group.
const (
	rowsName   = sqltree.Prefix + "rows"
	groupsName = sqltree.Prefix + "groups"
	placeName  = sqltree.Prefix + "place"
)

// keyNames are the columns of the keys in those CTEs.
func (s *aggregation) keyNames() (names []string) {
	for i := range s.keys {
		names = append(names, attributeName(i))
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
		stored.attributes = append(stored.attributes, keep(attribute, attributeName(i)))
	}
	for i, unit := range direct.units {
		stored.units = append(stored.units, keep(unit, unitName(i)))
	}
	for i, arg := range direct.args {
		stored.args = append(stored.args, keep(arg, name("a", i)))
	}
	stored.earliest, stored.latest = keep(direct.earliest, earliestName), keep(direct.latest, latestName)
	return rowsName + " AS MATERIALIZED (" + p.selection(p.top, items, "") + ")", stored
}

// ranked prints the CTE that has each group's place, and the size of its deciding totals.
func (p printer) ranked(stored inputs) string {
	items := p.keyNames()
	for _, i := range slices.Compact(slices.Sorted(slices.Values(p.deciding))) {
		items = append(items, p.size(stored, i)+" AS "+name("t", i))
	}
	items = append(items, fmt.Sprintf("ROW_NUMBER() OVER (ORDER BY %s DESC) AS %s", p.size(stored, p.deciding[0]), placeName))
	return fmt.Sprintf("%s AS MATERIALIZED (SELECT %s FROM %s GROUP BY %s)", groupsName, strings.Join(items, ", "), rowsName, strings.Join(p.keyNames(), ", "))
}

// size prints a total with all its values taken as positive.
func (p printer) size(stored inputs, i int) string {
	if !p.totals[i].sum {
		return p.totalOver(p.totals[i], stored.args[i])
	}
	return "COALESCE(SUM(ABS(CAST(" + stored.args[i] + " AS " + p.binding.Syntax.Double + "))), 0)"
}

// contenders prints a statement that returns the cells of so many groups, the cells of all groups
// together, and the greatest size of the deciding totals among the rest.
func (p printer) contenders(count int) string {
	rows, stored := p.storedRows()
	if p.countsInSteps() {
		rows, p, stored = p.byValue()
		rows = rowsName + " AS MATERIALIZED (" + rows + ")"
	}
	// IN can be hashed, but never matches a NULL. So every group with a NULL key is a contender.
	keys, isNull := strings.Join(p.keyNames(), ", "), strings.Join(p.keyNames(), " IS NULL OR ")+" IS NULL"
	from := fmt.Sprintf("%s WHERE %s OR (%s) IN (SELECT %[3]s FROM %s WHERE %s <= %d AND NOT (%[2]s))", rowsName, isNull, keys, groupsName, placeName, count)
	at := p.layout(len(p.marked))

	overall := at.blank(overallRow)
	copy(overall[at.units:], p.measures(stored))
	rest := at.blank(restRow)
	for _, i := range p.deciding {
		rest[at.totals+i] = "MAX(" + name("t", i) + ")"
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
