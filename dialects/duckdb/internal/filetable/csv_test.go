package filetable_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

// reading is a query on a table t, and what it must give: rows, or else an error with some words. warns has those of its
// warnings, or is "" if there must be none.
type reading struct{ sql, want, fails, warns string }

// declare opens a path as the table t, and returns its warnings so far.
func (f folder) declare(path string, declared duckdb.Declaration) (dialects.Warehouse, *strings.Builder) {
	var warnings strings.Builder
	w, err := duckdb.OpenFiles(f.Context(), engine.InMemory, duckdb.Files{
		Folder: f.dir, Memory: f.path("memory"), Tables: map[string]string{"t": path}, Declarations: map[string]duckdb.Declaration{"t": declared},
		Warn: func(message string) { warnings.WriteString(message + "\n") },
	})
	f.must(err)
	f.Cleanup(func() { f.must(w.Close()) })
	return w, &warnings
}

// check runs a reading with each of some texts in place of t.
func (f folder) check(path string, declared duckdb.Declaration, r reading, froms ...string) {
	f.Helper()
	w, warnings := f.declare(path, declared)
	for _, from := range froms {
		warnings.Reset()
		sql := strings.Replace(r.sql, "FROM t", "FROM "+from, 1)
		if r.fails != "" {
			f.expectError(w, sql+" -- "+path, strings.Split(r.fails, "…")...)
			continue
		}
		f.expect(w, sql+" -- "+path, r.want)
		if got := warnings.String(); (got == "") != (r.warns == "") || !strings.Contains(got, r.warns) {
			f.Errorf("%s on %s warned %q, want %q", sql, path, got, r.warns)
		}
	}
}

// bothWays checks a reading of a file as a table and as a path in SQL.
func (f folder) bothWays(name, text string, r reading) {
	f.Helper()
	f.write(name, text)
	f.check(name, duckdb.Declaration{}, r, "t", engine.Literal(name))
}

const typeAndValues = "SELECT any_value(typeof(x)), string_agg(x::VARCHAR, ' ') FROM t"

func TestNoValueChangesInReading(t *testing.T) {
	f := newFolder(t)
	for i, c := range []struct{ values, want, warns string }{
		{"NO|NO", "VARCHAR,NO NO", ""}, {"F|T", "VARCHAR,F T", ""}, {"yes|no", "VARCHAR,yes no", ""}, {"TRUE|false", "BOOLEAN,true false", ""},
		{"0x1F|0b11", "VARCHAR,0x1F 0b11", ""}, {"1_000|2", "VARCHAR,1_000 2", `"1_000" on line 2`}, {"007|12", "VARCHAR,007 12", ""},
		{"+4917|33", "VARCHAR,+4917 33", ""}, {"1E5|2E3", "VARCHAR,1E5 2E3", "may be a code"}, {"1e-05|2", "DOUBLE,1e-05 2.0", ""},
		{"Nan|Inf", "VARCHAR,Nan Inf", ""}, {"NaN|1.5", "DOUBLE,nan 1.5", ""}, {" 12 |-3", "BIGINT,12 -3", ""}, {".5|+1.5|5.", "DOUBLE,0.5 1.5 5.0", ""},
		{"1.234|12.500|950", "VARCHAR,1.234 12.500 950", "may separate thousands"}, {"1.234|0.125", "DOUBLE,1.234 0.125", ""},
		{"1,5|2", "VARCHAR,1,5 2", "decimal mark"}, {"1|N/A", "VARCHAR,1 N/A", `"N/A" on line 3`}, {"1|true", "VARCHAR,1 true", "among others"},
		{"89014103211118510720|1", "DECIMAL(38,0),89014103211118510720 1", ""},
		{"9007199254740993|0.5", "DECIMAL(38,1),9007199254740993.0 0.5", ""},
		{"0.30000000000000004|0.10000000000000001", "DOUBLE,0.30000000000000004 0.1", ""}, {"1.5e999|1", "VARCHAR,1.5e999 1", "all the digits"},
		{"2024/01/02|2024-1-3", "DATE,2024-01-02 2024-01-03", ""}, {"2024-01-02|0000-00-00", "VARCHAR,2024-01-02 0000-00-00", "0000-00-00"},
		{"2023-02-29", "VARCHAR,2023-02-29", "2023-02-29"}, {"13-02-24", "VARCHAR,13-02-24", "give"}, {"31/01/2024", "VARCHAR,31/01/2024", "a format"},
		{"2024-01-02|2024/01/02 9:30|2024-01-02T10:00:00.25", "TIMESTAMP,2024-01-02 00:00:00 2024-01-02 09:30:00 2024-01-02 10:00:00.25", ""},
		{"2024-01-02 10:00:00.123456789", "TIMESTAMP_NS,2024-01-02 10:00:00.123456789", ""},
		{"2024-01-02T10:00Z|2024-01-02 10:00:00+0530|2024-01-02 10:00:00 UTC", "TIMESTAMP WITH TIME ZONE,2024-01-02 10:00:00+00 2024-01-02 04:30:00+00 2024-01-02 10:00:00+00", ""},
		{"2024-01-02 10:00:00|2024-01-02 10:00:00Z", "VARCHAR,2024-01-02 10:00:00 2024-01-02 10:00:00Z", "no offset"},
		{"9:05:00|10:00:00.5", "TIME,09:05:00 10:00:00.5", ""}, {"10:00:00+02", "VARCHAR,10:00:00+02", "is text"},
	} {
		text := "n;x\n0;" + strings.ReplaceAll(c.values, "|", "\n0;") + "\n"
		f.bothWays(fmt.Sprint(i, ".csv"), text, reading{sql: typeAndValues, want: c.want, warns: c.warns})
	}
	f.bothWays("commas.csv", "n,x\n0,1.234\n0,1.799\n", reading{sql: typeAndValues, want: "DOUBLE,1.234 1.799", warns: "may separate thousands"})
	f.bothWays("sum.csv", "n;x\n0;1.234\n0;950\n", reading{sql: "SELECT sum(x) FROM t", fails: `x is text because…"1.234" on line 2…decimal…declare`})
}

func TestLateValuesCount(t *testing.T) {
	f := newFolder(t)
	early := "n,x\n" + strings.Repeat("0,\n", 30_000)
	f.bothWays("offset.csv", early+"1,2025-01-01T23:00:00-05:00\n", reading{sql: "SELECT max(x) FROM t", want: "2025-01-02 04:00:00+00:00"})
	f.bothWays("pm.csv", early+"1,2025-01-01 11:00:00 PM\n", reading{sql: "SELECT max(x) FROM t", want: "2025-01-01 23:00:00"})
	f.bothWays("quote.csv", early+"1,\"a,b\"\n", reading{sql: "SELECT max(x) FROM t", want: "a,b"})
	f.bothWays("cents.csv", "x\n"+strings.Repeat("10\n", 30_000)+strings.Repeat("10.25\n", 1000), reading{sql: "SELECT sum(x) FROM t", want: "310250"})
	for _, options := range []string{"header = true", "sep = ','", "null_padding = true", "comment = '#'", "sample_size = 100", "normalize_names = true"} {
		f.check("cents.csv", duckdb.Declaration{}, reading{sql: "SELECT sum(x) FROM t", want: "310250"}, "read_csv('cents.csv', "+options+")")
	}
}

func TestNoRowIsLostOrAdded(t *testing.T) {
	f := newFolder(t)
	const totals = "SELECT count(*), sum(b) FROM t"
	for i, c := range []struct {
		text string
		reading
	}{
		{"a,b\n1,2\n3,4,,\n", reading{want: "2,6"}}, {"a,b\n", reading{want: "0,"}}, {"a,b\n1,\n", reading{want: "1,"}},
		{"a,b\n1,1\n#2,2\n3,4\n", reading{want: "3,7"}}, {"a,b\r\n1,1\n2,2\r\n3,4\r", reading{want: "3,7"}}, {"a,b\r1,1\r2,2\r", reading{want: "2,3"}},
		{"a,b\n5\" nail,1\n6\" nail,2\n", reading{want: "2,3"}}, {"a\",b\nx,1\ny\",2\n", reading{want: "2,3"}},
		{"a,b\n1,1\n2,2\n3,4,x\n4,8,y\n5,16,y\n", reading{fails: ".csv…Line: 4"}}, {"a,b\n1,\"2\n3,4\n", reading{fails: ".csv…Line: 2"}},
		{"a,b\nx,1\n,\n,\n", reading{want: "1,1", warns: "not counted"}}, {"a,b\nx,1\n,\ny,2\n", reading{want: "3,3"}},
		{"Sales\na,b\nx,1\n", reading{fails: "skip"}}, {"Sales,\n,\na,b\nx,1\n", reading{fails: "title…skip"}}, {"Sales\na;b\nx;1\n", reading{fails: "skip"}},
		{",b\n0,1\n1,2\n", reading{want: "2,3"}}, {"a,b\nx,1\ny,2\nTotal,3\n", reading{want: "3,6", warns: "may be a total"}},
		{"a,b\nkg,\n1,1\n2,2\n", reading{want: "3,3", warns: "row of units"}},
	} {
		c.sql = totals
		f.bothWays(fmt.Sprint(i, ".csv"), c.text, c.reading)
	}
	f.bothWays("spaced.csv", "a, b, c\nx, \"y, z\", \nx, w, 2\nx,\"x\", 1\n", reading{sql: "SELECT min(b), max(b), sum(c) FROM t", want: "w,y, z,3"})
	f.bothWays("padded.csv", "a,b\nx, y\n", reading{sql: "SELECT b FROM t", want: " y", warns: "keeps the spaces"})
	f.bothWays("serial.csv", "day,n\n45659,45659\n", reading{sql: "SELECT day, n FROM t", want: "45659,45659", warns: "day is a number"})
	f.bothWays("lone.csv", "a\n\"x,\ny,\nz\"\n\"1,2\"\n", reading{sql: "SELECT count(*) FROM t", want: "2"})
	f.bothWays("odd?k=1/a.csv", "a\n1\n", reading{sql: "FROM t", want: "1"})
	f.bothWays("trailing.csv", "a,b,\n1,2,\n", reading{sql: "FROM t", want: "1,2"})
	f.bothWays("null.csv", "a,b\n1,\n", reading{sql: "SELECT *, filename LIKE '%null.csv' FROM t", want: "1,,true"})
	f.bothWays("null.csv", "a,b\n1,\n", reading{sql: "SELECT year(b) FROM t", fails: "b has no value…declare"})
	f.bothWays("years.csv", "a,2023\nx,1\n", reading{sql: `SELECT sum("2023") FROM t`, want: "1"})
	f.write("bare.csv", "x,1.5\ny,2\n")
	f.check("bare.csv", duckdb.Declaration{}, reading{sql: "SELECT sum(column1) FROM t", want: "3.5", warns: "taken for a row"}, "'bare.csv'")
	f.check("bare.csv", duckdb.Declaration{}, reading{sql: "SELECT count(*) FROM t", want: "1", warns: "taken for names"}, "t")
}

func TestGzipIsKnownByItsBytesAndChecked(t *testing.T) {
	f := newFolder(t)
	pack := func(text string) string {
		var packed bytes.Buffer
		writer, err := gzip.NewWriterLevel(&packed, gzip.NoCompression)
		f.must(err)
		_, err = writer.Write([]byte(text))
		f.must(err)
		f.must(writer.Close())
		return packed.String()
	}
	const sum = "SELECT sum(x) FROM t"
	whole := pack("x\n100\n200\n")
	for name, text := range map[string]string{"a.csv.gz": whole, "packed.csv": whole, "plain.csv.gz": "x\n300\n", "two.csv.gz": pack("x\n100\n") + pack("200\n")} {
		f.bothWays(name, text, reading{sql: sum, want: "300"})
	}
	for name, text := range map[string]string{"changed.csv.gz": strings.Replace(whole, "200", "600", 1), "cut.csv.gz": strings.Split(whole, "200")[0]} {
		damaged := reading{sql: sum, fails: name + "…damaged"}
		f.bothWays(name, text, damaged)
		f.check(name, duckdb.Declaration{}, damaged, "read_csv('"+name+"', columns = {x: 'INT'})", "read_csv('"+name+"', ignore_errors = true)")
	}
	f.write("a.json.gz", strings.Replace(pack(`{"x": 200}`), "200", "600", 1))
	f.check("a.csv.gz", duckdb.Declaration{}, reading{sql: sum, fails: "damaged"}, "'a.json.gz'")
	ducktest.Exec(t, "", "COPY (SELECT 1.5 AS x, 'F' AS y) TO "+engine.Literal(f.path("a.csv.zst")))
	f.check("a.csv.gz", duckdb.Declaration{}, reading{sql: "FROM t", want: "1.5,F"}, "'a.csv.zst'")
}

func TestDeclarations(t *testing.T) {
	f := newFolder(t)
	f.write("a.csv", "Preise\n\nsku;amount;day;at;n\n250.10;1.234,50;31.01.2024;01.02.2024 10:30;1.234\n1E5;0,25;01.02.2024;02.02.2024 11:00;950\n")
	declared := duckdb.Declaration{
		Columns: map[string]string{"SKU": "text", "amount": "decimal(12,2)"}, Delimiter: ";", Decimal: ",", DateFormat: "%d.%m.%Y", Skip: new(2),
	}
	f.check("a.csv", declared, reading{sql: "FROM t", want: "250.10,1234.50,2024-01-31,2024-02-01 10:30:00,1234;1E5,0.25,2024-02-01,2024-02-02 11:00:00,950"}, "t")
	f.check("a.csv", declared, reading{sql: "SELECT max(sku), sum(amount), max(day) + 1, sum(n) FROM t", want: "250.10,1234.75,2024-02-02,2184"},
		"read_csv('a.csv', skip = 2, types = {sku: VARCHAR}, decimal_separator = ',', thousands = '.', dateformat = '%d.%m.%Y')")
	for i, c := range []struct{ typ, values, want, fails string }{
		{typ: "integer", values: "007|+1|2.0", want: "BIGINT,7 1 2"}, {typ: "double", values: "1E5", want: "DOUBLE,100000.0"},
		{typ: "boolean", values: "F|yes", want: "BOOLEAN,false true"}, {typ: "date", values: "", want: "DATE,"},
		{typ: "integer", values: "1|1.5", fails: `"1.5" on line 3…rounded`}, {typ: "decimal(9,2)", values: "0.125", fails: "rounded"},
		{typ: "integer", values: "12.000", fails: "thousands"}, {typ: "integer", values: "0x1F", fails: "0x1F"},
		{typ: "date", values: "2024-01-02 10:00:00", fails: "10:00:00"}, {typ: "date", values: "13-02-24", fails: "date_format"},
		{typ: "timestamp", values: "2024-01-02 10:00:00+02", fails: "+02"}, {typ: "money", values: "1", fails: "not one of"},
	} {
		name := fmt.Sprint(i, ".csv")
		f.write(name, "n;x\n0;"+strings.ReplaceAll(c.values, "|", "\n0;")+"\n")
		f.check(name, duckdb.Declaration{Columns: map[string]string{"x": c.typ}}, reading{sql: typeAndValues, want: c.want, fails: c.fails}, "t")
	}
	f.check("0.csv", duckdb.Declaration{Columns: map[string]string{"y": "text"}}, reading{sql: "FROM t", fails: "columns has y"}, "t")
	f.write("short.csv", "x\n01.02.2024\n01.02.24\n")
	f.check("short.csv", duckdb.Declaration{DateFormat: "%d.%m.%Y"}, reading{sql: "FROM t", fails: "01.02.24"}, "t")
	f.write("a.dat", "x y\n1,234.5 20240102\n")
	f.check("a.dat", duckdb.Declaration{Delimiter: " ", Decimal: ".", DateFormat: "%Y%m%d"}, reading{sql: "FROM t", want: "1234.5,2024-01-02"}, "t")
}

func TestOptionsInSQLHold(t *testing.T) {
	f := newFolder(t)
	for i, c := range []struct{ text, options, want string }{
		{"a,b\n1,2\n", "header = false", "a,b;1,2"}, {"1,2\n3,4\n", "header = 1", "3,4"}, {"a;b,c\n1;2,3\n", "delim = ','", "1;2,3"},
		{"a\tb\n1\t2\n", `sep = '\t'`, "1,2"}, {"a||b\n1||F\n", "delim = '||'", "1,F"}, {"title\na,b\n1,2\n", "skip = 1", "1,2"},
		{"# a; note\na,b\n#1,1\n2,F\n", "comment = '#'", "2,F"}, {"a,b\nNA,1\n2.50,NA\n", "nullstr = 'NA'", ",1;2.5,"},
		{"a,b\n1.50,2\n", "all_varchar = true", "1.50,2"}, {"a,b\n1.50,1.50\n", "dtypes = ['VARCHAR']", "1.50,1.5"},
		{"a,b\nF,F\n", "column_types = {'B': 'BOOLEAN'}", "F,false"}, {"a,b\n1,1\n#2,2\n", "columns = {x: 'VARCHAR', y: 'INT'}", "1,1;#2,2"},
		{"a,b\n1\n2,F\n", "null_padding = true", "1,;2,F"}, {"a,b\n1,F\n2,3,4\n5,T\n", "ignore_errors = true", "1,F;5,T"},
		{"a,b\n1,F\n2,T,3\n3,F,4\n4,F,5\n", "null_padding = true", "1,F,;2,T,3;3,F,4;4,F,5"}, {"a,b\n1,F\n2,T,3\n3,F,4\n", "strict_mode = false", "1,F;2,T;3,F"},
		{"a,b\n1,F\n2,3,4\n", "store_rejects = true", "1,F"}, {"a,b\n1,1\nx,2\n", "ignore_errors = true, types = {a: 'INT'}", "1,1"},
		{"a,b\n\xe9,F\n", "encoding = 'latin-1'", "é,F"}, {"\xff\xfea\x00;\x00b\x00\n\x001\x00;\x00F\x00\n\x00", "encoding = 'utf-16'", "1,F"},
		{"a,b\n'x,y',F\n", "quote = ''''", "x,y,F"}, {"1,F\n2,T\n", "names = ['n', 'x']", "1,F;2,T"}, {"a,b\n1,F\n", "names = ['n', 'x']", "1,F"},
		{"a,b\n02/01/2024 10.30,2024-01-02\n", "timestampformat = '%d/%m/%Y %H.%M', dateformat = '%d/%m/%Y'", "2024-01-02 10:30:00,2024-01-02"},
	} {
		f.write(fmt.Sprint(i, ".csv"), c.text)
		f.check("none", duckdb.Declaration{}, reading{sql: "FROM t", want: c.want}, fmt.Sprintf("read_csv('%d.csv', %s)", i, c.options))
	}
}

func TestCSVFilesAreCombinedByName(t *testing.T) {
	f := newFolder(t)
	f.write("t/k=1/1.csv", "a,b\r\n1,\r\n")
	f.write("t/k=1/2.csv", "")
	f.write("t/k=2/3.csv", "B,c,a\n2,F,0.5\n")
	r := reading{sql: "SELECT sum(a), sum(b), max(c), sum(k) FROM t", want: "1.5,2,F,3", warns: "2.csv"}
	f.check("t", duckdb.Declaration{}, r, "t", "'t/*/*.csv'", "read_csv('t')")
	f.write("ends/1.csv", "a,b\r\n1,x\r\n")
	f.write("ends/2.csv", "a,b\n2,x\n")
	f.check("ends", duckdb.Declaration{}, reading{sql: "SELECT sum(a), max(b) FROM t", want: "3,x"}, "t")
	f.write("ends/3.csv", "a\n4\n")
	f.check("ends", duckdb.Declaration{}, reading{sql: "SELECT sum(a), count(b) FROM t", want: "7,2", warns: "b is not in the newest file"}, "t")
}

func TestFactsOfCSVAreRememberedUntilAFileChanges(t *testing.T) {
	f := newFolder(t)
	rows := "x\n" + strings.Repeat("1000000\n", 150_000)
	for _, c := range []struct{ last, want string }{{"", "BIGINT"}, {"", "BIGINT"}, {"0.5\n", "DOUBLE"}} {
		if c.last != "" || !f.has("a.csv") {
			f.write("a.csv", rows+c.last)
		}
		got, _, err := f.ask(f.open(engine.InMemory), "SELECT any_value(typeof(x)) FROM 'a.csv'", taqa.Options{})
		if got != c.want || err != nil || !f.has("memory") {
			t.Error(got, err, "want", c.want)
		}
	}
}
