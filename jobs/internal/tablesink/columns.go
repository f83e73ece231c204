package tablesink

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// The columns that every table has beside the result's.
const (
	dateColumn = "pilotdb_date"
	runColumn  = "pilotdb_run_id"
	modeColumn = "pilotdb_mode"
)

const (
	microDigits = 6
	nanoDigits  = 9
	// wideDigits is the precision of DuckDB's widest decimal, and of a 128-bit integer, which can have one digit more.
	wideDigits = 38
	// openScale is the scale in DuckDB of a decimal that has none. Most of PostgreSQL's quotients need no more.
	openScale = 20
	// postgresDigits is the most that PostgreSQL lets a numeric declare.
	postgresDigits = 1000
)

var postgresSystemColumns = []string{"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"}

// column is one column of a table.
type column struct {
	name string
	// sqlType is spelt as the engine's catalog spells it.
	sqlType string
	// holds is what the table's type can hold, which may be more or less than the result's type.
	holds  rowset.Type
	role   rowset.Role
	engine string
}

func (c column) definition() string { return sqltree.DoubleQuote(c.name) + " " + c.sqlType }

func ownColumns(engine string) []column {
	text := rowset.Type{Kind: rowset.Text}
	return []column{newColumn(engine, dateColumn, rowset.Type{Kind: rowset.Date}), newColumn(engine, runColumn, text), newColumn(engine, modeColumn, text)}
}

// columnList names a result's columns and then the own ones.
func columnList(columns []column) string {
	var names []string
	for _, c := range columns {
		names = append(names, sqltree.DoubleQuote(c.name))
	}
	return strings.Join(append(names, dateColumn, runColumn, modeColumn), ", ")
}

// columnsFor refuses a name that the table could not keep, since a dashboard finds a column by it.
func columnsFor(engine string, result []rowset.Column) (columns []column, err error) {
	place := 0 // in the query as it is written, which has no bounds
	for _, c := range result {
		if c.Role != rowset.Lower && c.Role != rowset.Upper {
			place++
		}
		problem := ""
		switch {
		case c.Name == "":
			problem = "has no name"
		case slices.Contains([]string{dateColumn, runColumn, modeColumn}, strings.ToLower(c.Name)):
			problem = "has the name of a column that the sink adds"
		case slices.ContainsFunc(columns, func(other column) bool { return sameName(engine, other.name, c.Name) }):
			problem = "has the name of an earlier one"
		case engine == sqltext.Postgres && slices.Contains(postgresSystemColumns, c.Name):
			problem = "has the name of one of PostgreSQL's system columns"
		case engine == sqltext.Postgres && len(c.Name) > sqltext.PostgresNameBytes:
			problem = fmt.Sprintf("has a name of more than %d bytes, which PostgreSQL would cut", sqltext.PostgresNameBytes)
		}
		if problem != "" {
			return nil, fmt.Errorf("column %d of the result, %q, %s; give it another with AS", place, c.Name, problem)
		}
		held := newColumn(engine, c.Name, c.Type)
		held.role = c.Role
		columns = append(columns, held)
	}
	return columns, nil
}

func sameName(engine, a, b string) bool {
	return sqltext.NameKey(engine, a) == sqltext.NameKey(engine, b)
}

// The types are those that every JDBC, Go and Python driver reads. Arrays, intervals and JSON come as text already.
var (
	postgresTypes = map[rowset.Type]string{
		{Kind: rowset.Text}: "text", {Kind: rowset.Bool}: "boolean", {Kind: rowset.UUID}: "uuid", {Kind: rowset.Bytes}: "bytea",
		{Kind: rowset.Int, Bits: 16}: "smallint", {Kind: rowset.Int, Bits: 32}: "integer", {Kind: rowset.Int, Bits: 64}: "bigint",
		{Kind: rowset.Float, Bits: 32}: "real", {Kind: rowset.Float, Bits: 64}: "double precision", {Kind: rowset.Decimal}: "numeric",
		{Kind: rowset.Date}: "date", {Kind: rowset.Time, Scale: microDigits}: "time without time zone",
		{Kind: rowset.Timestamp, Scale: microDigits}: "timestamp without time zone", {Kind: rowset.TimestampTZ, Scale: microDigits}: "timestamp with time zone",
	}
	duckDBTypes = map[rowset.Type]string{
		{Kind: rowset.Text}: "VARCHAR", {Kind: rowset.Bool}: "BOOLEAN", {Kind: rowset.UUID}: "UUID", {Kind: rowset.Bytes}: "BLOB",
		{Kind: rowset.Int, Bits: 16}: "SMALLINT", {Kind: rowset.Int, Bits: 32}: "INTEGER", {Kind: rowset.Int, Bits: 64}: "BIGINT",
		{Kind: rowset.Float, Bits: 32}: "FLOAT", {Kind: rowset.Float, Bits: 64}: "DOUBLE",
		{Kind: rowset.Date}: "DATE", {Kind: rowset.Time, Scale: microDigits}: "TIME",
		{Kind: rowset.Timestamp, Scale: microDigits}: "TIMESTAMP", {Kind: rowset.Timestamp, Scale: nanoDigits}: "TIMESTAMP_NS",
		{Kind: rowset.TimestampTZ, Scale: microDigits}: "TIMESTAMP WITH TIME ZONE",
	}
)

// newColumn chooses a type from the result's type alone, so that it is the same every night.
func newColumn(engine, name string, t rowset.Type) column {
	names, decimal := postgresTypes, "numeric(%d,%d)"
	if engine == sqltext.DuckDB {
		names, decimal = duckDBTypes, "DECIMAL(%d,%d)"
	}
	c := column{name: name, holds: heldAs(engine, t), engine: engine}
	c.sqlType = names[c.holds]
	if c.holds.Precision > 0 {
		c.sqlType = fmt.Sprintf(decimal, c.holds.Precision, c.holds.Scale)
	}
	return c
}

func heldAs(engine string, t rowset.Type) rowset.Type {
	isDuckDB := engine == sqltext.DuckDB
	switch t.Kind {
	case rowset.Int:
		t.Bits = max(t.Bits, 16)
	case rowset.Time, rowset.Timestamp, rowset.TimestampTZ:
		if !isDuckDB || t.Kind != rowset.Timestamp || t.Scale != nanoDigits {
			t.Scale = microDigits
		}
	case rowset.Decimal:
		switch {
		case isDuckDB && t.Precision == 0:
			t.Precision, t.Scale = wideDigits, openScale
		case isDuckDB && t.Precision > wideDigits:
			t.Precision, t.Scale = wideDigits, min(t.Scale, openScale)
		case !isDuckDB && t.Precision == wideDigits && t.Scale == 0:
			t.Precision++
		case t.Precision > postgresDigits:
			t.Precision, t.Scale = 0, 0
		}
	}
	return t
}
