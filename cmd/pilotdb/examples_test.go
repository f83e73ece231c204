package main

import (
	"os"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/s3test"
)

func TestTheDemoBuildsOnceAndKeepsEdits(t *testing.T) {
	inFolder(t)
	const dir = "it's 100% a démo #1"
	contains(t, pilotdb(t, 0, "demo", "--dir", dir, "--rows", "5000").stdout, "Built a warehouse of 5,000 sales", "exact (small_table)", "0 failed",
		"sampled nothing, because the sales table is too small")
	contains(t, read(t, dir+"/out/report.html"), "United States")
	contains(t, glob(t, dir+"/out/*/*/*")+glob(t, dir+"/out/*"), "data.parquet", "revenue_by_country.csv")
	write(t, dir+"/report.yaml", strings.Replace(read(t, dir+"/report.yaml"), "basket_by_quarter", "edited", 1))
	again := pilotdb(t, 0, "demo", "--dir", dir).stdout
	contains(t, again, "edited  exact")
	contains(t, again, "This is its second", "exact (incremental)", "Built 2025-12-28.")
	lacks(t, again, "Built a warehouse")
}

func TestTheExamplesRun(t *testing.T) {
	newSandbox(t, repository(t), smallDemo(t))
	examples := strings.Fields(glob(t, "examples/*.yaml"))
	pilotdb(t, 0, append([]string{"validate"}, examples...)...)
	for _, example := range examples {
		t.Run(example, func(t *testing.T) {
			if strings.Contains(read(t, example), "type: postgres") {
				t.Setenv("SALES_DSN", pgtest.Database(t))
				t.Setenv("DASHBOARDS_DSN", pgtest.Database(t))
				pgtest.Exec(t, os.Getenv("SALES_DSN"), read(t, "examples/sql/postgres-setup.sql"))
			}
			if strings.Contains(read(t, example), "s3://") {
				s3test.Start(t)
			}
			lacks(t, pilotdb(t, 0, "run", example).stdout, "0 rows in all")
		})
	}
}
