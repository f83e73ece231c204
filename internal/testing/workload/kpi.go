package workload

import (
	_ "embed" // for the tables and the report
	"strings"
)

var (
	//go:embed kpi.sql
	kpiTables string
	//go:embed kpi.yaml
	kpiReport string
	//go:embed hard.yaml
	hardReport string
)

// KPI is a web shop's events over two years, in time order, and its nightly report. It has 4 million
// rows for each unit of scale.
var KPI = Workload{
	Name:     "kpi",
	generate: "SET VARIABLE rows = (4e6 * %[1]g)::BIGINT;\n" + strings.ReplaceAll(kpiTables, "%", "%%"),
	keys:     map[string]string{"products": "product_id"},
	indexes:  []string{"CREATE INDEX ON events (ts)"},
	Report:   kpiReport, ReportDate: "2025-12-29",
}

// Hard is a report on the tables of [KPI] that sampling can hardly help.
var Hard = Workload{
	Name: "hard", Borrows: KPI.Name, generate: KPI.generate, keys: KPI.keys, indexes: KPI.indexes,
	Report: hardReport, ReportDate: KPI.ReportDate,
}
