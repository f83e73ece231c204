package guard

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// A column of a small joined table, such as a product's price, is taken for one more column of the sampled table.
// Its usual range is what a few blocks of that table reach through the join, and its tails are the rows that join
// a value beyond. So a dear product that sold on one day is read exactly, and one that always sells is not.

// smallJoinedRows is the largest table that is joined to those blocks.
const smallJoinedRows = 1_000_000

// unitColumn numbers those blocks.
const unitColumn = sqltree.Prefix + "u0"

// joinedColumn is a column at the end of a route.
type joinedColumn struct {
	// number is the sampled table's in the plan.
	number int
	route
	table  *contract.Table
	column sqltree.Name
	label  string
	// extent has the answer. unread is set if the column may have outliers whose rows cannot be found.
	extent contract.Extent
	unread bool
}

// ofJoined follows a column of a table that is read whole.
func (l *lineage) ofJoined(at occurrence, column sqltree.Name, label string) reach {
	table := l.Binding.Target(at.source).Table
	extent := l.extent(table, readWhole, column)
	if l.key != nil || l.isSameForAllRows(at) {
		return reachOfColumn(label, extent)
	}
	l.keyFanOut(table, nil) // its rows
	answer := l.joinedColumn(joinedColumn{number: l.number, route: l.routeTo(at, maxHops), table: table, column: column, label: label})
	r := reachOfColumn(label, answer.extent)
	if answer.unread {
		unread := []hazard{{kind: unfound, column: label}}
		r.below, r.above = merged(r.below, unread), merged(r.above, unread)
	}
	return r
}

// isSameForAllRows reports whether a table is read by a subquery that gives every sampled row the same value.
func (l *lineage) isSameForAllRows(at occurrence) bool {
	lv, source := at.level, at.source
	for !l.leadsToSample(lv) {
		if lv.Source == nil && lv.Sought == nil && !slices.Contains(lv.Parent.Query.Branches, lv.Query) && len(l.Binding.Correlations(lv.Query)) == 0 {
			return true
		}
		lv, source = lv.Parent, lv.Source
	}
	if source == nil || source.Lateral || source.Query != nil && len(l.Binding.Correlations(source.Query)) > 0 {
		return false
	}
	return l.isTransparent(source) && l.isUniqueBy(l.Binding.Target(source).Query, nil)
}

// surveyJoined completes a joined column, given the profile of its table.
func (e Engine) surveyJoined(ctx context.Context, c *joinedColumn, whole contract.Extent, rows contract.FanOut, mayScan bool) error {
	c.extent = whole
	if whole.Range == nil || whole.Range.Min == whole.Range.Max || !whole.Below.Checked || !whole.Above.Checked {
		return nil // it has no outliers, or is unchecked in any case
	}
	value, err := e.Plan.Number(ctx, c.table, c.column)
	if value == "" || err != nil {
		return err
	}
	if c.hops == nil || !rows.Checked || rows.Rows > smallJoinedRows {
		c.unread = true
		return nil
	}
	blocks, err := e.reached(ctx, c, value)
	if err != nil {
		return err
	}
	usual, syntax := blocks.Usual(), e.Session.Syntax()
	for _, side := range []struct {
		passes    bool
		condition string
		limit     float64
		own       *contract.Side
	}{{whole.Range.Min < usual.Min, "<", usual.Min, &c.extent.Below}, {whole.Range.Max > usual.Max, ">", usual.Max, &c.extent.Above}} {
		if !side.passes {
			continue
		}
		beyond := fmt.Sprintf("%s %s CAST('%v' AS %s)", value, side.condition, side.limit, syntax.Double)
		tail, err := e.Plan.Match(ctx, c.number, c.columns, c.reaching(beyond, syntax.Quote), mayScan)
		if tail == nil || err != nil {
			c.extent, c.unread = whole, true
			return err
		}
		tail.Column, side.own.Tail = c.label, tail
	}
	c.extent.Range = new(outlier.Within(*whole.Range, usual))
	return nil
}

// reached returns the range of the values that each of a few blocks joins.
func (e Engine) reached(ctx context.Context, c *joinedColumn, value string) (outlier.Blocks, error) {
	rate := min(1, outlier.SampleBlocks/e.Plan.Scan(c.number).Blocks)
	draw, err := e.Plan.Draw(ctx, c.number, contract.Request{
		Method: contract.IndependentBlocks, Strata: contract.Uniform(rate), Columns: c.columns, Unit: unitColumn,
		Rand: rand.New(rand.NewPCG(0, 0)), SelfCounting: true, Thinned: true,
	})
	if err != nil {
		return nil, err
	}
	quote := e.Session.Syntax().Quote
	aliased := func(kind string, exprs []string) (items []string) {
		for i, expr := range exprs {
			items = append(items, expr+" AS "+sqltree.Numbered(kind, i))
		}
		return items
	}
	result, err := e.Session.Sample(ctx, contract.Statement{Draws: []contract.Draw{draw}, Print: func(sources []contract.Source) string {
		from := fmt.Sprintf("(SELECT %s, %s FROM %s AS %s) AS %s", unitColumn, strings.Join(aliased("n", c.hops[0].near), ", "), sources[0].From, sqltree.Numbered("s", 0), sqltree.Numbered("j", 0))
		for i, h := range c.hops {
			onward := aliased("v", []string{value})
			if i+1 < len(c.hops) {
				onward = aliased("n", c.hops[i+1].near)
			}
			var on []string
			for k := range h.far {
				on = append(on, sqltree.Numbered("j", i)+"."+sqltree.Numbered("n", k)+" = "+sqltree.Numbered("j", i+1)+"."+sqltree.Numbered("f", k))
			}
			from += fmt.Sprintf(" JOIN (SELECT %s FROM %s) AS %s ON %s", strings.Join(append(aliased("f", h.far), onward...), ", "), h.table.Name.SQL(quote), sqltree.Numbered("j", i+1), strings.Join(on, " AND "))
		}
		return fmt.Sprintf("SELECT MIN(%[1]s), MAX(%[1]s) FROM %[2]s GROUP BY %[3]s", sqltree.Numbered("v", 0), from, unitColumn)
	}})
	if err != nil {
		return nil, err
	}
	rows, err := rowset.Collect(result)
	return outlier.ReadBlocks(rows, 0), err
}
