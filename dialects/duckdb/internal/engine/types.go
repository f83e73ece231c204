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

// ColumnType is one of DuckDB's types. Its Literal is nil if it has no range.
type ColumnType struct {
	outlier.Type
	typeName string
}

// TypeNamed describes a type by the name that DuckDB prints for it.
func TypeNamed(name string) ColumnType { return ColumnType{Type: rangedType(name), typeName: name} }

// IsBoolean reports whether it is BOOLEAN, whose range is known without a look at the data.
func (t ColumnType) IsBoolean() bool { return t.typeName == "BOOLEAN" }

// Number prints a value of the type as the DOUBLE that a range has for it.
func (t ColumnType) Number(expr string) string {
	switch {
	case t.Temporal():
		return epoch(contract.Column{Type: t.typeName}, expr)
	case t.Kind == contract.Span:
		return "epoch(" + expr + ")"
	}
	return "CAST(" + expr + " AS DOUBLE)"
}

// Blind is the extent of a column of which only the type is known.
func (t ColumnType) Blind(advice string) contract.Extent {
	if t.IsBoolean() {
		return outlier.Checked(t.Kind, &contract.Range{Max: 1})
	}
	return contract.Extent{Kind: t.Kind, Blind: advice}
}

// TypeOf names the type of a table's column, or of a field in one, which sql selects. It is "" if there is no such column.
func (s *Session) TypeOf(ctx context.Context, table *contract.Table, column sqltree.Name, sql string) (string, error) {
	at := slices.IndexFunc(table.Columns, func(c contract.Column) bool { return c.Name == column[0] })
	switch {
	case at < 0:
		return "", nil
	case len(column) == 1:
		return table.Columns[at].Type, nil
	}
	rows, err := s.Collect(ctx, "SELECT typeof((SELECT "+sql+" FROM "+table.Name.SQL(sqltree.DoubleQuote)+" LIMIT 0))")
	if err != nil {
		return "", err
	}
	return rows[0][0].Text, nil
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

// IsWhole reports whether the type of that name is an integer or BOOLEAN.
func IsWhole(name string) bool { return slices.Contains(wholeTypes, name) }
