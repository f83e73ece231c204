package sqlserver

import (
	"strings"
	"testing"
)

// TestApproximationsAreMarked lists every mark, and after a slash those that are on the whole query.
func TestApproximationsAreMarked(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT Approx_Count_Distinct(a), COUNT(*) FROM t":                                            "approx_count_distinct/",
		"SELECT (SELECT APPROX_PERCENTILE_CONT(0.5) WITHIN GROUP (ORDER BY a) FROM t)":                "approx_percentile_cont/",
		"SELECT b FROM t GROUP BY b HAVING APPROX_PERCENTILE_DISC(0.5) WITHIN GROUP (ORDER BY a) > 1": "approx_percentile_disc/",
		"SELECT SUM(a) FROM t TABLESAMPLE (1 PERCENT)":                                                "TABLESAMPLE/",
		"SELECT SUM(a) FROM t TABLESAMPLE (1 PERCENT) WITH (READPAST)":                                "TABLESAMPLE/TABLESAMPLE",
		"SELECT SUM([1]) FROM t PIVOT (APPROX_COUNT_DISTINCT(a) FOR b IN ([1])) AS p":                 "approx_count_distinct/approx_count_distinct",
		"SELECT approx_count_distinct, 'TABLESAMPLE', COUNT(DISTINCT a) FROM t":                       "/",
	} {
		q := mustParse(t, sql)
		if got := strings.Join(q.Approximated(), " ") + "/" + strings.Join(q.Approximations, " "); got != want {
			t.Errorf("%s: got %q, want %q", sql, got, want)
		}
	}
}
