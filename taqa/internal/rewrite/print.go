package rewrite

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// printer writes out the queries on the way to the sampled tables, each with the units of the draws
// under it as further columns. Every other query keeps its own text.
type printer struct {
	*sound.Aggregation
	tables []*sound.Table
	// sources has what stands for each of tables.
	sources []contract.Source
	// marked says which of them have marked units. It is shorter than tables if the others only follow a key.
	marked []bool
	// key is set for a sample by key.
	key *sound.Key
	// shared has the levels that read one stored result, as [sharedLevels] finds them.
	shared []*scope.Level
	// extraSources are subqueries that have moved from the aggregation's WHERE to its FROM.
	extraSources []string
}

// printer returns one that samples no table.
func (s *Shape) printer() printer { return printer{Aggregation: s.Aggregation} }

func (p printer) quote(name string) string { return p.Binding.Syntax.Quote(name) }

// units lists the unit columns that come up through a level.
func (p printer) units(lv *scope.Level) (units []string) {
	for i, t := range p.tables[:len(p.marked)] {
		if slices.Contains(t.Path(), lv) {
			units = append(units, unitName(i))
		}
	}
	return units
}

// child returns the level under lv that matches and leads to a sampled table, or nil.
func (p printer) child(lv *scope.Level, matches func(*scope.Level) bool) *scope.Level {
	for _, t := range p.tables {
		for _, below := range t.Path() {
			if below.Parent == lv && matches(below) {
				return below
			}
		}
	}
	return nil
}

// selection prints s over the FROM and WHERE of a level.
func (p printer) selection(lv *scope.Level, s sqltree.Select) string {
	s.Distinct, s.From, s.Where = lv.Query.Distinct, lv.Query.From, lv.Query.Where
	if lv == p.Top {
		s.MoreFrom, s.Where = p.extraSources, p.Where
	}
	return p.Printer(func(source *sqltree.Source) string { return p.standIn(lv, source) }).Select(s)
}

// standIn prints a source of a level that is sampled or leads to a sample, or a subquery, which needs an alias.
func (p printer) standIn(lv *scope.Level, s *sqltree.Source) string {
	plain := p.Printer(nil)
	alias := cmp.Or(bind.Alias(s), sqltree.Numbered("a", slices.Index(bind.Sources(lv.Query), s)))
	if at := slices.IndexFunc(p.tables, func(t *sound.Table) bool { return t.Level == lv && t.Source == s }); at >= 0 {
		return p.sources[at].From + plain.As(alias, nil)
	}
	below := p.child(lv, func(below *scope.Level) bool { return below.Source == s })
	switch {
	case below != nil && slices.Contains(p.shared, below):
		return "(SELECT " + p.sharedColumns(below) + " FROM " + sharedName + ")" + plain.As(alias, p.columnNames(below))
	case below != nil:
		return "(" + p.query(below, p.units(below)) + ")" + plain.As(alias, p.columnNames(below))
	case s.Query != nil:
		return plain.Aliased(s, alias)
	}
	return ""
}

// columnNames lists the columns of a level as its parent reads them.
func (p printer) columnNames(lv *scope.Level) (names []string) {
	for i, column := range p.Binding.Source(lv.Source).Columns {
		if p.keeps(lv, i) {
			names = append(names, cmp.Or(column.Name, sqltree.Numbered("c", i)))
		}
	}
	names = append(names, p.units(lv)...)
	if p.timeItems(lv) != nil {
		names = append(names, earliestName, latestName)
	}
	return names
}

// canPrune reports whether a level's columns are only ever known by their own names, so that a star
// can leave out those that the query never mentions.
func (p printer) canPrune(lv *scope.Level) bool {
	if lv == p.Top || lv.Source == nil || lv.Query.Branches != nil || lv.Query.Distinct || p.Binding.Groups(lv.Query) {
		return false
	}
	sameName := func(x, y bind.Column) bool { return x.Name == y.Name }
	return slices.EqualFunc(p.Binding.Source(lv.Source).Columns, p.Binding.Outputs(lv.Query).Columns, sameName) && (!sqltree.HasStar(lv.Parent.Query) || p.canPrune(lv.Parent))
}

func (p printer) keeps(lv *scope.Level, index int) bool {
	column := p.Binding.Outputs(lv.Query).Columns[index]
	return column.Expr != nil || p.Mentions(column.Name) || !p.canPrune(lv)
}

// query prints a level under the aggregation with the given units, which are NULL unless they come through it.
func (p printer) query(lv *scope.Level, units []string) string {
	q := lv.Query
	if q.Branches != nil {
		var branches []string
		for _, branch := range q.Branches {
			branches = append(branches, p.branch(lv, branch, units))
		}
		return strings.Join(branches, " UNION ALL ")
	}
	var items, keys []string
	for i, column := range p.Binding.Outputs(q).Columns {
		switch {
		case !p.keeps(lv, i):
		case column.Expr == nil || column.Name == "":
			items = append(items, p.afterMerging(lv, p.Binding.StarColumn(column)))
		default:
			items = append(items, p.afterMerging(lv, column.Expr)+" AS "+p.quote(column.Name))
		}
	}
	for _, key := range q.GroupBy {
		keys = append(keys, p.afterMerging(lv, key))
	}
	own := p.units(lv)
	if p.Binding.Groups(q) {
		keys = append(keys, own...)
	}
	if q.GroupAll {
		keys = []string{"ALL"}
	}
	items = slices.Concat(items, p.unitItems(units, own), p.timeItems(lv))
	return p.selection(lv, sqltree.Select{Items: items, Keys: keys, Having: q.Having, Qualify: q.Qualify})
}

func (p printer) unitItems(units, own []string) (items []string) {
	for _, unit := range units {
		if !slices.Contains(own, unit) {
			unit = "CAST(NULL AS " + p.Binding.Syntax.BigInt + ") AS " + unit
		}
		items = append(items, unit)
	}
	return items
}

// branch writes out an unsampled branch too if it can, since in a subquery a bare NULL may get a
// type that the other branches do not have.
func (p printer) branch(lv *scope.Level, branch *sqltree.Query, units []string) string {
	if below := p.child(lv, func(below *scope.Level) bool { return below.Query == branch }); below != nil {
		return p.query(below, units)
	}
	if p.Construct(branch) == "" && branch.With == nil {
		return p.query(&scope.Level{Query: branch, Parent: lv}, units)
	}
	var names []string
	for i := range p.Binding.Outputs(lv.Query).Columns {
		names = append(names, sqltree.Numbered("c", i))
	}
	items := append(slices.Clone(names), p.unitItems(units, nil)...)
	return "SELECT " + strings.Join(items, ", ") + " FROM (" + branch.Text + ") AS " + sqltree.Numbered("b", 0) + p.Printer(nil).Names(names)
}

// store prints the definition of a CTE that the engine computes once.
func (p printer) store(head, query string) string {
	return p.Binding.Syntax.CTE(head, sqltree.Stored, query)
}
