package filetable_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

func (f folder) has(name string) bool {
	_, err := os.Stat(f.path(name))
	return err == nil
}

const sumOfX = "SELECT sum(x) FROM t"

func TestWhatAFolderLeavesOutIsNamed(t *testing.T) {
	f := newFolder(t)
	for _, name := range []string{"1.csv", "2.txt", "3.gz", "_4.csv"} {
		f.write("text/"+name, "x\n1\n")
	}
	for _, name := range []string{"2.txt", "3.gz", "_4.csv"} {
		f.check("text", duckdb.Declaration{}, reading{sql: sumOfX, want: "1", warns: name}, "t", "read_csv('text')")
	}
	for i, name := range []string{"000000_0", "part-00000-1f.c000", "a.csv", "_temporary/0/a.parquet", ".a.parquet"} {
		f.parquet("spark/"+name, fmt.Sprint("SELECT ", 1<<i, " AS x"))
	}
	f.write("spark/_SUCCESS", "")
	f.check("spark", duckdb.Declaration{}, reading{sql: sumOfX, want: "7"}, "t", "read_parquet('spark')", "read_parquet('spark/**')")
	f.check("spark/*", duckdb.Declaration{}, reading{sql: sumOfX, want: "7"}, "t")
}

func TestATableFormatIsNotTakenForItsFiles(t *testing.T) {
	f := newFolder(t)
	f.parquet("lake/sales/k=1/a.parquet", "SELECT 1 AS x")
	f.write("lake/sales/_delta_log/0.json", "{}")
	for _, path := range []string{"lake", "lake/sales", "lake/sales/k=1"} {
		f.check(path, duckdb.Declaration{}, reading{sql: sumOfX, fails: "Delta Lake…glob"}, "t", "read_parquet('"+path+"')")
	}
	f.check("lake/**/*.parquet", duckdb.Declaration{}, reading{sql: sumOfX, want: "1", warns: "Delta Lake"}, "t", "'lake/**/*.parquet'")
}

func TestHiveKeysKeepTheirValues(t *testing.T) {
	f := newFolder(t)
	for i, c := range []struct{ key, values, declared, want string }{
		{"d", "13-02-24", "", "VARCHAR,13-02-24"}, {"d", "2024-02-13 __HIVE_DEFAULT_PARTITION__", "", "DATE,2024-02-13"},
		{"month", "01 10 11", "", "BIGINT,1 10 11"}, {"zip", "01234 90210", "", "VARCHAR,01234 90210"}, {"k", "0x1F", "", "VARCHAR,0x1F"},
		{"v", "1.10 1.2", "", "VARCHAR,1.10 1.2"}, {"at", "2024-01-02%2023%3A00%3A00-05", "", "TIMESTAMP WITH TIME ZONE,2024-01-03 04:00:00+00"},
		{"month", "01 10", "text", "VARCHAR,01 10"}, {"shard", "01 10", "integer", "BIGINT,1 10"},
	} {
		for value := range strings.FieldsSeq(c.values) {
			f.parquet(fmt.Sprintf("p%d/%s=%s/a.parquet", i, c.key, value), "SELECT 1 AS n")
			f.write(fmt.Sprintf("c%d/%s=%s/a.csv", i, c.key, value), "n\n1\n")
		}
		r := reading{sql: fmt.Sprintf(`SELECT any_value(typeof(%[1]q)), string_agg(%[1]q::VARCHAR, ' ' ORDER BY %[1]q) FROM t`, c.key), want: c.want}
		if c.declared != "" {
			declared := duckdb.Declaration{Columns: map[string]string{c.key: c.declared}}
			f.check(fmt.Sprint("p", i), declared, r, "t", fmt.Sprintf("read_csv('c%d', hive_types = {%s: %s})", i, c.key, strings.Split(c.want, ",")[0]))
			continue
		}
		f.check(fmt.Sprint("p", i), duckdb.Declaration{}, r, "t", fmt.Sprintf("'c%d/*/*.csv'", i))
	}
	f.check("p2", duckdb.Declaration{}, reading{sql: "SELECT count(*) FROM t WHERE month >= 10 OR month = '01'", want: "3"}, "t")
	f.check("p2", duckdb.Declaration{}, reading{sql: "SELECT min('m' || month) FROM t", want: "m1", warns: "no zero in front"}, "t")
	f.check("p3", duckdb.Declaration{}, reading{sql: "FROM t WHERE zip > 5", fails: "the Hive key zip is text…declare"}, "t")
}

func TestParquetIsCombinedOnlyWithoutLoss(t *testing.T) {
	f := newFolder(t)
	for i, c := range []struct{ first, second, declared, want string }{
		{first: "1", second: "'1.5'"}, {first: "true", second: "5"}, {first: "DATE '2024-01-01'", second: "'2024-01-01 10:00:00'"},
		{first: "0.5::DOUBLE", second: "9007199254740993"}, {first: "[0.5::DOUBLE]", second: "[9007199254740993]"},
		{first: "TIMESTAMP '2024-01-01'", second: "TIMESTAMPTZ '2024-01-01 00:00:00+00'"},
		{first: "1", second: "1.5", want: "1.0 1.5"}, {first: "3::BIGINT", second: "0.5::DOUBLE", want: "3.0 0.5"},
		{first: "1.5", second: "100.25", want: "1.50 100.25"}, {first: "NULL", second: "'a'", want: "a"},
		{first: "NULL::VARCHAR", second: "1.5", want: "1.5"}, {first: "NULL::INT", second: "DATE '2024-01-01'", want: "2024-01-01"},
		{first: "{'a': 1}", second: "{'a': 1.5, 'b c': 2}", want: "{'a': 1.0, 'b c': NULL} {'a': 1.5, 'b c': 2}"}, {first: "[1]", second: "[1.5]", want: "[1.0] [1.5]"},
		{first: "TIMESTAMP '2024-01-01'", second: "TIMESTAMP_NS '2024-01-01 23:59:59.9999999'", want: "2024-01-01 00:00:00 2024-01-01 23:59:59.9999999"},
		{first: "1", second: "'a'", declared: "text", want: "1 a"}, {first: "1.5::DOUBLE", second: "2::DOUBLE", declared: "decimal(9,2)", want: "1.50 2.00"},
	} {
		f.parquet(fmt.Sprint(i, "/a.parquet"), "SELECT "+c.first+" AS x")
		f.parquet(fmt.Sprint(i, "/b.parquet"), "SELECT "+c.second+" AS x")
		r := reading{sql: "SELECT string_agg(x::VARCHAR, ' ' ORDER BY filename) FROM t", want: c.want}
		if c.want == "" {
			r.fails = "columns differ…a.parquet…b.parquet…union_by_name"
		}
		if c.declared != "" {
			f.check(fmt.Sprint(i), duckdb.Declaration{Columns: map[string]string{"x": c.declared}}, r, "t")
			continue
		}
		f.check(fmt.Sprint(i), duckdb.Declaration{}, r, "t", fmt.Sprintf("read_parquet('%d/*.parquet', filename = true)", i))
	}
	f.check("6", duckdb.Declaration{Columns: map[string]string{"x": "integer"}}, reading{sql: sumOfX, fails: "x is declared as BIGINT…b.parquet"}, "t")
	f.check("6", duckdb.Declaration{Delimiter: ";"}, reading{sql: sumOfX, fails: "for CSV"}, "t")
}

// The first files of each folder have no z, and that must not pass for a scan that finds nothing.
func TestAUnionsOutlineHidesNoScan(t *testing.T) {
	f := newFolder(t)
	for _, name := range []string{"k=0/a", "k=0/b", "k=1/a"} {
		f.parquet("t/"+name+".parquet", "SELECT 1 AS x FROM range(100)")
	}
	f.parquet("t/k=0/c.parquet", "SELECT 3000000000 AS x, 7 AS z FROM range(100)")
	w := f.open(engine.InMemory, "t", "t")
	for _, filter := range []string{"z = 7", "x > 2500000000"} {
		got, decision, err := f.ask(w, "SELECT count(x) FROM (FROM t WHERE k = 0 AND "+filter+" UNION ALL FROM t WHERE k = 1)", wholly)
		if got != "200" || decision.Mode != taqa.Approximate {
			t.Error(filter, got, err, decision.Detail)
		}
	}
}

func TestVectorsAndRowsAreDrawnFromFilesThatDiffer(t *testing.T) {
	f := newFolder(t)
	f.parquet("t/a.parquet", "SELECT 1::INT AS x FROM range(4_000_000)")
	f.parquet("t/b.parquet", "SELECT 1.0 AS x, 'new' AS z FROM range(4_000_000)")
	free := tamper.Warehouse{Warehouse: f.open(engine.InMemory, "t", "t"), Cost: func(rates []float64) float64 { return rates[0] / 100 }}
	for _, byRows := range []bool{false, true} {
		got, decision, err := f.ask(free, "SELECT avg(x) FROM t", taqa.Options{Error: 0.2, MinRows: 10, MaxRate: 0.9, RowSampling: byRows})
		if got != "1" || err != nil || decision.Mode != taqa.Approximate || decision.Plan.Tables[0].Rate >= 1 {
			t.Error(byRows, got, err, decision.Reason, decision.Detail)
		}
	}
}

func TestFilesThatDifferAreStillSampled(t *testing.T) {
	for name, newest := range map[string]string{
		"a new column":          "i::DECIMAL(9,2) AS x, 7 AS z, i AS y",
		"only NULLs":            "i::DECIMAL(9,2) AS x, 7 AS z, NULL AS y",
		"NULLs as text":         "i::DECIMAL(9,2) AS x, 7 AS z, NULL::VARCHAR AS y",
		"a new column of NULLs": "i::DECIMAL(9,2) AS x, 7 AS z, i AS y, NULL AS n, 1 AS k, {'a b': [1]} AS s",
		"a narrower decimal":    "i::DECIMAL(5,1) AS x, 7 AS z, i AS y",
	} {
		f := newFolder(t)
		f.parquet("t", "SELECT i::DECIMAL(9,2) AS x, i AS y, i % 3 AS k FROM range(3000) r(i)", "PARTITION_BY k")
		f.parquet("t/k=1/new.parquet", "SELECT "+newest+" FROM range(1000) r(i)")
		w := f.open(engine.InMemory, "t", "t")
		for _, from := range []string{"t", "'t/*/*.parquet'", "read_parquet('t', union_by_name = true)"} {
			for filter, want := range map[string]string{"true": "4000,4998000,7000", "k = 1": "2000,1999000,7000", "k = 2": "1000,1500500,", "z IS NULL": "3000,4498500,"} {
				sql := "SELECT count(*), sum(x)::DOUBLE, sum(z), sum(y) FROM " + from + " WHERE " + filter
				exact, _, err := f.ask(w, sql, taqa.Options{})
				f.must(err)
				got, decision, err := f.ask(w, sql, wholly)
				if got != exact || !strings.HasPrefix(got, want+",") || decision.Mode != taqa.Approximate {
					t.Errorf("with %s, %s gave %s, and exactly %s, want %s: %v %s", name, sql, got, exact, want, err, decision.Detail)
				}
			}
		}
	}
}

func TestAQuotedFolderIsReadAsItsTableIs(t *testing.T) {
	f := newFolder(t)
	f.parquet("lake/sales/m=1/000000_0", "SELECT 5 AS x")
	f.parquet("lake/sales/m=2/a.parquet", "SELECT 7 AS x")
	f.write("lake/codes/a.csv", "code\n007\n")
	f.write("lake/mixed/a.csv", "x\n1\n")
	f.parquet("lake/mixed/b.parquet", "SELECT 1 AS x")
	w := f.open(":memory:")
	for sql, want := range map[string]string{
		"SELECT sum(sales.x * m) FROM 'lake/sales'": "19",
		"SELECT sum(x) FROM 'lake/sales/**'":        "12",
		"FROM './lake/codes/'":                      "007",
		"FROM 'lake/mixed'":                         "narrow the pattern to one format",
		"FROM 'lake/none'":                          "does not exist",
	} {
		got, _, err := f.ask(w, sql, taqa.Options{})
		if got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: %s, %v", sql, got, err)
		}
	}
}
