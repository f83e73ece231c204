package postgres

import (
	"fmt"
	"math"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// columnID names a column by its table's OID.
type columnID struct {
	table int64
	name  string
}

// rangedType is a type whose values have a range. It is zero for any other.
type rangedType struct {
	outlier.Type
	name string
	// format turns a value into the float8 that a range has for it.
	format string
}

func (t rangedType) number(expr string) string { return fmt.Sprintf(t.format, expr) }

// isOrdered reports whether the column's range is a matter of its values: a boolean's is always the same.
func (t rangedType) isOrdered() bool { return t.Literal != nil }

// extent is what the type alone shows.
func (t rangedType) extent() contract.Extent {
	if t.name == "boolean" {
		return outlier.Checked(t.Kind, &contract.Range{Max: 1})
	}
	return contract.Extent{Kind: t.Kind}
}

const epochFormat = "date_part('epoch', %s)"

func epoch(_ contract.Column, expr string) string { return fmt.Sprintf(epochFormat, expr) }

// The limits of the types, from the server's datatype/timestamp.h. Those of the others are round numbers
// a little inside 64 bits: of units, of microseconds, and of money with three decimals.
var (
	dateLimits      = contract.Range{Min: -210_866_803_200, Max: 185_331_706_992_000}
	timestampLimits = contract.Range{Min: -210_866_803_200, Max: 9_224_318_015_999}
	integerLimits   = contract.Range{Min: -9e18, Max: 9e18}
	intervalLimits  = contract.Range{Min: -9e12, Max: 9e12}
	moneyLimits     = contract.Range{Min: -9e15, Max: 9e15}
)

// rangedTypes is keyed by a type's output function, which a domain shares with the type beneath it.
var rangedTypes = map[string]rangedType{
	"boolout":         {Type: outlier.Type{Kind: contract.Whole}, name: "boolean"},
	"int2out":         numeric("int2", contract.Whole, integerLimits, "'%s'::int8", "(%s)::float8"),
	"int4out":         numeric("int4", contract.Whole, integerLimits, "'%s'::int8", "(%s)::float8"),
	"int8out":         numeric("int8", contract.Whole, integerLimits, "'%s'::int8", "(%s)::float8"),
	"float4out":       numeric("float4", contract.Real, outlier.Everything, "'%s'::float8", "(%s)::float8"),
	"float8out":       numeric("float8", contract.Real, outlier.Everything, "'%s'::float8", "(%s)::float8"),
	"numeric_out":     numeric("numeric", contract.Real, outlier.Everything, "'%s'::numeric", "(%s)::float8"),
	"cash_out":        numeric("money", contract.Real, moneyLimits, "'%s'::numeric::money", "(%s)::numeric::float8"),
	"interval_out":    numeric("interval", contract.Span, intervalLimits, "make_interval(secs => %s)", epochFormat),
	"date_out":        temporal("date", contract.Day, dateLimits, "-01-02"),
	"timestamp_out":   temporal("timestamp", contract.Instant, timestampLimits, "-01-02 15:04:05"),
	"timestamptz_out": temporal("timestamptz", contract.Instant, timestampLimits, "-01-02 15:04:05-07"),
}

func numeric(name string, kind contract.Kind, limits contract.Range, constant, format string) rangedType {
	printed := func(x float64) string { return fmt.Sprintf(constant, outlier.Digits(x)) }
	return rangedType{outlier.Type{Kind: kind, Limits: limits, Literal: printed}, name, format}
}

// temporal describes a type whose constants are a year and then a layout. Every DateStyle reads them alike.
func temporal(name string, kind contract.Kind, limits contract.Range, layout string) rangedType {
	printed := func(seconds float64) string {
		if math.IsInf(seconds, 0) {
			return outlier.Infinity(seconds) + "::" + name
		}
		at := time.Unix(int64(seconds), 0).UTC()
		year, era := at.Year(), ""
		if year < 1 {
			year, era = 1-year, " BC"
		}
		return fmt.Sprintf("'%04d%s%s'::%s", year, at.Format(layout), era, name)
	}
	return rangedType{outlier.Type{Kind: kind, Limits: limits, Literal: printed}, name, epochFormat}
}

// rangedColumn is a column with its type.
type rangedColumn struct {
	rangedType
	column string
}

func (c rangedColumn) sql() string { return sqltree.DoubleQuote(c.column) }

// ends prints the least and the greatest value, of the rows that pass a FILTER clause if there is one.
func (c rangedColumn) ends(filter string) string {
	return c.number("min("+c.sql()+")"+filter) + ", " + c.number("max("+c.sql()+")"+filter)
}

// ordered returns the extent that each column's type gives it, then the columns of which more can be
// learnt, and their places among all.
func (s *session) ordered(table sqltree.Name, names []sqltree.Name) (extents []contract.Extent, columns []rangedColumn, places []int) {
	for i, name := range names {
		var typ rangedType
		if len(name) == 1 {
			typ = s.types[columnID{s.oids[table.SQL(sqltree.DoubleQuote)], name[0]}]
		}
		if extents = append(extents, typ.extent()); typ.isOrdered() {
			columns, places = append(columns, rangedColumn{typ, name[0]}), append(places, i)
		}
	}
	return extents, columns, places
}
