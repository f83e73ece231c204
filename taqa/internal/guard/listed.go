package guard

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// listedRows returns the rows of a source that is a VALUES list, as DuckDB's are, or else nil.
func listedRows(source *sqltree.Source) [][]*sqltree.Expr {
	if source.Other == nil {
		return nil
	}
	return inRowsOf(source.RowWidth, source.Other.Args)
}

// rowsOfList returns the rows of a query that is only a VALUES list, or else nil.
func rowsOfList(q *sqltree.Query) [][]*sqltree.Expr {
	var items []*sqltree.Expr
	for _, item := range q.Items {
		items = append(items, item.Expr)
	}
	switch {
	case q.Obstacle == "VALUES":
		return inRowsOf(len(items), append(items, q.Extra...))
	case len(q.From) == 1 && len(items) == 1 && items[0].Op == sqltree.Star && items[0].Edits == nil && items[0].Modifier == "":
		return listedRows(q.From[0])
	}
	return nil
}

func inRowsOf(width int, values []*sqltree.Expr) [][]*sqltree.Expr {
	if width == 0 || len(values)%width != 0 {
		return nil
	}
	return slices.Collect(slices.Chunk(values, width))
}

// mostAlike counts the listed rows that may agree in some columns. Only plain constants are told apart.
func mostAlike(rows [][]*sqltree.Expr, columns []int) (most float64) {
	type constant struct {
		number float64
		text   string
	}
	most = float64(len(rows))
	for _, index := range columns {
		counts, commonest, unknown := map[constant]float64{}, 0.0, 0.0
		for _, row := range rows {
			if index >= len(row) {
				return float64(len(rows))
			}
			text, isString := row[index].StringValue()
			if !isString && row[index].Op != sqltree.Number {
				unknown++
				continue
			}
			value := constant{row[index].Value, strings.ToLower(text)}
			counts[value]++
			commonest = max(commonest, counts[value])
		}
		most = min(most, commonest+unknown)
	}
	return most
}
