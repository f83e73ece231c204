package filetable_test

import (
	"os"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/taqa"
)

// DuckDB would take the two files for one, and by the first one's footer skip the only row group.
func TestAFileRewrittenInPlaceWithItsOldTimeIsReadAfresh(t *testing.T) {
	t.Run("listed", func(t *testing.T) {
		askAroundARewrite(newFolder(t), "t.parquet", "t", "0,true", "50,false")
	})
	t.Run("unlisted, beside a listed one", func(t *testing.T) {
		f := newFolder(t)
		from := "query(" + engine.Literal("FROM read_parquet("+engine.Literal(datafile.Escape(f.path("t.parquet")))+")") + ")"
		askAroundARewrite(f, "old.parquet", "(SELECT count(*) FROM t), "+from, "0,false", "50,false")
	})
}

// askAroundARewrite counts rows before and after t.parquet is rewritten. table is the file that the table t is.
func askAroundARewrite(f folder, table, from, before, after string) {
	f.parquet("old.parquet", "SELECT 100 + i AS x FROM range(50) r(i)", "COMPRESSION uncompressed")
	f.parquet("new.parquet", "SELECT 500 + i AS x FROM range(50) r(i)", "COMPRESSION uncompressed")
	w, second := f.open(":memory:", "t", table), time.Now().Add(-time.Hour).Truncate(time.Second)
	for _, c := range []struct{ from, want string }{{"old.parquet", before}, {"new.parquet", after}} {
		content, err := os.ReadFile(f.path(c.from))
		f.must(err)
		f.write("t.parquet", string(content))
		f.must(os.Chtimes(f.path("t.parquet"), second, second))
		got, _, err := f.ask(w, "SELECT count(*), current_setting('parquet_metadata_cache') FROM "+from+" WHERE x >= 500", taqa.Options{})
		if err != nil || got != c.want {
			f.Errorf("with the bytes of %s: %s, %v", c.from, got, err)
		}
	}
}
