package filetable

import (
	"context"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// oddValueSQL finds a value that has a digit, or stands among numbers or dates, and is itself neither.
const oddValueSQL = `SELECT first(v) FILTER (NOT plain), first(f) FILTER (NOT plain) FROM (SELECT %s AS v, filename AS f,
TRY_CAST(v AS DOUBLE) IS NOT NULL OR v SIMILAR TO '\d{4}-\d\d-\d\d' AS plain FROM %s WHERE v IS NOT NULL)
HAVING bool_or(plain) OR bool_and(v SIMILAR TO '.*\d.*')`

// withCSVHints adds to an error of DuckDB's binder what in a CSV table may have caused it: a title where the names
// should be, or one stray value that made a column text.
func (s *Session) withCSVHints(ctx context.Context, sql string, err error) error {
	if !strings.HasPrefix(err.Error(), "Binder Error") {
		return err
	}
	var hints []string
	for _, src := range s.sources {
		src = src.asListed()
		if !src.isNamed || src.format() != datafile.CSV || src.Files == nil {
			continue
		}
		var columns []string
		for _, column := range src.Columns {
			columns = append(columns, column.Name+" "+column.Type)
			if column.Type != "VARCHAR" || !strings.Contains(err.Error(), "VARCHAR") || !strings.Contains(engine.Fold(sql), engine.Fold(column.Name)) {
				continue
			}
			rows, _ := s.Collect(ctx, fmt.Sprintf(oddValueSQL, sqltree.DoubleQuote(column.Name), src.call(src.list()))) // it is only a hint
			if len(rows) > 0 && !rows[0][0].Null {
				hints = append(hints, fmt.Sprintf("%s is text because %s has the value %.40q", column.Name, rows[0][1].Text, rows[0][0].Text))
			}
		}
		hints = append(hints, fmt.Sprintf("%s gives %s the columns %.200s", src.Files[0].Path, src.name, strings.Join(columns, ", ")))
	}
	if hints == nil {
		return err
	}
	return fmt.Errorf("%s; DuckDB said: %w", strings.Join(hints, "; "), err)
}
