package reports

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/pilotdb/pilotdb/internal/datafile"
)

func compileSchema(t *testing.T, part string) *jsonschema.Schema {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile("../docs/report.schema.json" + part)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

func TestSchemaAndManualHaveEveryKey(t *testing.T) {
	var manual []byte
	for _, page := range []string{"report-file.md", "files.md", "incremental.md", "tables.md"} {
		text, err := os.ReadFile("../docs/" + page)
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	for part, keys := range map[string][]string{
		"": reportKeys, "#/definitions/warehouse": warehouseKeys, "#/definitions/sink": sinkKeys, "#/definitions/query": queryKeys,
		"#/definitions/check": checkKeys, "#/definitions/table": datafile.TableKeys, "#/definitions/incremental": incrementalKeys,
		"#/definitions/column": {"error", "within"}, "#/definitions/sink_warehouse": {"type", "dsn"},
	} {
		if got := slices.Sorted(maps.Keys(compileSchema(t, part).Properties)); !slices.Equal(got, slices.Sorted(slices.Values(keys))) {
			t.Errorf("the schema%s has %v, and the loader %v", part, got, keys)
		}
		for _, key := range keys {
			if !strings.Contains(string(manual), "| `"+key+"` |") {
				t.Errorf("the manual has no row for %s", key)
			}
		}
	}
}

func TestSchemaAndLoaderAgreeOnTables(t *testing.T) {
	schema, path := compileSchema(t, ""), filepath.Join(t.TempDir(), "r.yaml")
	for table, valid := range map[string]bool{
		`a.csv`: true, `{path: a.csv, columns: {x: "decimal(12,2)"}, delimiter: "\t", decimal: ",", date_format: "%d.%m.%Y", skip: 0}`: true,
		`{columns: {x: text}}`: false, `{path: a.csv, sep: ";"}`: false, `{path: a.csv, skip: -1}`: false, `{path: a.csv, decimal: ";"}`: false,
		`{path: a.csv, date_format: dd.mm.yyyy}`: false, `{path: a.csv, delimiter: semicolon}`: false, `{path: a.csv, columns: [x]}`: false,
	} {
		text := []byte("queries: [{name: q, sql: SELECT 1}]\nwarehouse: {type: duckdb, tables: {t: " + table + "}}")
		var document map[string]any
		if err := errors.Join(os.WriteFile(path, text, 0o644), yaml.Unmarshal(text, &document)); err != nil {
			t.Fatal(err)
		}
		_, loadErr := Load(path, nil)
		if schemaErr := schema.Validate(document); (schemaErr == nil) != valid || (loadErr == nil) != valid {
			t.Errorf("%s: the loader says %v, and the schema %v", table, loadErr, schemaErr)
		}
	}
}

func TestSchemaAgreesWithTheLoader(t *testing.T) {
	schema := compileSchema(t, "")
	validate := func(text []byte) error {
		var document map[string]any
		if err := yaml.Unmarshal(text, &document); err != nil {
			t.Fatal(err)
		}
		return schema.Validate(document)
	}
	everyKey, err := os.ReadFile("testdata/every-key.yaml")
	if err != nil {
		t.Fatal(err)
	}
	// Editors read an unquoted date as text, and this YAML library as a time.
	if err := validate([]byte(strings.Replace(string(everyKey), "2025-01-31", `"2025-01-31"`, 1))); err != nil {
		t.Error(err)
	}
	path := filepath.Join(t.TempDir(), "r.yaml")
	checked := func(check string) string { return "queries: [{name: q, sql: SELECT 1, checks: [" + check + "]}]" }
	columns := func(columns string) string { return "queries: [{name: q, sql: SELECT 1, columns: " + columns + "}]" }
	table := func(keys string) string {
		return "sinks: [{type: table, warehouse: {type: duckdb, dsn: y}, " + keys + "}]"
	}
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "a.sql"), []byte("SELECT 1"), 0o644); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		"near_ties: true", "near_ties: some", "queries: [{name: q, sql: SELECT 1, near_ties: true}]", "columns: {a: {error: 1%}}",
		columns("{a: {error: 1%}, b: {within: 0.5}}"), columns("{a: {within: 1_000}}"), columns("{a: {error: 1%, within: 1}}"), columns("{a: {}}"),
		columns("{a: 1%}"), columns("{a: {within: 0}}"), columns("{a: {within: 1%}}"), columns("{a: {margin: 1}}"), columns("[a]"),
		"queries: [{files: a.sql, error: 1%}]", "queries: [{files: a.sql, name: q}]", "queries: [{files: a.sql, sql: SELECT 1}]",
		"queries: [{files: [a.sql]}]", "queries: [{sql: SELECT 1}]", "params: {yesterday: x}",
		table("table: 'kpi.{query}', replace: date"), table("replace: all"), table("table: a, replace: none"), table("table: a, path: a"),
		table("table: 'a{date}'"), table("table: a, bom: true"), "sinks: [{type: table, table: a}]", "sinks: [{type: csv, path: a, table: a}]",
		"sinks: [{type: table, table: a, warehouse: {type: duckdb, tables: {t: a.csv}}}]",
		"version: 1", "version: 2", "eror: 5%", "x-anything: 1", "name: a b", "name: a/b", "name: .a",
		"error: 0.05", "error: 2,5 %", "error: 5", "error: much", "confidence: 95", "confidence: 0.05", "confidence: 100",
		"retries: 20", "retries: 21", "min_rows: 1,000,000", "min_rows: -1", "timeout: 30", "timeout: 30s",
		"catch_up: none", "catch_up: first", "catch_up_limit: 0", "catch_up_limit: 10000", "catch_up_limit: 10001",
		"sampling: row", "sampling: page", "params: {a: null}", "params: {date: x}", "params: {a: [1]}",
		"incremental: {a: {time: t, settles_after: 36h, check: none}}", "incremental: {a: {time: t, settles_after: 0d}}", "incremental: true",
		"incremental: {a: {}}", "incremental: {a: t}", "incremental: {a: {time: t, settles_after: 3}}", "incremental: {a: {time: t, check: some}}",
		"queries: [{name: q, sql: SELECT 1, incremental: false}]", "queries: [{name: q, sql: SELECT 1, incremental: {a: {time: t}}}]",
		"sinks: [{type: csv}]", "sinks: [{type: xlsx, path: a}]", "sinks: [{type: html, path: a}]",
		"params: {a: []}", "params: {a: [null]}", "params: {a: [[1]]}", "title: Sales", "description: [a]", "sinks: [{type: manifest, path: a}]",
		"sinks: [{type: parquet, path: a, types: portable}]", "sinks: [{type: parquet, path: a, types: spark}]",
		checked("{column: a, min: 1.5}"), checked("{rows: {min: 1, max: 2}}"), checked("{column: a}"), checked("{rows: {}}"),
		checked("{rows: 1}"), checked("{rows: {min: -1}}"), checked("{column: a, max: many}"), checked("{rows: {min: 1}, max: 2}"),
		"sinks: [{type: parquet, path: a, compression: none}]", "sinks: [{type: parquet, path: a, compression: lzo}]",
	} {
		if !strings.HasPrefix(line, "queries") {
			line += "\nqueries: [{name: q, sql: SELECT 1}]"
		}
		text := []byte("warehouse: {type: duckdb, dsn: x}\n" + line)
		if err := os.WriteFile(path, text, 0o644); err != nil {
			t.Fatal(err)
		}
		_, loadErr := Load(path, nil)
		if schemaErr := validate(text); (schemaErr == nil) != (loadErr == nil) {
			t.Errorf("%s: the loader says %v, and the schema %v", line, loadErr, schemaErr)
		}
	}
}
