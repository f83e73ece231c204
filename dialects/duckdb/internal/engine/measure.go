package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// measure is what has been read of a column, or of a field in one. Its Literal is nil if its type has no range.
type measure struct {
	ColumnType
	sql string
	// extremes are those of the zone maps, which deleted rows may have widened. They are nil if every value
	// is NULL, and everything unless zoned is set.
	extremes *contract.Range
	// zoned is set if DuckDB has extremes for it. It may have none for a generated column.
	zoned bool
	// blocks come from a sample of so many vectors. There is none yet if vectors is negative.
	blocks  outlier.Blocks
	vectors int
}

// measured returns the types and extremes of columns. The catalog must be locked.
func (s *Session) measured(ctx context.Context, r *Relation, columns []sqltree.Name) ([]*measure, error) {
	measures := make([]*measure, len(columns))
	var missing []*measure
	for i, column := range columns {
		// The parentheses keep a struct that is named as its table from being taken for the table.
		sql := column.SQL(sqltree.DoubleQuote)
		if len(column) > 1 {
			sql = "(" + sqltree.DoubleQuote(column[0]) + ")." + column[1:].SQL(sqltree.DoubleQuote)
		}
		if measures[i] = r.measures[sql]; measures[i] != nil {
			continue
		}
		name, err := s.TypeOf(ctx, &r.Table, column, sql)
		if err != nil {
			return nil, err
		}
		if measures[i] = (&measure{ColumnType: TypeNamed(name), sql: sql, vectors: -1}); measures[i].Literal != nil {
			missing = append(missing, measures[i])
		}
	}
	if err := s.readExtremes(ctx, r, missing); err != nil {
		return nil, err
	}
	for _, m := range measures {
		r.measures[m.sql] = m
	}
	return measures, nil
}

func (s *Session) readExtremes(ctx context.Context, r *Relation, measures []*measure) error {
	if len(measures) == 0 {
		return nil
	}
	var stats, items []string
	for i, m := range measures {
		stats = append(stats, fmt.Sprintf("stats(%s) AS s%d", m.sql, i))
		end := func(field string) string {
			return m.Number(fmt.Sprintf("TRY_CAST(s%d.%s AS %s)", i, field, m.typeName))
		}
		items = append(items, end("min"), end("max"), fmt.Sprintf("CAST(s%d.has_no_null AS BOOLEAN)", i))
	}
	rows, err := s.Collect(ctx, fmt.Sprintf("SELECT %s FROM (SELECT %s FROM %s LIMIT 1)",
		strings.Join(items, ", "), strings.Join(stats, ", "), r.Name.SQL(sqltree.DoubleQuote)))
	if err != nil {
		return err
	}
	for i, m := range measures {
		if m.zoned = true; len(rows) == 0 {
			continue
		}
		least, greatest, hasValues := rows[0][3*i], rows[0][3*i+1], rows[0][3*i+2]
		if m.extremes = outlier.ReadRange(least, greatest); m.extremes == nil && (hasValues.Null || hasValues.Int != 0) {
			m.extremes, m.zoned = new(outlier.Everything), false
		}
	}
	return nil
}

// readBlocks takes one sample of vectors for all of the columns that have none. The catalog must be locked.
func (s *Session) readBlocks(ctx context.Context, r *Relation, measures []*measure) error {
	measures = slices.DeleteFunc(slices.Clone(measures), func(m *measure) bool { return m.vectors >= 0 })
	if len(measures) == 0 {
		return nil
	}
	var items []string
	for _, m := range measures {
		finite := ""
		if math.IsInf(m.extremes.Min, 0) || math.IsInf(m.extremes.Max, 0) {
			finite = " FILTER (isfinite(" + m.Number(m.sql) + "))"
		}
		items = append(items, m.Number("min("+m.sql+")"+finite), m.Number("max("+m.sql+")"+finite))
	}
	from := r.Name.SQL(sqltree.DoubleQuote)
	if share := outlier.SampleBlocks * VectorRows / r.estimate; share < 1 {
		from += " TABLESAMPLE SYSTEM(" + outlier.Digits(100*share) + "%)"
	}
	rows, err := s.Collect(ctx, fmt.Sprintf("SELECT %s FROM %s GROUP BY rowid >> %d", strings.Join(items, ", "), from, VectorBits))
	if err != nil {
		return err
	}
	for i, m := range measures {
		m.blocks, m.vectors = outlier.ReadBlocks(rows, 2*i), len(rows)
	}
	return nil
}
