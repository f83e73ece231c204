package filesample

import (
	"math"
	"strconv"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

// TestTheEnginesUnitOnParquet holds DuckDB to what tableSample takes for granted: it keeps or drops whole vectors, which
// start at their row group, and each independently of the last.
func TestTheEnginesUnitOnParquet(t *testing.T) {
	f := newFolder(t)
	f.parquet("t/large.parquet", "SELECT i FROM range(600_000) r(i)")
	f.parquet("t/short.parquet", "SELECT i FROM range(300_000) r(i) WHERE hash(i) % 3 > 0", "ROW_GROUP_SIZE 3000")
	f.parquet("t/tiny", "SELECT i, i // 9 AS k FROM range(900) r(i)", "PARTITION_BY k")
	t.Chdir(f.path("t"))
	ducktest.Exec(t, "w.duckdb", `CREATE TABLE groups AS SELECT file_name AS path, row_group_num_rows AS size,
			sum(size) OVER (PARTITION BY file_name ORDER BY row_group_id) - size AS start FROM parquet_metadata('**/*.parquet');
		CREATE TABLE s AS SELECT filename, file_row_number AS n FROM read_parquet('**/*.parquet', hive_partitioning = false) TABLESAMPLE SYSTEM(50%);
		CREATE TABLE drawn AS SELECT path, start, (n - start) // 2048 AS v, count(*) AS found, least(2048, any_value(size) - 2048 * v) AS whole
		FROM s JOIN groups ON filename = path AND n >= start AND n < start + size GROUP BY 1, 2, 3`)
	number := func(sql string) float64 {
		x, err := strconv.ParseFloat(ducktest.Value(t, "w.duckdb", sql), 64)
		f.must(err)
		return x
	}
	if partial := number("SELECT count(*) FROM drawn WHERE found <> whole"); partial > 0 {
		t.Errorf("%v vectors were drawn in part", partial)
	}
	// Of 100 tiny files, 50 ± 5 are drawn. Of the large file's 288 pairs of neighbours in a row group, 72 ± 10 are.
	tiny := number("SELECT count(*) FROM drawn WHERE path LIKE '%tiny%'")
	pairs := number("SELECT count(*) FROM drawn a JOIN drawn b USING (path, start) WHERE b.v = a.v + 1 AND path LIKE '%large%'")
	if math.Abs(tiny-50) > 30 || math.Abs(pairs-72) > 55 {
		t.Errorf("%v tiny files and %v pairs were drawn", tiny, pairs)
	}
}
