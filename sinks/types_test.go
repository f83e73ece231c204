package sinks_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks"
)

// spelled maps the text of a value, as DuckDB casts it, to the value.
type spelled map[string]rowset.Value

func verbatim(all ...string) spelled {
	values := spelled{}
	for _, one := range all {
		values[one] = rowset.Value{Text: one}
	}
	return values
}

var everyType = []struct {
	sql    string
	typ    rowset.Type
	values spelled
}{
	{"VARCHAR", text, verbatim("", " ", "a,b", `say "hi"`, "two\nlines", "cr\r\nlf", "NULL", `\.`, "naïve 🙂", "=1+1")},
	{"BOOLEAN", rowset.Type{Kind: rowset.Bool}, spelled{"true": {Int: 1}, "false": {}}},
	{"TINYINT", rowset.Type{Kind: rowset.Int, Bits: 8}, spelled{"-128": {Int: -128}, "127": {Int: 127}}},
	{"SMALLINT", rowset.Type{Kind: rowset.Int, Bits: 16}, spelled{"-32768": {Int: -32768}, "7": {Int: 7}}},
	{"INTEGER", rowset.Type{Kind: rowset.Int, Bits: 32}, spelled{"-2147483648": {Int: math.MinInt32}, "7": {Int: 7}}},
	{"BIGINT", bigint, spelled{"-9223372036854775808": {Int: math.MinInt64}, "9223372036854775807": {Int: math.MaxInt64}}},
	{"FLOAT", rowset.Type{Kind: rowset.Float, Bits: 32}, spelled{"0.1": {Float: float64(float32(0.1))}, "nan": {Float: math.NaN()}}},
	{"DOUBLE", double, spelled{
		"0.1": {Float: 0.1}, "5e-324": {Float: 5e-324}, "-1e300": {Float: -1e300},
		"nan": {Float: math.NaN()}, "inf": {Float: math.Inf(1)}, "-inf": {Float: math.Inf(-1)},
	}},
	{"DECIMAL(4,4)", decimalOf(4, 4), verbatim("-0.0001", "0.9999", "0")},
	{"DECIMAL(18,2)", decimalOf(18, 2), verbatim("-9999999999999999.99", "12.5", "3")},
	{"DECIMAL(19,0)", decimalOf(19, 0), verbatim("9999999999999999999", "-9999999999999999999", "128", "-129")},
	{"DECIMAL(38,0)", decimalOf(38, 0), verbatim(strings.Repeat("9", 38), "-"+strings.Repeat("9", 38), "-1", "0")},
	{"DECIMAL(38,10)", decimalOf(38, 10), verbatim("-1234567890123456789012345678.0123456789", "0.0000000001", "255")},
	{"DECIMAL(38,18)", numeric, verbatim("99999999999999999999.999999999999999999", "-0.000000000000000001", "1.50000000000000000000")},
	{"DECIMAL(5,0)", decimalOf(2, -3), verbatim("99000", "-1000")},
	{"DECIMAL(5,5)", decimalOf(3, 5), verbatim("0.00999")},
	{"DATE", date, spelled{
		"1969-12-31": {Int: -1}, "0001-01-01": {Int: -719162}, "9999-12-31": {Int: 2932896},
		"infinity": {Int: math.MaxInt64}, "-infinity": {Int: math.MinInt64},
	}},
	{"TIME", rowset.Type{Kind: rowset.Time, Scale: 6}, spelled{"00:00:01.000002": {Int: 1, Nanos: 2000}, "24:00:00": {Int: 86400}}},
	{"TIME_NS", rowset.Type{Kind: rowset.Time, Scale: 7}, spelled{"23:59:59.9999999": {Int: 86399, Nanos: 999999900}}},
	{"TIMESTAMP", rowset.Type{Kind: rowset.Timestamp, Scale: 6}, spelled{
		"1969-12-31 23:59:59.5": {Int: -1, Nanos: 5e8}, "9999-12-31 23:59:59.999999": {Int: 253402300799, Nanos: 999999000},
		"infinity": {Int: math.MaxInt64}, "-infinity": {Int: math.MinInt64},
	}},
	{"TIMESTAMP_NS", rowset.Type{Kind: rowset.Timestamp, Scale: 9}, spelled{
		"2001-09-09 01:46:40.123456789": {Int: 1e9, Nanos: 123456789}, "1969-12-31 23:59:59.000000001": {Int: -1, Nanos: 1},
		"infinity": {Int: math.MaxInt64}, "-infinity": {Int: math.MinInt64},
	}},
	{"TIMESTAMP WITH TIME ZONE", rowset.Type{Kind: rowset.TimestampTZ, Scale: 6}, spelled{
		"2001-09-09 03:46:40.25+02": {Int: 1e9, Nanos: 25e7}, "infinity": {Int: math.MaxInt64}, "-infinity": {Int: math.MinInt64},
	}},
	{"UUID", rowset.Type{Kind: rowset.UUID}, verbatim("00112233-4455-6677-8899-aabbccddeeff", "ffeeddcc-0000-4000-8000-000000000001")},
	{"BLOB", rowset.Type{Kind: rowset.Bytes}, spelled{`\x00\xFF`: {Text: "\x00\xff"}, "": {}}},
}

// Each value is looked up by a filter, which also fails if a file's statistics hide it.
func TestDuckDBReadsBackEveryType(t *testing.T) {
	for _, c := range everyType {
		t.Run(c.sql, func(t *testing.T) {
			columns := []rowset.Column{{Name: "id", Type: bigint}, {Name: "v", Type: c.typ}}
			rows := [][]rowset.Value{{{Int: 0}, null}}
			filters := []string{"v IS NULL"}
			for spelling, value := range c.values {
				rows = append(rows, []rowset.Value{{Int: int64(len(rows))}, value})
				filters = append(filters, fmt.Sprintf("v = CAST($$%s$$ AS %s)", spelling, c.sql))
			}
			parquet := fmt.Sprintf("read_parquet('%s')", asParquet(sinks.ParquetOptions{}).file(t, columns, rows))
			same(t, ask(t, "SELECT DISTINCT typeof(v) FROM %s", parquet), c.sql)

			cast := "CAST(v AS " + c.sql + ")"
			if c.typ.Kind == rowset.Bytes {
				cast = "unhex(v[3:])"
			}
			csv := fmt.Sprintf("(SELECT id, %s AS v FROM read_csv('%s', header = true, all_varchar = true, allow_quoted_nulls = false))",
				cast, asCSV(sinks.CSVOptions{KeepFormulas: true}).file(t, columns, rows))
			for id, filter := range filters {
				for _, source := range []string{parquet, csv} {
					if got := ask(t, "SELECT id FROM %s WHERE %s", source, filter); len(got) != 1 || got[0] != fmt.Sprint(id) {
						t.Errorf("%s WHERE %s gave rows %v, want %d", source, filter, got, id)
					}
				}
			}
		})
	}
}
