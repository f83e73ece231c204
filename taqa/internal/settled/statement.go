package settled

import (
	"context"
	"slices"
	"strconv"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// sliceName is the column that says which stretch of time a row is from.
const sliceName = prefix + "slice"

func (l *leaf) printer() *printer {
	return &printer{Binding: l.Binding, detached: true, standIns: map[*sqltree.Source]string{}}
}

// selectSQL prints the aggregation's FROM and WHERE, without the range on time, under other items. The first few are
// grouped by. base takes the table's place, and has sliceName as one more column.
func (l *leaf) selectSQL(base string, items []*sqltree.Expr, grouped int) (string, error) {
	p, sql := l.printer(), base
	for at, s := range slices.Backward(l.path) {
		p.standIns[s.source] = sql
		var texts []string
		if at == 0 {
			for i, item := range items {
				texts = append(texts, p.expr(item)+" AS "+prefix+"c"+strconv.Itoa(i))
			}
		} else {
			for _, c := range l.Outputs(s.query).Columns {
				texts = append(texts, p.item(sqltree.Item{Expr: l.StarColumn(c), Name: c.Name}))
			}
			texts = append(texts, sliceName)
		}
		sql = p.over(s.query, sqltree.Select{Items: texts}) + " WHERE " + p.conjunction(s.where)
	}
	return sql + groupBy(grouped), p.err
}

// groupBy groups by the first few items.
func groupBy(items int) string {
	var ordinals []string
	for i := range items {
		ordinals = append(ordinals, strconv.Itoa(i+1))
	}
	if ordinals == nil {
		return ""
	}
	return " GROUP BY " + list(ordinals)
}

func (t *table) timeSQL() string { return t.quote(t.time.Name) }

// rowsSQL prints the rows that meet a condition, all as of slice 0.
func (t *table) rowsSQL(condition string) string {
	return "SELECT *, 0 AS " + sliceName + " FROM " + t.catalog.Name.SQL(t.quote) + " WHERE " + condition
}

// unkeptSQL prints the rows of the range that lie outside the kept days, and all rows of the slices to be built. Those are
// free of the range's conditions, which the clock may have moved since their days were found to be inside it.
func (l *leaf) unkeptSQL(ctx context.Context, kept contract.Days, build []contract.Days, edges []contract.Date) (string, error) {
	t, time, p := l.table, l.table.timeSQL(), l.printer()
	inRange := p.conjunction(l.at(time, l.bounds))
	if p.err != nil {
		return "", p.err
	}
	var conditions, midnights []string
	for _, days := range contract.Joined(build) {
		conditions = append(conditions, t.line.Within(time, days))
	}
	conditions = append(conditions, inRange+" AND "+time+" >= "+t.line.Start(kept.To), inRange+" AND "+time+" < "+t.line.Start(kept.From))
	if l.bounds == nil {
		conditions = append(conditions, time+" IS NULL")
	}
	for _, day := range edges {
		midnights = append(midnights, t.line.Start(day))
	}
	rows, err := l.history.Meeting(ctx, t.catalog, conditions)
	return l.history.Numbered(rows, time, midnights, sliceName), err
}
