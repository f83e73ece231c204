package jobs

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
)

// sameValues loads expressions of the source, and has the target compare each with one of its own.
func (b *board) sameValues(cases [][2]string) {
	b.Helper()
	var items []string
	for i, c := range cases {
		items = append(items, fmt.Sprintf("%s AS c%d", c[0], i))
	}
	// The second load must know each type again in the catalog. The join adds a row of NULLs, and keeps the types.
	for range 2 {
		b.load(1, "SELECT v.* FROM (VALUES (1), (2)) AS k(i) LEFT JOIN (SELECT "+strings.Join(items, ", ")+") AS v ON i = 1")
	}
	var equal, null []string
	for i, c := range cases {
		equal = append(equal, fmt.Sprintf("count(*) FILTER (WHERE c%d = %s)", i, cmp.Or(c[1], c[0])))
		null = append(null, fmt.Sprintf("count(*) FILTER (WHERE c%d IS NULL)", i))
	}
	same(b, b.value("SELECT concat("+strings.Join(null, ", ")+") FROM r"), strings.Repeat("1", len(cases)))
	for i, count := range b.value("SELECT concat(" + strings.Join(equal, ", ") + ") FROM r") {
		if count != '1' {
			b.Errorf("%s became %.200s", cases[i][0], b.list(fmt.Sprint("c", i), "r"))
		}
	}
}

// commonValues are spelt alike in both engines.
var commonValues = [][2]string{
	{"true"}, {"(-32768)::smallint"}, {"(-9223372036854775807 - 1)::bigint"}, {"0.1::real"}, {"'3.4028235e38'::real"},
	{"'NaN'::float8"}, {"'Infinity'::float8"}, {"'-Infinity'::real"}, {"'5e-324'::float8"}, {"0.1::float8 + 0.2::float8"}, {"'1.7976931348623157e308'::float8"},
	{"'-0.0000000001'::decimal(38,10)"}, {"'9999999999999999999999999999.9999999999'::decimal(38,10)"}, {"'0.25'::decimal(2,2)"},
	{"DATE '0001-01-01'"}, {"DATE '12345-06-07'"}, {"'infinity'::date"}, {"'-infinity'::date"}, {"TIME '24:00:00'"}, {"TIME '01:02:03.000004'"},
	{"TIMESTAMP '1969-12-31 23:59:59.999999'"}, {"'-infinity'::timestamp"}, {"'infinity'::timestamptz"},
	{"TIMESTAMPTZ '2025-10-26 02:30:00.5+05:45'"}, {"TIMESTAMPTZ '1500-03-01 00:00:00+00'"},
	{"'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid"}, {"''::text"}, {`'\N'::text`}, {`'\.'::text`},
	{`' a\\t' || chr(9) || chr(10) || chr(13) || '"''😀\'`}, {"repeat('x', 3000000)"},
}

func TestNoValueChangesInATable(t *testing.T) {
	own := map[string][][2]string{
		"duckdb to postgres": {
			{"170141183460469231731687303715884105727::HUGEINT", "170141183460469231731687303715884105727"}, {"18446744073709551615::UBIGINT", "18446744073709551615"},
			{"(-128)::TINYINT", "-128"}, {"[1, NULL]", "'[1, NULL]'"}, {"{'a': 1}", "'{''a'': 1}'"}, {"INTERVAL 3 DAY", "'3 days'"}, {`'\x00\x5C\xFF'::BLOB`, `'\x005cff'`},
			{"DATE '0044-03-15 (BC)'", "'0044-03-15 BC'"}, {"TIMESTAMPTZ '0001-02-29 (BC) 01:00:00+00'", "'0001-02-29 01:00:00+00 BC'"},
			{"TIMESTAMP_NS '2020-01-01 00:00:00.123456'", "'2020-01-01 00:00:00.123456'"},
		},
		"duckdb to duckdb": {
			{"repeat('9', 38)::HUGEINT"}, {"'a' || chr(0) || 'b'"}, {"TIMESTAMP_NS '2020-01-01 00:00:00.123456789'"}, {`'\x00\x5C\xFF'::BLOB`}, {"''::BLOB"},
			{"[1, NULL]", "'[1, NULL]'"}, {"DATE '0044-03-15 (BC)'"}, {"TIMESTAMPTZ '0001-02-29 (BC) 01:00:00+00'"}, {"TIMESTAMP_S '2020-01-01 00:00:01'"},
		},
		"postgres to postgres": {
			{"1e-60 + 1e60"}, {"'NaN'::numeric"}, {"'NaN'::numeric(5,2)"}, {"'-Infinity'::numeric"}, {"1e50::numeric(60,2)"}, {"12.34::money", "12.34"},
			{"ARRAY['a b', NULL]", `'{"a b",NULL}'`}, {`'{"a": 1}'::jsonb`, `'{"a": 1}'`}, {"TIMESTAMP '4713-01-01 00:00:00.5 BC'"}, {`''::bytea`},
		},
		"postgres to duckdb": {
			{"1 / 3.0", "'0.33333333333333333333'"}, {"123456789012345678.5", "'123456789012345678.5'"}, {"1e30::numeric(60,2)", "'1000000000000000000000000000000'"},
			{`'\x005cff'::bytea`, `'\x00\x5C\xFF'::BLOB`}, {"TIMESTAMP '0044-03-15 12:00:00 BC'", "TIMESTAMP '0044-03-15 (BC) 12:00:00'"},
		},
	}
	refusals := map[string]map[string]string{
		"duckdb to postgres": {
			"'a' || chr(0)": `row 1, column "c": the text has a NUL`, "TIMESTAMP_NS '2020-01-01 00:00:00.123456789'": "more than the six digits",
			"DATE '5000-01-01 (BC)'": "out of range",
		},
		"duckdb to duckdb": {"170141183460469231731687303715884105727::HUGEINT": "does not fit DECIMAL(38,0); CAST"},
		"postgres to duckdb": {
			"1e-21": "does not fit DECIMAL(38,20)", "1e18": "does not fit DECIMAL(38,20)", "'NaN'::numeric(5,2)": "NaN does not fit",
			"'-Infinity'::numeric": "Infinity does not fit",
		},
	}
	for route, cases := range own {
		t.Run(route, func(t *testing.T) {
			source, target, _ := strings.Cut(route, " to ")
			b := newBoard(t, source, target)
			if target == "postgres" {
				b.exec(`DO $$ BEGIN EXECUTE format('ALTER DATABASE %1$I SET TimeZone TO ''Asia/Tokyo''; ALTER DATABASE %1$I SET DateStyle TO ''SQL, DMY''', current_database()); END $$`)
			}
			for expr, want := range refusals[route] {
				contains(t, b.refused("SELECT "+expr+" AS c"), want)
			}
			same(t, b.columns(), "NULL")
			b.sameValues(append(cases, commonValues...))
		})
	}
}

func TestLongTextsLoadIntoADuckDBTable(t *testing.T) {
	b := newBoard(t, "postgres", "duckdb")
	const sql = "SELECT repeat(md5(i::text), 32000) AS s FROM generate_series(1, 120) AS i"
	b.load(1, sql)
	file := b.dsn
	b.dsn += "?memory_limit=20MB"
	contains(t, b.refused(sql), "end the sink's dsn with a larger limit")
	b.dsn = file
	same(t, b.value("SELECT sum(length(s)) FROM r"), "122880000")
	same(t, b.value("SELECT tags['storage_version'] FROM duckdb_databases() WHERE path IS NOT NULL"), "v1.0.0+")
}
