package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

// hardData makes tables whose totals are hard to estimate in different ways.
func hardData(e engine) []string {
	n := e.large
	position := fmt.Sprintf("(i * 1.0 / %d)", n)
	// Values that stay the same for a stretch make the blocks differ, however many rows they hold.
	stretch := func(seed int) string { return fmt.Sprintf(e.uniform, fmt.Sprintf("i - i %% %d", n/3000), seed) }
	const normal = "sqrt(-2 * ln($1)) * cos(2 * pi() * $2)"
	columns := strings.Join([]string{
		"i AS id", "CAST(floor($3 * 4) AS int) AS quarter", "CAST(floor($4 * 200) AS int) AS item",
		"CASE WHEN $5 < 0.005 THEN 2 WHEN $5 < 0.2 THEN 1 ELSE 0 END AS rare",
		"CASE WHEN " + stretch(11) + " < 0.02 THEN 1 ELSE 0 END AS clumped",
		"CAST(50 + 100 * $6 AS real) AS even", "CAST(exp(2 * " + normal + ") AS real) AS lognormal",
		"CAST(power($7, -1 / 1.2) AS real) AS pareto", "CAST((0.5 + $6) * exp(2.5 * " + position + ") AS real) AS growing",
		"CAST((0.5 + $6) * CASE WHEN " + position + " BETWEEN 0.6 AND 0.62 THEN 6 ELSE 1 END AS real) AS heavy",
		"CAST(" + stretch(12) + " + $6 - 0.6 AS real) AS mixed", "CAST(" + stretch(13) + " AS real) AS lumpy",
		"CASE WHEN $8 < 0.3 AND " + stretch(14) + " < 0.9 THEN CAST(10 * $9 AS real) END AS sparse",
	}, ", ")
	narrow := "i AS id, CAST(0.3 + " + stretch(15) + " AS real) AS x, CAST('padding for wider rows' AS varchar(22)) AS pad"
	statements := slices.Concat(
		e.table("facts", n, columns, e.fact),
		e.table("tags", 800, "i % 200 - i % 200 % (1 + i % 7) AS item, 1 + i % 3 AS weight", e.dimension),
		e.table("thinned", n, narrow, e.fact),
		[]string{fmt.Sprintf("DELETE FROM thinned WHERE id %% 3 = 0 AND id < %d OR id BETWEEN %d AND %d OR id %% %d < %d", n/2, n/10*7, n/10*8, n/100, n/1000)},
		e.table("batched", 0, narrow, e.fact),
	)
	// In DuckDB each batch ends in a short row group.
	for first, size := 0, n/100+777; first < n; first += size {
		statements = append(statements, "INSERT INTO batched "+strings.Replace(e.rows(size, narrow), "SELECT i FROM", fmt.Sprintf("SELECT i + %d AS i FROM", first), 1))
	}
	if e.vacuum != "" {
		statements = append(statements, fmt.Sprintf(e.vacuum, "thinned"), fmt.Sprintf(e.vacuum, "batched"))
	}
	return statements
}

type calibrationCase struct {
	name, sql string
	// easy cases must be sampled. The rest may fall back as often as they need to.
	easy    bool
	options taqa.Options
	// only names the one engine that it applies to, and easyOn the one on which it is easy.
	only, easyOn string
	// unchecked names a column. A row may be absent from an answer that lists it as unchecked.
	unchecked string
	// cheap makes a sample cost only its share of the table.
	cheap bool
	// shared draws the sample by rows or by key, from a scan that another query shares.
	shared bool
}

var calibrationCases = []calibrationCase{
	{name: "even", easy: true, sql: "SELECT quarter, SUM(even) AS s, COUNT(*) AS n, AVG(even) AS a FROM facts GROUP BY quarter"},
	{name: "lumpy", easy: true, sql: "SELECT SUM(1 + lumpy) AS s FROM facts"},
	{name: "lumpy, near the spec", sql: "SELECT SUM(lumpy) AS s, SUM(lumpy) / SUM(even) AS r FROM facts"},
	{name: "lognormal", sql: "SELECT SUM(lognormal) AS s FROM facts", options: taqa.Options{Error: 0.1}},
	{name: "Pareto", sql: "SELECT SUM(pareto) AS s FROM facts"},
	{name: "growth over time", sql: "SELECT SUM(growing) AS s, AVG(growing) AS a FROM facts"},
	{name: "a heavy 2%", sql: "SELECT SUM(heavy) AS s FROM facts"},
	{name: "rare groups", sql: "SELECT rare, SUM(even) AS s FROM facts GROUP BY rare", options: taqa.Options{Error: 0.15}},
	{name: "a rare group in clumps", sql: "SELECT clumped, SUM(even) AS s FROM facts GROUP BY clumped", options: taqa.Options{Error: 0.5}},
	{name: "mixed signs", sql: "SELECT SUM(mixed) AS s FROM facts"},
	{name: "NULLs", easy: true, sql: "SELECT SUM(sparse) AS s, COUNT(sparse) AS n, AVG(sparse) AS a FROM facts", options: taqa.Options{Error: 0.08}},
	{name: "deleted rows and emptied pages", easy: true, sql: "SELECT SUM(x) AS s, AVG(x) AS a FROM thinned", options: taqa.Options{Error: 0.06, MaxRate: 0.25, MinRows: 500_000}},
	{name: "short row groups", easy: true, sql: "SELECT SUM(x) AS s FROM batched"},
	{name: "a join with fan-out", easy: true, sql: "SELECT SUM(even * weight) AS s FROM facts f JOIN tags t ON t.item = f.item"},
	{name: "a difference near zero", sql: "SELECT SUM(lumpy) - 0.49 * COUNT(*) AS d FROM facts"},
	{name: "HAVING near its threshold", sql: "SELECT quarter, AVG(lumpy + quarter) AS a FROM facts WHERE quarter > 0 GROUP BY quarter HAVING AVG(lumpy + quarter) > 2.48"},
	{name: "HAVING far from it", easy: true, sql: "SELECT quarter, COUNT(*) AS n FROM facts GROUP BY quarter HAVING AVG(lumpy + quarter) > 2", options: taqa.Options{AllGroups: true}},
	{name: "a ratio under HAVING", sql: "SELECT clumped, COUNT(*) AS n FROM facts GROUP BY clumped HAVING AVG(even) > 50", options: taqa.Options{Error: 0.5}},
	{name: "near ties at a LIMIT", sql: "SELECT quarter, SUM(even * (100 + quarter)) AS s FROM facts GROUP BY quarter ORDER BY s DESC LIMIT 2"},
	{name: "a clear LIMIT", easy: true, sql: "SELECT quarter, SUM(even * (1 + quarter)) AS s FROM facts GROUP BY quarter ORDER BY s DESC LIMIT 2"},
	{name: "row sampling", easy: true, sql: "SELECT SUM(heavy) AS s, AVG(even) AS a FROM facts", options: taqa.Options{RowSampling: true}},
}

func TestCalibration(t *testing.T) {
	onEach(t, hardData, func(t *testing.T, e engine, w dialects.Warehouse) {
		calibrateAll(t, e, w, calibrationCases)
		if e.name == "postgres" || e.name == "duckdb" {
			calibrateAll(t, e, w, specCases)
		}
		if e.name == "postgres" {
			t.Run("specs", func(t *testing.T) { testSpecs(t, e, w) })
		}
		blind := tamper.Warehouse{Warehouse: w, DivideByRate: true}
		const sql = "SELECT SUM(even) AS s FROM facts"
		byRate := calibrationCase{name: "divide by rate", easy: true, sql: sql, options: taqa.Options{Error: 0.1}}
		if e.name == parquet {
			// Its vectors straddle units, which merge into runs. In so small a table a higher rate only lengthens those.
			byRate.options.Error = 0.25
		}
		calibrateAll(t, e, blind, []calibrationCase{byRate})
		t.Run("an understated variance is caught", func(t *testing.T) {
			blind.Rows = func(rows rowset.Rows) rowset.Rows { return &splitUnits{Rows: rows} }
			const most = 100
			if got := (calibrationCase{sql: sql, options: taqa.Options{MinShare: e.minShare}}).runUntil(t, blind, func(c tally) bool { return c.runs == most || !c.isCalibrated() }); got.isCalibrated() {
				t.Errorf("%+v", got)
			}
		})
		if e.name == "duckdb" {
			short := run(t, w, `SELECT COUNT(*) FROM (SELECT 1 FROM pragma_storage_info('batched') WHERE column_path = '[0]'
				GROUP BY row_group_id HAVING SUM(count) % 2048 > 0)`, taqa.Options{})
			if n := short.Rows[0][0].Int; n < 20 {
				t.Errorf("batched has only %d short row groups", n)
			}
		}
	})
}

// splitUnits passes each block off as many independent ones, which understates the variance so many times.
type splitUnits struct {
	rowset.Rows
	row  []rowset.Value
	part int64
}

func (s *splitUnits) Next() ([]rowset.Value, error) {
	const parts, unit, total = 50, 1, 2
	if s.part%parts == 0 {
		row, err := s.Rows.Next()
		if err != nil {
			return nil, err
		}
		s.row = slices.Clone(row)
		s.row[total].Float /= parts
	}
	s.part++
	s.row[unit].Int = 2 * s.part
	return s.row, nil
}

// TestTwoSampledTables is the paper's example of section 4.3: a sum over a join of two sampled tables.
func TestTwoSampledTables(t *testing.T) {
	data := func(e engine) []string {
		n := 5 * e.small
		return slices.Concat(
			e.table("t1", n, fmt.Sprintf("i AS id, CAST(floor($1 * %d) AS bigint) AS k, 1 + $2 + i * 1.0 / %d AS price", n, n), e.dimension),
			e.table("t2", n, fmt.Sprintf("i AS k, i AS id, 2 - i * 1.0 / %d AS factor", n), e.dimension))
	}
	onEach(t, data, func(t *testing.T, e engine, w dialects.Warehouse) {
		if e.name == "citus" {
			t.Skip("Citus cannot join two sampled tables unless they are co-located")
		}
		// At these costs, only a plan that samples both tables beats the exact query.
		both := tamper.Warehouse{Warehouse: w, Cost: func(rates []float64) float64 { return slices.Max(rates) * (rates[0] + rates[1]) / 1.01 }}
		const sql = "SELECT SUM(price * factor) AS s FROM t1 JOIN t2 ON t1.k = t2.k"
		options := taqa.Options{Error: 0.5, MinRows: 1000, MinShare: 0.1, MaxRate: 0.4}
		if e.name == parquet {
			options.Error = 0.9 // the margin allows for a whole unit of rows that join many, and it has few units
		}
		if first := run(t, both, sql, options); len(first.Pilots) == 0 || len(first.Pilots[0].Tables) != 2 {
			t.Fatalf("%+v", first.Decision)
		}
		calibrateAll(t, e, both, []calibrationCase{{name: "two sampled tables", easy: true, sql: sql, options: options}})
		if e.name == parquet {
			return // its units merge into runs, and these tables have too few for the plans below
		}
		// A smaller pilot cannot certify, so plans are compared: three for both tables, one for each, and exact.
		options.MinShare, options.MaxRate, options.Error = 0.3, 0.45, 0.38
		// Once both tables have been drawn, the cheapest plan samples one, and is too dear.
		drawn := false
		dear := tamper.Warehouse{Warehouse: w, SQL: func(sql string) string { drawn = true; return sql }, Cost: func(rates []float64) float64 {
			if !drawn {
				return 0.9 * slices.Max(rates)
			}
			return 2 - slices.Max(rates)
		}}
		for range 5 {
			drawn = false
			if got := run(t, dear, sql, options); len(got.Pilots) != 1 || got.Mode == taqa.Approximate && !slices.Equal(got.Plan.Tables, got.Pilots[0].Tables) {
				t.Errorf("%+v %s", got.Pilots, got)
			}
		}
		var planned answer
		for range 25 {
			if planned = run(t, both, sql, options); len(planned.Candidates) == 6 && planned.Mode == taqa.Approximate && len(planned.Plan.Tables) == 2 {
				return
			}
		}
		t.Errorf("%+v %+v %s", planned.Pilots, planned.Candidates, planned)
	})
}
