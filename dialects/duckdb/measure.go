package duckdb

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
	outlier.Type
	sql, typeName string
	// extremes are those of the zone maps, which deleted rows may have widened. They are nil if every value
	// is NULL, and everything unless zoned is set.
	extremes *contract.Range
	// zoned is set if DuckDB has extremes for it. It may have none for a generated column.
	zoned bool
	// blocks come from a sample of so many vectors. There is none yet if vectors is negative.
	blocks  outlier.Blocks
	vectors int
}

// The limits of DuckDB's types, in seconds, from date.hpp and timestamp.hpp.
var (
	dateLimits        = contract.Range{Min: -(math.MaxInt32 - 1) * outlier.DaySeconds, Max: (math.MaxInt32 - 1) * outlier.DaySeconds}
	microsecondLimits = contract.Range{Min: -9_223_372_022_400, Max: math.MaxInt64 / 1_000_000}
	nanosecondLimits  = contract.Range{Min: -9_223_286_400, Max: math.MaxInt64 / 1_000_000_000}
)

// zonedNanoseconds is the type of Arrow's and pandas' times with a zone. Few of DuckDB's functions take it.
const zonedNanoseconds = "TIMESTAMPTZ_NS"

var temporalTypes = map[string]outlier.Type{
	"DATE":                     temporal("DATE", contract.Day, dateLimits, "DATE '1970-01-01' + CAST(%s // 86400 AS INTEGER)"),
	"TIMESTAMP":                temporal("TIMESTAMP", contract.Instant, microsecondLimits, "make_timestamp(%s000000)"),
	"TIMESTAMP_S":              temporal("TIMESTAMP_S", contract.Instant, microsecondLimits, "make_timestamp(%s000000)"),
	"TIMESTAMP_MS":             temporal("TIMESTAMP_MS", contract.Instant, microsecondLimits, "make_timestamp(%s000000)"),
	"TIMESTAMP_NS":             temporal("TIMESTAMP_NS", contract.Instant, nanosecondLimits, "make_timestamp(%s000000)"),
	zonedNanoseconds:           temporal(zonedNanoseconds, contract.Instant, nanosecondLimits, "make_timestamptz(%s000000)"),
	"TIMESTAMP WITH TIME ZONE": temporal("TIMESTAMPTZ", contract.Instant, microsecondLimits, "make_timestamptz(%s000000)"),
}

// temporal describes a type whose constants come from a format with the seconds in it, and so depend on no setting.
func temporal(name string, kind contract.Kind, limits contract.Range, format string) outlier.Type {
	return outlier.Type{Kind: kind, Limits: limits, Literal: func(seconds float64) string {
		if math.IsInf(seconds, 0) {
			return "CAST(" + outlier.Infinity(seconds) + " AS " + name + ")"
		}
		return "CAST(" + fmt.Sprintf(format, outlier.Digits(seconds)) + " AS " + name + ")"
	}}
}

var wholeTypes = []string{
	"BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT", "UHUGEINT",
}

// rangedType describes a type by its name. A constant of an exact type must lie within the column's extremes.
func rangedType(name string) outlier.Type {
	t := outlier.Type{Limits: outlier.Everything, Literal: func(x float64) string { return "CAST('" + outlier.Digits(x) + "' AS " + name + ")" }}
	switch {
	case slices.Contains(wholeTypes, name):
		t.Kind = contract.Whole
	case name == "FLOAT":
		t.Limits = contract.Range{Min: -math.MaxFloat32, Max: math.MaxFloat32}
	case name == "DOUBLE", strings.HasPrefix(name, "DECIMAL(") && strings.HasSuffix(name, ")"):
	case name == "INTERVAL":
		t = outlier.Type{Kind: contract.Span, Limits: microsecondLimits, Literal: func(x float64) string { return "to_seconds(" + outlier.Digits(x) + ")" }}
	default:
		return temporalTypes[name]
	}
	return t
}

// epoch allows for DuckDB's own giving NULL for an infinite value.
func epoch(column contract.Column, expr string) string {
	if column.Type == zonedNanoseconds {
		expr = "CAST(" + expr + " AS TIMESTAMPTZ)"
	}
	return fmt.Sprintf("coalesce(epoch(%[1]s), CASE WHEN (%[1]s) > '1970-01-01' THEN CAST('inf' AS DOUBLE) "+
		"WHEN (%[1]s) < '1970-01-01' THEN CAST('-inf' AS DOUBLE) END)", expr)
}

// number prints a value of the column as the DOUBLE that a range has for it.
func (m *measure) number(expr string) string {
	switch {
	case m.Temporal():
		return epoch(contract.Column{Type: m.typeName}, expr)
	case m.Kind == contract.Span:
		return "epoch(" + expr + ")"
	}
	return "CAST(" + expr + " AS DOUBLE)"
}

// measured returns the types and extremes of columns. The catalog must be locked.
func (s *session) measured(ctx context.Context, r *relation, columns []sqltree.Name) ([]*measure, error) {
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
		name, err := s.typeOf(ctx, r, column, sql)
		if err != nil {
			return nil, err
		}
		if measures[i] = (&measure{Type: rangedType(name), sql: sql, typeName: name, vectors: -1}); measures[i].Literal != nil {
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

func (s *session) typeOf(ctx context.Context, r *relation, column sqltree.Name, sql string) (string, error) {
	at := slices.IndexFunc(r.Columns, func(c contract.Column) bool { return c.Name == column[0] })
	switch {
	case at < 0:
		return "", nil
	case len(column) == 1:
		return r.Columns[at].Type, nil
	}
	rows, err := s.collect(ctx, "SELECT typeof((SELECT "+sql+" FROM "+r.Name.SQL(sqltree.DoubleQuote)+" LIMIT 0))")
	if err != nil {
		return "", err
	}
	return rows[0][0].Text, nil
}

func (s *session) readExtremes(ctx context.Context, r *relation, measures []*measure) error {
	if len(measures) == 0 {
		return nil
	}
	var stats, items []string
	for i, m := range measures {
		stats = append(stats, fmt.Sprintf("stats(%s) AS s%d", m.sql, i))
		end := func(field string) string {
			return m.number(fmt.Sprintf("TRY_CAST(s%d.%s AS %s)", i, field, m.typeName))
		}
		items = append(items, end("min"), end("max"), fmt.Sprintf("CAST(s%d.has_no_null AS BOOLEAN)", i))
	}
	rows, err := s.collect(ctx, fmt.Sprintf("SELECT %s FROM (SELECT %s FROM %s LIMIT 1)",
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
func (s *session) readBlocks(ctx context.Context, r *relation, measures []*measure) error {
	measures = slices.DeleteFunc(slices.Clone(measures), func(m *measure) bool { return m.vectors >= 0 })
	if len(measures) == 0 {
		return nil
	}
	var items []string
	for _, m := range measures {
		finite := ""
		if math.IsInf(m.extremes.Min, 0) || math.IsInf(m.extremes.Max, 0) {
			finite = " FILTER (isfinite(" + m.number(m.sql) + "))"
		}
		items = append(items, m.number("min("+m.sql+")"+finite), m.number("max("+m.sql+")"+finite))
	}
	from := r.Name.SQL(sqltree.DoubleQuote)
	if share := outlier.SampleBlocks * vectorRows / r.estimate; share < 1 {
		from += " TABLESAMPLE SYSTEM(" + outlier.Digits(100*share) + "%)"
	}
	rows, err := s.collect(ctx, fmt.Sprintf("SELECT %s FROM %s GROUP BY rowid >> %d", strings.Join(items, ", "), from, vectorBits))
	if err != nil {
		return err
	}
	for i, m := range measures {
		m.blocks, m.vectors = outlier.ReadBlocks(rows, 2*i), len(rows)
	}
	return nil
}
