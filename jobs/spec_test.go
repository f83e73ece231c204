package jobs

import (
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

const smallSamples = "min_rows: 1000\nmin_share: 10%\n"

func TestAnAbsoluteErrorIsRecordedRememberedAndChecked(t *testing.T) {
	f, _ := onLargeTable(t)
	const report = smallSamples + `queries: [{name: a, sql: "SELECT kind, AVG(amount - 103) AS off FROM t GROUP BY kind", columns: {off: {within: 0.5}}}]`
	f.sampled(report, Options{})
	same(t, f.sampled(report, Options{}).Remembered, true)
	record := f.records()[0]
	if !slices.Equal(record.ColumnSpecs, []taqa.ColumnSpec{{Name: "off", Within: 0.5}}) || record.Error != 0 || record.Confidence != 0.95 ||
		len(record.ColumnErrors) != 1 || record.ColumnErrors[0].Achieved <= 0 || record.ColumnErrors[0].Achieved > 0.5 {
		t.Errorf("got %+v", record)
	}
	check := f.run(f.report("spot_check: 100%\n"+report), Options{}, audit.OK).Results[0].SpotCheck
	if check == nil || !check.Passed || check.MaxError != 0 {
		t.Errorf("got %+v", check)
	}
	exact := f.run(f.report(report), Options{Exact: true}, audit.OK).Results[0]
	if exact.Reason != taqa.Requested || exact.ColumnSpecs != nil {
		t.Errorf("--exact gave %+v", exact.Record)
	}
	misspelt := f.run(f.report(strings.Replace(report, "{off:", "{of:", 1)), Options{}, audit.Failed).Results[0]
	contains(t, misspelt.Message, `no column "of"`)
}

func TestASpotCheckAllowsANearTieAndNoMore(t *testing.T) {
	const report = smallSamples + "error: 10%\nnear_ties: true\nspot_check: 100%\n" +
		`queries: [{name: a, sql: "SELECT kind, SUM(amount * (100 + kind)) AS total FROM t GROUP BY kind ORDER BY total DESC LIMIT 1"}]`
	f, dsn := onLargeTable(t)
	// The leading total is 728,210,000. A group that arrives once the sample is drawn stands for one that it misjudged.
	for amount, passes := range map[string]bool{"7300000": true, "8500000": false} {
		pgtest.Exec(t, dsn, "DELETE FROM t WHERE kind = 2", "VACUUM ANALYZE t")
		answers := 0
		result := f.run(f.report(report), Options{NoMemory: true, Progress: func(_, stage string, _ int64) {
			if stage != "analyse" {
				return
			}
			answers++
			if answers == 2 {
				pgtest.Exec(t, dsn, "INSERT INTO t VALUES (2, "+amount+", '2020-01-01')")
			}
		}}, audit.OK).Results[0]
		check := result.SpotCheck
		if check == nil || check.Passed != passes || (check.NearTies == 1) != passes || check.Sampled.Cut == nil || !result.NearTies {
			t.Errorf("%s: got %+v: %s", amount, check, result.Detail)
		}
	}
}
