//go:build unix

package filetable_test

import (
	"syscall"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
)

func TestAPipeIsRefusedAndNeverOpened(t *testing.T) {
	f := newFolder(t)
	for _, name := range []string{"pipes/a.csv", "a.parquet", "a.json", "stream"} {
		f.must(syscall.Mkfifo(f.path(name), 0o600))
	}
	refused := reading{sql: sumOfX, fails: "is a pipe"}
	f.check("pipes", duckdb.Declaration{}, refused, "t", "'pipes/a.csv'", "'pipes/*.csv'", "'a.parquet'", "'a.json'", "read_csv('stream')")
	f.check("stream", duckdb.Declaration{}, refused, "t")
}
