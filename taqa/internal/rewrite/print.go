package rewrite

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// printer writes out the queries on the way to the sampled tables, each with the units of the draws
// under it as further columns. Every other query keeps its own text.
type printer struct {
	*aggregation
	tables []*Table
	// sources has what stands for each of tables.
	sources []contract.Source
	// marked says which of them have marked units. It is shorter than tables if the others only follow a key.
	marked []bool
	// key is set for a sample by key.
	key *Key
	// shared has the levels that read one stored result, as [sharedLevels] finds them.
	shared []*level
}

func (p printer) quote(name string) string { return p.binding.Syntax.Quote(name) }

func (p printer) nameList(names []string) string {
	if len(names) == 0 {
		return ""
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = p.quote(name)
	}
	return " (" + strings.Join(quoted, ", ") + ")"
}

// units lists the unit columns that come up through a level.
func (p printer) units(lv *level) (units []string) {
	for i, t := range p.tables[:len(p.marked)] {
		if slices.Contains(t.path(), lv) {
			units = append(units, unitName(i))
		}
	}
	return units
}

// child returns the level under lv that matches and leads to a sampled table, or nil.
func (p printer) child(lv *level, matches func(*level) bool) *level {
	for _, t := range p.tables {
		for _, below := range t.path() {
			if below.parent == lv && matches(below) {
				return below
			}
		}
	}
	return nil
}

func (p printer) selection(lv *level, items []string, grouping string) string {
	sql := "SELECT " + strings.Join(items, ", ")
	if lv.query.Distinct {
		sql = "SELECT DISTINCT " + strings.Join(items, ", ")
	}
	var sources []string
	for _, source := range lv.query.From {
		sources = append(sources, p.source(lv, source))
	}
	where := lv.query.Where
	if lv == p.top {
		sources, where = append(sources, p.extraSources...), p.where
	}
	if len(sources) > 0 {
		sql += " FROM " + strings.Join(sources, ", ")
	}
	if where != nil {
		sql += " WHERE " + p.sql(where)
	}
	if grouping != "" {
		sql += " GROUP BY " + grouping
	}
	return sql
}

func (p printer) source(lv *level, s *sqltree.Source) string {
	if s.Join != nil {
		return p.join(lv, s.Join)
	}
	if s.Other != nil {
		return p.sql(s.Other)
	}
	alias := " AS " + p.quote(cmp.Or(bind.Alias(s), name("a", slices.Index(bind.Sources(lv.query), s))))
	if at := slices.IndexFunc(p.tables, func(t *Table) bool { return t.level == lv && t.source == s }); at >= 0 {
		return p.sources[at].From + alias
	}
	if below := p.child(lv, func(below *level) bool { return below.source == s }); below != nil {
		var names []string
		for i, column := range p.binding.Source(s).Columns {
			if p.keeps(below, i) {
				names = append(names, cmp.Or(column.Name, name("c", i)))
			}
		}
		if names = append(names, p.units(below)...); p.timeItems(below) != nil {
			names = append(names, earliestName, latestName)
		}
		if slices.Contains(p.shared, below) {
			return "(SELECT " + p.sharedColumns(below) + " FROM " + sharedName + ")" + alias + p.nameList(names)
		}
		return "(" + p.query(below, p.units(below)) + ")" + alias + p.nameList(names)
	}
	switch {
	case s.Query != nil && s.Lateral:
		return "LATERAL (" + s.Query.Text + ")" + alias + p.nameList(s.Columns)
	case s.Query != nil:
		return "(" + s.Query.Text + ")" + alias + p.nameList(s.Columns)
	case s.Alias == "":
		alias = ""
	}
	return strings.TrimSpace(s.Table.SQL(p.quote) + alias + p.nameList(s.Columns) + " " + s.Suffix)
}

func (p printer) join(lv *level, j *sqltree.Join) string {
	right := p.source(lv, j.Right)
	if j.Right.Join != nil {
		right = "(" + right + ")"
	}
	sql := p.source(lv, j.Left) + " " + string(j.Kind) + " " + right
	switch {
	case j.On != nil:
		sql += " ON " + p.sql(j.On)
	case j.Using != nil:
		sql += " USING" + p.nameList(j.Using)
	}
	return sql
}

// canPrune reports whether a level's columns are only ever known by their own names, so that a star
// can leave out those that the query never mentions.
func (s *aggregation) canPrune(lv *level) bool {
	if lv == s.top || lv.source == nil || lv.query.Branches != nil || lv.query.Distinct || s.binding.Groups(lv.query) {
		return false
	}
	sameName := func(x, y bind.Column) bool { return x.Name == y.Name }
	return slices.EqualFunc(s.binding.Source(lv.source).Columns, s.binding.Outputs(lv.query).Columns, sameName) && (!hasStar(lv.parent.query) || s.canPrune(lv.parent))
}

func hasStar(q *sqltree.Query) bool {
	return slices.ContainsFunc(q.Items, func(item sqltree.Item) bool { return item.Expr.Op == sqltree.Star })
}

func (p printer) keeps(lv *level, index int) bool {
	column := p.binding.Outputs(lv.query).Columns[index]
	return column.Expr != nil || p.mentioned[p.binding.Syntax.Fold(column.Name)] || !p.canPrune(lv)
}

// query prints a level under the aggregation with the given units, which are NULL unless they come through it.
func (p printer) query(lv *level, units []string) string {
	q := lv.query
	if q.Branches != nil {
		var branches []string
		for _, branch := range q.Branches {
			branches = append(branches, p.branch(lv, branch, units))
		}
		return strings.Join(branches, " UNION ALL ")
	}
	var items, keys []string
	for i, column := range p.binding.Outputs(q).Columns {
		switch {
		case !p.keeps(lv, i):
		case column.Expr == nil || column.Name == "":
			items = append(items, p.afterMerging(lv, p.binding.StarColumn(column)))
		default:
			items = append(items, p.afterMerging(lv, column.Expr)+" AS "+p.quote(column.Name))
		}
	}
	for _, key := range q.GroupBy {
		keys = append(keys, p.afterMerging(lv, key))
	}
	own := p.units(lv)
	if p.binding.Groups(q) {
		keys = append(keys, own...)
	}
	if q.GroupAll {
		keys = []string{"ALL"}
	}
	sql := p.selection(lv, slices.Concat(items, p.unitItems(units, own), p.timeItems(lv)), strings.Join(keys, ", "))
	if q.Having != nil {
		sql += " HAVING " + p.sql(q.Having)
	}
	if q.Qualify != nil {
		sql += " QUALIFY " + p.sql(q.Qualify)
	}
	return sql
}

func (p printer) unitItems(units, own []string) (items []string) {
	for _, unit := range units {
		if !slices.Contains(own, unit) {
			unit = "CAST(NULL AS " + p.binding.Syntax.BigInt + ") AS " + unit
		}
		items = append(items, unit)
	}
	return items
}

// branch writes out an unsampled branch too if it can, since in a subquery a bare NULL may get a
// type that the other branches do not have.
func (p printer) branch(lv *level, branch *sqltree.Query, units []string) string {
	if below := p.child(lv, func(below *level) bool { return below.query == branch }); below != nil {
		return p.query(below, units)
	}
	if p.construct(branch) == "" && branch.With == nil {
		return p.query(&level{query: branch, parent: lv}, units)
	}
	var names []string
	for i := range p.binding.Outputs(lv.query).Columns {
		names = append(names, name("c", i))
	}
	items := append(slices.Clone(names), p.unitItems(units, nil)...)
	return "SELECT " + strings.Join(items, ", ") + " FROM (" + branch.Text + ") AS " + name("b", 0) + p.nameList(names)
}
