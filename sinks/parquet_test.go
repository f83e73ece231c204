package sinks_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks"
)

var plainParquet = asParquet(sinks.ParquetOptions{})

func TestParquetKeepsAnyColumnName(t *testing.T) {
	names := []string{"rev", "Rev", "", "a,b=c", "sum(x)", "sum(x)", "sum(x)_2", "größe €", "a.b", "a\x01b", "C0", " 1 "}
	var columns []rowset.Column
	var row []rowset.Value
	for i, name := range names {
		columns, row = append(columns, rowset.Column{Name: name, Type: bigint}), append(row, rowset.Value{Int: int64(i)})
	}
	path := plainParquet.file(t, columns, [][]rowset.Value{row})
	names[2], names[5] = "column_3", "sum(x)_3"
	same(t, ask(t, "SELECT name FROM parquet_schema('%s') WHERE type IS NOT NULL", path), names...)
	same(t, ask(t, "SELECT path_in_schema FROM parquet_metadata('%s')", path), names...)
	same(t, ask(t, "SELECT [*COLUMNS(*)] FROM read_parquet('%s')", path), "[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]")
}

func TestParquetCompressionAndMetadata(t *testing.T) {
	columns, rows := []rowset.Column{{Name: "v"}}, [][]rowset.Value{texts("x")}
	for name, codec := range map[string]string{"": "SNAPPY", "snappy": "SNAPPY", "zstd": "ZSTD", "gzip": "GZIP", "none": "UNCOMPRESSED"} {
		path := asParquet(sinks.ParquetOptions{Compression: name, Metadata: map[string]string{"run": "7", "mode": "exact"}}).file(t, columns, rows)
		same(t, ask(t, "SELECT compression FROM parquet_metadata('%s')", path), codec)
		same(t, ask(t, "FROM read_parquet('%s')", path), "x")
		same(t, ask(t, "SELECT decode(key) || '=' || decode(value) FROM parquet_kv_metadata('%s')", path), "mode=exact", "run=7")
	}
	failsWith(t, asParquet(sinks.ParquetOptions{Compression: "lzo"}).write(io.Discard, columns, rows), `"lzo"`, "zstd")
	failsWith(t, plainParquet.write(io.Discard, nil, nil), "no columns")
}

func TestParquetRoundsBareDecimalsOutward(t *testing.T) {
	const third, twoThirds = "0.33333333333333333333", "0.66666666666666666667"
	path := plainParquet.file(t, bounded("v", numeric), [][]rowset.Value{
		texts(twoThirds, twoThirds+"0", twoThirds),
		texts("0.7", twoThirds, "1"+third[1:]),
		texts("-0.5", "-1"+third[1:], "-"+third),
		texts("0.0000000001234567891", "0", "1"),
	})
	same(t, ask(t, "SELECT concat_ws(' ', v, v_lower, v_upper) FROM read_parquet('%s')", path),
		"0.666666666666666667 0.666666666666666667 0.666666666666666667",
		"0.700000000000000000 0.666666666666666666 1.333333333333333334",
		"-0.500000000000000000 -1.333333333333333334 -0.333333333333333333",
		"0.000000000123456789 0.000000000000000000 1.000000000000000000")
}

func TestParquetRefusesWhatItWouldAlter(t *testing.T) {
	for _, c := range []struct {
		typ   rowset.Type
		value rowset.Value
		cause string
	}{
		{numeric, rowset.Value{Text: "100000000000000000000"}, "does not fit DECIMAL(38,18); CAST"},
		{numeric, rowset.Value{Text: "99999999999999999999.9999999999999999999"}, "does not fit"},
		{numeric, rowset.Value{Text: "0.0000000000123456789"}, "fewer than 9 significant digits"},
		{numeric, rowset.Value{Text: "NaN"}, "NaN does not fit"},
		{numeric, rowset.Value{Text: "-Infinity"}, "CAST"},
		{decimalOf(10, 2), rowset.Value{Text: "NaN"}, "CAST"},
		{decimalOf(10, 2), rowset.Value{Text: "1.001"}, "DECIMAL(10,2)"},
		{decimalOf(38, 0), rowset.Value{Text: "170141183460469231731687303715884105727"}, "DECIMAL(38,0)"},
		{rowset.Type{Kind: rowset.Int, Bits: 8}, rowset.Value{Int: 128}, "8 bits"},
		{date, rowset.Value{Int: 1 << 40}, "beyond"},
		{rowset.Type{Kind: rowset.Timestamp, Scale: 7}, rowset.Value{Int: 253402300799}, "9999-12-31 23:59:59 is beyond"},
		{rowset.Type{Kind: rowset.Timestamp, Scale: 6}, rowset.Value{Nanos: 1}, "more digits"},
		{rowset.Type{Kind: rowset.UUID}, rowset.Value{Text: "x"}, "UUID"},
		{text, rowset.Value{Text: "caf\xe9"}, "not UTF-8"},
	} {
		err := plainParquet.write(io.Discard, []rowset.Column{{Name: "v", Type: c.typ}}, [][]rowset.Value{{null}, {c.value}})
		failsWith(t, err, `row 2 of column "v"`, c.cause)
	}
}

func TestParquetFiltersAcrossPagesAndRowGroups(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	columns := []rowset.Column{
		{Name: "amount", Type: decimalOf(38, 2)}, {Name: "flag", Type: rowset.Type{Kind: rowset.Bool}}, {Name: "padding"}, {Name: "nothing"},
	}
	var rows [][]rowset.Value
	var nulls, negative, flagged, total int64
	padding := strings.Repeat("x", 400)
	for range 60_000 {
		amount, flag := random.Int64N(2e6)-1e6, random.Int64N(2)
		row := []rowset.Value{{Text: strconv.FormatInt(amount, 10)}, {Int: flag}, {Text: padding}, null}
		if flagged += flag; random.IntN(10) == 0 {
			row[0] = null
			nulls++
		} else if amount < 0 {
			negative, total = negative+1, total+amount
		}
		rows = append(rows, row)
	}
	path := asParquet(sinks.ParquetOptions{Compression: "none"}).file(t, columns, rows)
	same(t, ask(t, "SELECT num_row_groups > 1 FROM parquet_file_metadata('%s')", path), "true")
	for filter, want := range map[string]int64{"amount IS NULL": nulls, "amount < 0": negative, "flag": flagged, "nothing IS NULL": 60_000} {
		same(t, ask(t, "SELECT count(*) FROM read_parquet('%s') WHERE %s", path, filter), fmt.Sprint(want))
	}
	same(t, ask(t, "SELECT sum(amount) FROM read_parquet('%s') WHERE amount < 0", path), fmt.Sprint(total, ".00"))
}
