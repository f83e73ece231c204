package reports_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/reports"
)

func TestSinksThatWouldMisleadOrOverwrite(t *testing.T) {
	dir := t.TempDir()
	if err := os.Symlink("pilotdb.yaml", filepath.Join(dir, "link.csv")); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"Other.YML": "warehouse: a\nqueries: []", "conf.yaml": "warehouses: {}", "sql/q.sql": "-- daily\n(select\n1)",
		"other.duckdb": "01234567DUCK", "other.duckdb.wal": "", "export.sql": "statement\nSELECT 1;\n", "export.yaml": "n\n1\n", "done.yaml": `{"v": 1, "queries": []}`, "export.duckdb": "n\n1\n",
	} {
		write(t, filepath.Join(dir, name), text)
	}
	other, err := reports.NewWarehouse("duckdb", "other.data", dir)
	if err != nil {
		t.Fatal(err)
	}
	for sink, want := range map[string]string{
		"csv, path: a.csv.gz": "", "csv, path: a.txt": "", "csv, path: a.tsv.zst, delimiter: tab": "", "parquet, path: a.snappy.parquet": "",
		"manifest, path: _SUCCESS": "", "csv, path: 'v1.zip/a'": "",

		"csv, path: a.csv.bz2":         "error: no sink writes .bz2",
		"csv, path: a.ZIP":             "error: no sink writes .zip",
		"csv, path: a.tar.gz":          "warning: the name says .tar",
		"parquet, path: a.parquet.xz":  "warning: compressed inside",
		"parquet, path: a.parquet.gz":  "warning: compressed inside",
		"csv, path: a.parquet":         "warning: the name says .parquet",
		"parquet, path: a.csv":         "warning: the name says .csv",
		"csv, path: a.xlsx":            "warning: the name says .xlsx",
		"csv, path: a.json.gz":         "warning: the name says .json",
		"html, path: a.pdf":            "warning: the name says .pdf",
		"csv, path: a.tsv":             `warning: add delimiter: "\t"`,
		"csv, path: pilotdb.yaml":      "error: would overwrite the settings",
		"csv, path: link.csv":          "error: would overwrite the settings",
		"html, path: Other.YML":        "error: a report",
		"csv, path: 'sql/{query}.sql'": "error: an SQL file",
		"csv, path: other.duckdb":      "error: a DuckDB database",
		"csv, path: other.duckdb.wal":  "error: a DuckDB database's log",
		"csv, path: conf.yaml":         "error: a report or settings",
		"csv, path: export.sql":        "warning: the name says .sql",
		"csv, path: export.yaml":       "warning: the name says .yaml",
		"csv, path: export.duckdb":     "warning: the name says .duckdb",
		"manifest, path: done.yaml":    "warning: the name says .yaml",
		"csv, path: new.yml":           "warning: the name says .yml",
		"csv, path: export.duckdb.wal": "warning: the name says .wal",
		"csv, path: .pilotdb-a.csv":    "",
		"csv, path: other.data":        "error: a warehouse in pilotdb.yaml",
		"csv, path: .pilotdb-a.tmp":    "error: temporary file",

		"csv, path: a.csv, encryption: AES256":                    "error: only to an s3:// path",
		"csv, path: 's3://abc/a', encryption: AES256, kms_key: k": "error: takes no key",
		"csv, path: 's3://abc/a', encryption: yes":                "error: is not one of",
		"csv, path: 's3://abc/a', kms_key: 'a b'":                 "error: must be a key's id",
	} {
		path := write(t, filepath.Join(dir, "kpis.yaml"), warehouse+"queries: [{name: q, sql: SELECT 1}]\nsinks: [{type: "+sink+"}]")
		r, err := reports.Load(path, map[string]reports.Warehouse{"other": other})
		gotKind, got := "error", fmt.Sprint(err)
		if err == nil {
			gotKind, got = "warning", strings.Join(r.Warnings(), "\n")
		}
		kind, text, _ := strings.Cut(want, ": ")
		if want == "" && got != "" || want != "" && (gotKind != kind || !strings.Contains(got, text)) {
			t.Errorf("%s: got the %s %q, want %q", sink, gotKind, got, want)
		}
	}
}
