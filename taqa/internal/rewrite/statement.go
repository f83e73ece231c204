package rewrite

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func name(kind string, i int) string { return sqltree.Prefix + kind + strconv.Itoa(i) }
func attributeName(i int) string     { return name("f", i) }
func unitName(i int) string          { return name("u", i) }

// Request returns what the draw of tables[i] must have.
func (s *Shape) Request(tables []*Table, i int) contract.Request {
	a, t := s.aggregation, tables[i]
	request := contract.Request{Unit: unitName(i), SelfCounting: s.CountsAll, ByPosition: s.Period != nil}
	keepsAll := hasStar(t.level.query) && !a.canPrune(t.level)
	for _, column := range t.Columns {
		if keepsAll || a.mentioned[a.binding.Syntax.Fold(column.Name)] {
			request.Columns = append(request.Columns, column.Name)
		}
	}
	return request
}

// Statements returns one or more ways to total a sample, in which draws[i] stands for tables[i]. If
// contenders is not 0, they return only so many groups, which needs [Shape.CanLeaveOut].
func (s *Shape) Statements(tables []*Table, draws []contract.Draw, contenders int) (statements []contract.Statement) {
	marked := make([]bool, len(draws))
	for i, draw := range draws {
		marked[i] = contract.IsMarked(draw.Design)
	}
	for _, a := range []*aggregation{s.aggregation, s.aggregation.decorrelated()} {
		if a != nil {
			statements = append(statements, printer{aggregation: a, tables: tables, marked: marked}.statement(draws, contenders))
		}
	}
	return statements
}

func (p printer) statement(draws []contract.Draw, contenders int) contract.Statement {
	return contract.Statement{Draws: draws, Rereads: contenders > 0 || p.hasPercentile(), Print: func(sources []contract.Source) string {
		p := p
		p.sources = sources
		switch {
		case p.hasPercentile():
			return p.centred(draws)
		case p.centres != nil:
			return p.moments()
		case contenders > 0:
			return p.contenders(contenders)
		case p.countsInSteps() && len(p.attributes) == len(p.keys):
			return p.with() + p.numbered(p.cellsInSteps())
		}
		direct := p.inputs()
		return p.with() + p.numbered(p.aggregated(p.cellItems(direct), p.unitKeys(direct))) + p.unitSizes()
	}}
}

// inputs are the expressions that a statement computes its cells from.
type inputs struct {
	attributes, units []string
	// args has the argument of each total, which is "" for a count of rows.
	args             []string
	earliest, latest string
}

// inputs returns those in the aggregation's own terms.
func (p printer) inputs() inputs {
	in := inputs{attributes: p.attributes}
	for i := range p.marked {
		in.units = append(in.units, unitName(i))
	}
	for i, t := range p.totals {
		arg := p.argument(t)
		if p.key != nil && p.key.Scanned != nil && !p.key.Scanned[i] {
			arg = ifDrawn(cmp.Or(arg, "1"))
		}
		in.args = append(in.args, arg)
	}
	in.earliest, in.latest = p.times(p.top)
	return in
}

// unitKeys are the units to group by, without their marks.
func (p printer) unitKeys(in inputs) []string {
	keys := slices.Clone(in.units)
	for i, unit := range keys {
		if p.marked[i] {
			keys[i] = fmt.Sprintf("(%s >> %d)", unit, contract.MarkBits)
		}
	}
	return keys
}

// measures are the columns of a cell from its units to its latest time, as [layout] has them.
func (p printer) measures(in inputs) []string {
	syntax, items := p.binding.Syntax, p.unitKeys(in)
	for i, source := range p.sources[:len(p.marked)] {
		if source.UnitAggregate != "" {
			items[i] = source.UnitAggregate + "(" + items[i] + ")"
		}
	}
	for i, t := range p.totals {
		items = append(items, p.totalOver(t, in.args[i]))
	}
	var marks []string
	for i, unit := range in.units {
		if p.marked[i] {
			marks = append(marks, fmt.Sprintf("bit_or(CAST(1 AS %s) << CAST(%s & %d AS int))", syntax.BigInt, unit, contract.Marks-1))
		}
	}
	// A cell's rows come through only one marked draw.
	if marks = append(marks, "0"); len(marks) > 1 {
		marks[0] = "COALESCE(" + strings.Join(marks, ", ") + ")"
	}
	items = append(items, marks[0])
	if in.earliest == "" {
		return append(items, "CAST(NULL AS "+syntax.Double+")", "CAST(NULL AS "+syntax.Double+")")
	}
	return append(items, syntax.Epoch(p.period.stored, "MIN("+in.earliest+")"), syntax.Epoch(p.period.stored, "MAX("+in.latest+")"))
}

// cellItems is the select list that totals a group in a combination of units.
func (p printer) cellItems(in inputs) (items []string) {
	for i, key := range p.keys {
		if p.sets != nil {
			items = append(items, "GROUPING("+p.sql(key)+") AS "+name("g", i))
		}
	}
	for i, attribute := range in.attributes {
		items = append(items, attribute+" AS "+attributeName(i))
	}
	for i, measure := range p.measures(in) {
		items = append(items, measure+" AS "+name("m", i))
	}
	return items
}

// numbered has the engine number and rank the groups of some cells, since only it can compare their keys.
func (p printer) numbered(cells string) string {
	var groups []string
	for i := range p.keys {
		if groups = append(groups, attributeName(i)); p.sets != nil {
			groups = append(groups, name("g", i))
		}
	}
	items := []string{p.rank(strings.Join(groups, ", "))}
	for _, order := range p.ranks {
		items = append(items, p.rank(order))
	}
	for i := range p.attributes {
		items = append(items, attributeName(i))
	}
	at := p.layout(len(p.marked))
	for i := range at.kind - at.units {
		items = append(items, name("m", i))
	}
	return fmt.Sprintf("SELECT %s, %d FROM (%s) AS %s", strings.Join(items, ", "), cellRow, cells, name("s", 0))
}

// unitSizes prints the branches that count the drawn rows of each unit, for the draws that need it.
func (p printer) unitSizes() (sql string) {
	at := p.layout(len(p.marked))
	for i, source := range p.sources {
		if source.Sizes != "" {
			row := at.blank(sizeRow)
			row[at.units+i], row[at.totals] = unitName(i), p.totalOver(total{}, "")
			sql += fmt.Sprintf(" UNION ALL SELECT %s FROM %s GROUP BY %s", strings.Join(row, ", "), source.Sizes, unitName(i))
		}
	}
	return sql
}

func (s *aggregation) rank(order string) string {
	if order == "" {
		return "CAST(1 AS " + s.binding.Syntax.BigInt + ")"
	}
	return "DENSE_RANK() OVER (ORDER BY " + order + ")"
}

// argument prints what a total adds up or counts, or "" if it counts every row.
func (s *aggregation) argument(t total) (arg string) {
	if t.arg != nil {
		arg = s.sql(t.arg)
	}
	if t.filter != nil {
		arg = "CASE WHEN " + s.sql(t.filter) + " THEN " + cmp.Or(arg, "1") + " END"
	}
	return arg
}

func (s *aggregation) totalOver(t total, arg string) string {
	syntax := s.binding.Syntax
	if t.sum {
		return syntax.Sum(arg)
	}
	if t.distinct {
		arg = "DISTINCT " + arg
	}
	return "CAST(" + syntax.Count + "(" + cmp.Or(arg, "*") + ") AS " + syntax.Double + ")"
}

// exact returns a query that computes the items for each true group.
func (s *aggregation) exact(items []string) string {
	p := printer{aggregation: s}
	return p.with() + p.aggregated(items, nil)
}

// CountGroups returns the SQL that counts the true groups.
func (s *Shape) CountGroups() string {
	p := printer{aggregation: s.aggregation}
	return fmt.Sprintf("%sSELECT %s FROM (%s) AS %s", p.with(), p.totalOver(total{}, ""), p.aggregated([]string{"1 AS " + name("c", 0)}, nil), name("s", 0))
}

// with prints the CTEs that the statement needs, followed by more of our own.
func (p printer) with(own ...string) string {
	var ctes []string
	for _, source := range p.sources {
		if stored := source.Stored; stored != nil {
			ctes = append(ctes, stored.Name+" AS MATERIALIZED ("+stored.Query+")")
		}
	}
	for _, cte := range p.hoisted(p.tables, p.key != nil) {
		ctes = append(ctes, fmt.Sprintf("%s%s AS %s (%s)", p.quote(cte.Name), p.nameList(cte.Columns), cte.Hint, cte.Query.Text))
	}
	if p.shared != nil {
		ctes = append(ctes, p.sharedCTE())
	}
	if ctes = append(ctes, own...); len(ctes) == 0 {
		return ""
	}
	return "WITH " + strings.Join(ctes, ", ") + " "
}

// aggregated prints the aggregation with another select list, and with the units as further keys.
func (p printer) aggregated(items, units []string) string {
	keysOf := func(set []int) string {
		var keys []string
		for _, i := range set {
			keys = append(keys, p.sql(p.keys[i]))
		}
		return strings.Join(append(keys, units...), ", ")
	}
	var all []int
	for i := range p.keys {
		all = append(all, i)
	}
	grouping := keysOf(all)
	if p.sets != nil {
		var sets []string
		for _, set := range p.sets {
			sets = append(sets, "("+keysOf(set)+")")
		}
		grouping = "GROUPING SETS (" + strings.Join(sets, ", ") + ")"
	}
	return p.selection(p.top, items, grouping)
}
