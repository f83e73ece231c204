package filetable_test

import (
	"os"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/taqa"
)

// DuckDB would take the two files for one, and by the first one's footer skip the only row group.
func TestAFileRewrittenInPlaceWithinASecondIsReadAfresh(t *testing.T) {
	f := newFolder(t)
	f.parquet("old.parquet", "SELECT 100 + i AS x FROM range(50) r(i)", "COMPRESSION uncompressed")
	f.parquet("new.parquet", "SELECT 500 + i AS x FROM range(50) r(i)", "COMPRESSION uncompressed")
	w, second := f.open(":memory:", "t", "t.parquet"), time.Now().Add(-time.Hour).Truncate(time.Second)
	for i, c := range []struct{ from, want string }{{"old.parquet", "0,true"}, {"new.parquet", "50,false"}} {
		content, err := os.ReadFile(f.path(c.from))
		f.must(err)
		f.write("t.parquet", string(content))
		written := second.Add(time.Duration(i) * time.Millisecond)
		f.must(os.Chtimes(f.path("t.parquet"), written, written))
		got, _, err := f.ask(w, "SELECT count(*), current_setting('parquet_metadata_cache') FROM t WHERE x >= 500", taqa.Options{})
		if err != nil || got != c.want {
			t.Errorf("with the bytes of %s: %s, %v", c.from, got, err)
		}
	}
}
