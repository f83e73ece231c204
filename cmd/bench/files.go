package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/pilotdb/pilotdb/internal/testing/workload"
)

// parquet stands in -engines for DuckDB on a Parquet copy of a report's tables.
const parquet = "parquet"

// benchmarkLake times the report on a lake.
func benchmarkLake(ctx context.Context, lake workload.Lake) error {
	w := lake.Workload()
	if *runs > 0 {
		if err := makeDataApart(ctx, w); err != nil {
			return err
		}
	}
	folder := filepath.Join(*dir, dataName(w))
	pattern, err := lake.Build(ctx, folder, *scale)
	if err != nil || *runs == 0 {
		return err
	}
	return reportTable(ctx, site{Workload: w, engine: parquet, data: folder, tables: map[string]string{"sales": pattern}})
}

// benchmarkCopy times a workload's report on a Parquet copy of its DuckDB file.
func benchmarkCopy(ctx context.Context, w workload.Workload, path string) error {
	if w.Report == "" {
		return errors.New("only a report can run on Parquet; use -workloads kpi or hard")
	}
	folder := filepath.Join(*dir, dataName(w)+"-"+parquet)
	tables, err := workload.Export(ctx, path, folder)
	if err != nil || *runs == 0 {
		return err
	}
	return reportTable(ctx, site{Workload: w, engine: parquet, data: folder, tables: tables})
}

// warehouse is the site's entry in pilotdb.yaml.
func (s site) warehouse() string {
	if s.tables == nil {
		return "{type: " + s.engine + `, dsn: "${BENCH_DSN}"}`
	}
	tables, _ := json.Marshal(s.tables) // texts cannot fail, and JSON is YAML
	return "{type: duckdb, tables: " + string(tables) + "}"
}

const firstRun = "first"

// runFirst makes the one run on files that has to read all of their footers.
func (s site) runFirst(ctx context.Context) error {
	if s.tables == nil {
		return nil
	}
	run, err := s.run(ctx, firstRun)
	if err == nil {
		fmt.Printf("\nThe first run of %s, which reads every footer, takes %s s and %d MB.\n", s.Name, digits(run.time.Seconds()), run.peakBytes/1e6)
	}
	return err
}
