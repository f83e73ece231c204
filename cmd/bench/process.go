package main

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/workload"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// site is a workload's report on one warehouse, and the program that runs it.
type site struct {
	workload.Workload
	program, folder, engine, dsn string
	// tables is set, in place of dsn, for a warehouse of files.
	tables map[string]string
	// data is the file or folder that holds the tables, and server the benchmark's own PostgreSQL, if that reads them.
	data   string
	server *pgtest.Server
}

// reportRun is what one process left behind.
type reportRun struct {
	time      time.Duration
	peakBytes int64
	records   []audit.Record
	// results has an entry for each record.
	results []verify.Result
}

// run starts pilotdb in a new folder of the given name, which is left there to be looked at.
func (s site) run(ctx context.Context, name string, flags ...string) (reportRun, error) {
	folder := filepath.Join(s.folder, name)
	settings := "warehouses:\n  bench: " + s.warehouse() + "\n"
	if err := errors.Join(os.MkdirAll(folder, 0o755), s.inherit(name, firstRun, "footers"),
		os.WriteFile(filepath.Join(folder, "pilotdb.yaml"), []byte(settings), 0o644),
		os.WriteFile(filepath.Join(folder, "report.yaml"), []byte(s.Report), 0o644)); err != nil {
		return reportRun{}, err
	}
	args := append([]string{"run", "report.yaml", "--config", "pilotdb.yaml", "--state-dir", "state", "--at", s.ReportDate}, flags...)
	if *only != "" {
		args = append(args, "--only", *only)
	}
	cmd := exec.CommandContext(ctx, s.program, args...)
	cmd.Dir, cmd.Env = folder, append(os.Environ(), "BENCH_DSN="+s.dsn)
	if err := s.chill(); err != nil {
		return reportRun{}, err
	}
	start := time.Now()
	summary, err := cmd.CombinedOutput()
	run := reportRun{time: time.Since(start)}
	if err != nil {
		return run, fmt.Errorf("pilotdb run: %w\n%s", err, summary)
	}
	run.peakBytes = peakBytes(cmd.ProcessState)
	if run.records, run.results, err = readOutputs(folder); err != nil {
		return run, err
	}
	return run, os.WriteFile(filepath.Join(folder, "summary.txt"), summary, 0o644)
}

// inherit gives the run of a name one folder of an earlier run's state, if that has it.
func (s site) inherit(name, earlier, part string) error {
	kept := filepath.Join(s.folder, earlier, "state", part)
	if _, err := os.Stat(kept); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return os.CopyFS(filepath.Join(s.folder, name, "state", part), os.DirFS(kept))
}

// peakBytes is the largest resident size, which getrusage gives in bytes on macOS and in KiB elsewhere.
func peakBytes(state *os.ProcessState) int64 {
	peak := state.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS == "darwin" {
		return peak
	}
	return peak << 10
}

func readOutputs(folder string) (records []audit.Record, results []verify.Result, err error) {
	log, err := os.ReadFile(filepath.Join(folder, "state", audit.LogName))
	if err != nil {
		return nil, nil, err
	}
	for line := range strings.Lines(string(log)) {
		var record audit.Record
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			return nil, nil, err
		}
		result, err := readCSV(filepath.Join(folder, "out", record.Query+".csv"))
		if err != nil {
			return nil, nil, err
		}
		records, results = append(records, record), append(results, result)
	}
	return records, results, nil
}

// readCSV reads an estimate and its bounds, which it knows by their names, as floats, and the rest as text.
func readCSV(path string) (result verify.Result, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return result, err
	}
	lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(lines) == 0 {
		return result, errors.Join(fmt.Errorf("%s is not a CSV file with a header", path), err)
	}
	result.Columns = columnsNamed(lines[0])
	for _, line := range lines[1:] {
		row := make([]rowset.Value, len(line))
		for i, cell := range line {
			row[i] = rowset.Value{Text: cell, Null: cell == ""}
			if result.Columns[i].Role != rowset.Plain && cell != "" {
				if row[i].Float, err = strconv.ParseFloat(cell, 64); err != nil {
					return result, fmt.Errorf("%s: %w", path, err)
				}
			}
		}
		result.Rows = append(result.Rows, row)
	}
	return result, nil
}

func columnsNamed(names []string) []rowset.Column {
	columns := make([]rowset.Column, len(names))
	for i, name := range names {
		columns[i].Name = name
		if i+2 < len(names) && names[i+1] == name+"_lower" && names[i+2] == name+"_upper" {
			for n, role := range []rowset.Role{rowset.Estimate, rowset.Lower, rowset.Upper} {
				columns[i+n].Role, columns[i+n].Type = role, rowset.Type{Kind: rowset.Float, Bits: 64}
			}
		}
	}
	return columns
}
