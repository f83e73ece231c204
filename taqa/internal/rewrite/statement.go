package rewrite

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

func unitName(i int) string { return sqltree.Numbered("u", i) }

// Request returns what the draw of tables[i] must have.
func (s *Shape) Request(tables []*sound.Table, i int) contract.Request {
	a, t := s.printer(), tables[i]
	request := contract.Request{Unit: unitName(i), SelfCounting: s.CountsAll, ByPosition: s.Period != nil}
	keepsAll := sqltree.HasStar(t.Level.Query) && !a.canPrune(t.Level)
	for _, column := range t.Columns {
		if keepsAll || a.Mentions(column.Name) {
			request.Columns = append(request.Columns, column.Name)
		}
	}
	return request
}

// Statements returns one or more ways to total a sample, in which draws[i] stands for tables[i]. If
// contenders is not 0, they return only so many groups, which needs [Shape.CanLeaveOut].
func (s *Shape) Statements(tables []*sound.Table, draws []contract.Draw, contenders int) (statements []contract.Statement) {
	marked := make([]bool, len(draws))
	for i, draw := range draws {
		marked[i] = contract.IsMarked(draw.Design)
	}
	p := printer{Aggregation: s.Aggregation, tables: tables, marked: marked}
	statements = append(statements, p.statement(draws, contenders))
	if joined, applies := p.decorrelated(); applies {
		statements = append(statements, joined.statement(draws, contenders))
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
		case p.Centres != nil:
			return p.moments()
		case contenders > 0:
			return p.contenders(contenders)
		case p.countsInSteps() && len(p.Attributes) == len(p.Keys):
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
	in := inputs{attributes: p.attributeSQL()}
	for i := range p.marked {
		in.units = append(in.units, unitName(i))
	}
	for i, t := range p.Totals {
		arg := p.argument(t)
		if p.key != nil && p.key.Scanned != nil && !p.key.Scanned[i] {
			arg = ifDrawn(cmp.Or(arg, "1"))
		}
		in.args = append(in.args, arg)
	}
	in.earliest, in.latest = p.times(p.Top)
	return in
}

// attributeSQL has the SQL of each attribute, which is "" for a centre.
func (p printer) attributeSQL() (all []string) {
	for _, a := range p.Attributes {
		all = append(all, a.SQL)
	}
	return all
}

// unitKeys are the units to group by, without their marks.
func (p printer) unitKeys(in inputs) []string {
	keys := slices.Clone(in.units)
	for i, unit := range keys {
		if p.marked[i] {
			keys[i] = "(" + p.Binding.Syntax.HighBits(unit, contract.MarkBits) + ")"
		}
	}
	return keys
}

// measures are the columns of a cell from its units to its latest time, as [layout] has them.
func (p printer) measures(in inputs) []string {
	syntax, items := p.Binding.Syntax, p.unitKeys(in)
	for i, source := range p.sources[:len(p.marked)] {
		if source.UnitAggregate != "" {
			items[i] = source.UnitAggregate + "(" + items[i] + ")"
		}
	}
	for i, t := range p.Totals {
		items = append(items, p.totalOver(t, in.args[i]))
	}
	var marks []string
	for i, unit := range in.units {
		if p.marked[i] {
			marks = append(marks, syntax.BitSet(syntax.LowBits(unit, contract.MarkBits)))
		}
	}
	// A cell's rows come through only one marked draw.
	marks = append(marks, "0")
	if len(marks) > 1 {
		marks[0] = "COALESCE(" + strings.Join(marks, ", ") + ")"
	}
	items = append(items, marks[0])
	if in.earliest == "" {
		return append(items, "CAST(NULL AS "+syntax.Double+")", "CAST(NULL AS "+syntax.Double+")")
	}
	return append(items, syntax.Epoch(p.Period.Stored, "MIN("+in.earliest+")"), syntax.Epoch(p.Period.Stored, "MAX("+in.latest+")"))
}

// cellItems is the select list that totals a group in a combination of units.
func (p printer) cellItems(in inputs) (items []string) {
	for i, key := range p.Keys {
		if p.Sets != nil {
			items = append(items, "GROUPING("+p.SQL(key)+") AS "+sqltree.Numbered("g", i))
		}
	}
	for i, attribute := range in.attributes {
		items = append(items, attribute+" AS "+sound.AttributeName(i))
	}
	for i, measure := range p.measures(in) {
		items = append(items, measure+" AS "+sqltree.Numbered("m", i))
	}
	return items
}

// numbered has the engine number and rank the groups of some cells, since only it can compare their keys.
func (p printer) numbered(cells string) string {
	var groups []string
	for i := range p.Keys {
		groups = append(groups, sound.AttributeName(i))
		if p.Sets != nil {
			groups = append(groups, sqltree.Numbered("g", i))
		}
	}
	items := []string{p.rank(strings.Join(groups, ", "))}
	for _, order := range p.Ranks {
		items = append(items, p.rank(order))
	}
	for i := range p.Attributes {
		items = append(items, sound.AttributeName(i))
	}
	at := p.layout(len(p.marked))
	for i := range at.kind - at.units {
		items = append(items, sqltree.Numbered("m", i))
	}
	return fmt.Sprintf("SELECT %s, %d FROM (%s) AS %s", strings.Join(items, ", "), cellRow, cells, sqltree.Numbered("s", 0))
}

// unitSizes prints the branches that count the drawn rows of each unit, for the draws that need it.
func (p printer) unitSizes() (sql string) {
	at := p.layout(len(p.marked))
	for i, source := range p.sources {
		if source.Sizes != "" {
			row := at.blank(sizeRow)
			row[at.units+i], row[at.totals] = unitName(i), p.totalOver(sound.Total{}, "")
			sql += fmt.Sprintf(" UNION ALL SELECT %s FROM %s GROUP BY %s", strings.Join(row, ", "), source.Sizes, unitName(i))
		}
	}
	return sql
}

func (p printer) rank(order string) string {
	if order == "" {
		return "CAST(1 AS " + p.Binding.Syntax.BigInt + ")"
	}
	return "DENSE_RANK() OVER (ORDER BY " + order + ")"
}

// argument prints what a total adds up or counts, or "" if it counts every row.
func (p printer) argument(t sound.Total) (arg string) {
	if t.Arg != nil {
		arg = p.SQL(t.Arg)
	}
	if t.Filter != nil {
		arg = "CASE WHEN " + p.SQL(t.Filter) + " THEN " + cmp.Or(arg, "1") + " END"
	}
	return arg
}

func (p printer) totalOver(t sound.Total, arg string) string {
	syntax := p.Binding.Syntax
	if t.Sum {
		return syntax.Sum(arg)
	}
	if t.Distinct {
		arg = "DISTINCT " + arg
	}
	return "CAST(" + syntax.Count + "(" + cmp.Or(arg, "*") + ") AS " + syntax.Double + ")"
}

// with prints the CTEs that the statement needs, followed by more of our own.
func (p printer) with(own ...string) string {
	var ctes []string
	for _, source := range p.sources {
		if stored := source.Stored; stored != nil {
			ctes = append(ctes, p.store(stored.Name, stored.Query))
		}
	}
	for _, cte := range p.Hoisted(p.tables, p.key != nil) {
		ctes = append(ctes, p.Binding.Syntax.CTE(p.quote(cte.Name)+p.Printer(nil).Names(cte.Columns), cte.Storage, cte.Query.Text))
	}
	if p.shared != nil {
		ctes = append(ctes, p.sharedCTE())
	}
	return sqltree.With(append(ctes, own...), false)
}

// aggregated prints the aggregation with another select list, and with the units as further keys.
func (p printer) aggregated(items, units []string) string {
	s := sqltree.Select{Items: items}
	for _, key := range p.Keys {
		s.Keys = append(s.Keys, p.SQL(key))
	}
	var everySet []int
	for _, unit := range units {
		everySet = append(everySet, len(s.Keys))
		s.Keys = append(s.Keys, unit)
	}
	for _, set := range p.Sets {
		s.Sets = append(s.Sets, slices.Concat(set, everySet))
	}
	return p.selection(p.Top, s)
}
