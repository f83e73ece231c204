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

// Layout says where a sampling statement has each kind of column. Its rows are the totals of one group
// in one combination of units, and the first column numbers the group from 1.
//
// A row whose first column is −1−i instead gives, as its first total, the size of a unit of draw i.
type Layout struct {
	// The first column of each kind, and the number of columns.
	Ranks, Facts, Units, Totals, Width int
}

// Layout returns the layout of a statement that has so many draws.
func (s *Shape) Layout(draws int) Layout {
	facts := 1 + len(s.ranks)
	units := facts + len(s.facts)
	return Layout{1, facts, units, units + draws, units + draws + len(s.totals)}
}

func name(kind string, i int) string { return sqltree.Prefix + kind + strconv.Itoa(i) }
func factName(i int) string          { return name("f", i) }
func unitName(i int) string          { return name("u", i) }

// Request returns what the draw of tables[i] must have.
func (s *Shape) Request(tables []*Table, i int) contract.Request {
	request, t := contract.Request{Unit: unitName(i)}, tables[i]
	request.SelfCounting = s.RowCount >= 0
	keepsAll := hasStar(t.level.query) && !s.canPrune(t.level)
	for _, column := range t.Columns {
		if keepsAll || s.mentioned[s.binding.Syntax.Fold(column.Name)] {
			request.Columns = append(request.Columns, column.Name)
		}
	}
	return request
}

// Statements returns one or more ways to total a sample, in which draws[i] stands for tables[i].
func (s *Shape) Statements(tables []*Table, draws []contract.Draw) []string {
	statements := []string{s.statement(tables, draws)}
	if joined := s.decorrelated(); joined != nil {
		statements = append(statements, joined.statement(tables, draws))
	}
	return statements
}

func (s *Shape) statement(tables []*Table, draws []contract.Draw) string {
	p := printer{s, tables, draws}
	var inner, groups, units []string
	for i, key := range s.keys {
		groups = append(groups, factName(i))
		if s.sets != nil {
			inner, groups = append(inner, "GROUPING("+s.sql(key)+") AS "+name("g", i)), append(groups, name("g", i))
		}
	}
	outer := []string{s.rank(strings.Join(groups, ", "))}
	for _, order := range s.ranks {
		outer = append(outer, s.rank(order))
	}
	for i, fact := range s.facts {
		inner, outer = append(inner, fact+" AS "+factName(i)), append(outer, factName(i))
	}
	for i, draw := range draws {
		unit := unitName(i)
		if draw.UnitAggregate != "" {
			unit = fmt.Sprintf("%s(%s) AS %[2]s", draw.UnitAggregate, unit)
		}
		units, inner, outer = append(units, unitName(i)), append(inner, unit), append(outer, unitName(i))
	}
	for i, t := range s.totals {
		inner, outer = append(inner, s.totalSQL(t)+" AS "+name("t", i)), append(outer, name("t", i))
	}
	sql := p.with() + "SELECT " + strings.Join(outer, ", ") + " FROM (" + p.overBlock(inner, units) + ") AS " + name("s", 0)

	layout := s.Layout(len(draws))
	for i, draw := range draws {
		if draw.Counted != "" {
			row := slices.Repeat([]string{"NULL"}, layout.Width)
			row[0], row[layout.Units+i], row[layout.Totals] = strconv.Itoa(-1-i), unitName(i), s.totalSQL(total{})
			sql += fmt.Sprintf(" UNION ALL SELECT %s FROM %s GROUP BY %s", strings.Join(row, ", "), draw.Counted, unitName(i))
		}
	}
	return sql
}

func (s *Shape) rank(order string) string {
	if order == "" {
		return "CAST(1 AS " + s.binding.Syntax.BigInt + ")"
	}
	return "DENSE_RANK() OVER (ORDER BY " + order + ")"
}

func (s *Shape) totalSQL(t total) string {
	syntax, arg := s.binding.Syntax, ""
	if t.arg != nil {
		arg = s.sql(t.arg)
	}
	if t.filter != nil {
		arg = "CASE WHEN " + s.sql(t.filter) + " THEN " + cmp.Or(arg, "1") + " END"
	}
	if t.sum {
		return syntax.Sum(arg)
	}
	return "CAST(" + syntax.Count + "(" + cmp.Or(arg, "*") + ") AS " + syntax.Double + ")"
}

// overBlock returns a query that computes the items for each true group.
func (s *Shape) overBlock(items []string) string {
	p := printer{Shape: s}
	return p.with() + p.overBlock(items, nil)
}

// CountGroups returns the SQL that counts the true groups.
func (s *Shape) CountGroups() string {
	p := printer{Shape: s}
	return fmt.Sprintf("%sSELECT %s FROM (%s) AS %s", p.with(), s.totalSQL(total{}), p.overBlock([]string{"1 AS " + name("c", 0)}, nil), name("s", 0))
}

func (p printer) with() string {
	var ctes []string
	for _, draw := range p.draws {
		if draw.With != "" {
			ctes = append(ctes, draw.With)
		}
	}
	for _, cte := range p.hoisted(p.tables) {
		ctes = append(ctes, fmt.Sprintf("%s%s AS %s (%s)", p.quote(cte.Name), p.nameList(cte.Columns), cte.Hint, cte.Query.Text))
	}
	if len(ctes) == 0 {
		return ""
	}
	return "WITH " + strings.Join(ctes, ", ") + " "
}

// overBlock prints the block with another select list, and with the units as further keys.
func (p printer) overBlock(items, units []string) string {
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
	return p.selection(p.block, items, grouping)
}
