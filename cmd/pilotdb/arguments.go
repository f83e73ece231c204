package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/reports"
)

const anyNumber = math.MaxInt

// needs checks the number of arguments. It never repeats one, since a stray word may be a password.
func needs(what string, least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return withHelpHint(cmd, fmt.Errorf("%s takes %s, and got %s", cmd.Name(), what, counted(len(args), "argument", "arguments")))
		}
		return nil
	}
}

var completeReports = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)

// selection is the flags that say which queries run, for when, and with what parameters.
type selection struct {
	only, params []string
	at           string
}

func (s *selection) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&s.only, "only", nil, "take only this `query`; may be repeated")
	_ = cmd.RegisterFlagCompletionFunc("only", completeQueries)
	s.addValueFlags(cmd.Flags())
}

func (s *selection) addValueFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.at, "at", "", "logical `time`, such as 2026-03-01, '2026-03-01 02:00' or yesterday (default: now)")
	flags.StringArrayVar(&s.params, "param", nil, "set a parameter, as `name=value`; may be repeated")
}

func (s *selection) parameters() (map[string]string, error) {
	values := map[string]string{}
	for _, param := range s.params {
		name, value, ok := strings.Cut(param, "=")
		if !ok {
			return nil, fmt.Errorf("--param %q has no value; write name=value", param)
		}
		if _, repeated := values[name]; repeated {
			return nil, fmt.Errorf("--param %q is given twice", name)
		}
		values[name] = value
	}
	return values, nil
}

func (s *selection) logicalTime(now time.Time, zone *time.Location) (time.Time, error) {
	if s.at == "" {
		return now.Truncate(time.Second), nil
	}
	at, err := parsePeriod("--at", s.at, now, zone)
	return at.start, err
}

// target is a report as the flags have shaped it.
type target struct {
	report  *reports.Report
	queries []reports.Query
	only    []string
	at      time.Time
}

// apply gives each report the names and parameters that it knows. One that none knows is an error.
func (s *selection) apply(all []*reports.Report, now time.Time) ([]target, error) {
	params, err := s.parameters()
	if err != nil {
		return nil, err
	}
	var targets []target
	unusedParams, unusedNames := maps.Clone(params), slices.Clone(s.only)
	for _, report := range all {
		own := maps.Clone(params)
		maps.DeleteFunc(own, func(name, _ string) bool { _, declared := report.Params[name]; return !declared })
		maps.DeleteFunc(unusedParams, func(name, _ string) bool { _, used := own[name]; return used })
		var t target
		if t.report, err = report.WithParams(own); err != nil {
			return nil, err
		}
		if t.at, err = s.logicalTime(now, report.Location); err != nil {
			return nil, err
		}
		for _, q := range report.Queries {
			if len(s.only) == 0 || slices.Contains(s.only, q.Name) {
				t.queries, t.only = append(t.queries, q), append(t.only, q.Name)
			}
		}
		unusedNames = slices.DeleteFunc(unusedNames, func(name string) bool { return slices.Contains(t.only, name) })
		if len(t.queries) > 0 {
			targets = append(targets, t)
		}
	}
	// These two fail for anything left over, and suggest the nearest name.
	_, paramErr := all[0].WithParams(unusedParams)
	_, nameErr := all[0].Select(unusedNames)
	return targets, errors.Join(paramErr, nameErr)
}

func (a *app) loadTargets(paths []string, s *selection) ([]target, error) {
	all, err := a.loadReports(paths)
	if err != nil {
		return nil, err
	}
	targets, err := s.apply(all, time.Now())
	for _, t := range targets {
		a.logWarnings(t.report)
	}
	return targets, err
}

// warehouseFlags names a warehouse on the command line.
type warehouseFlags struct {
	engine, dsn, name string
	// data has the files and folders among the arguments, and tables those that --table names.
	data, tables []string
}

func (w *warehouseFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&w.engine, "type", "", "`engine`: duckdb, postgres or sqlserver")
	cmd.Flags().StringVar(&w.dsn, "dsn", "", "DuckDB file or the driver's `URL`; '${VAR}' reads the environment")
	cmd.Flags().StringVar(&w.name, "warehouse", "", "`name` of a warehouse in pilotdb.yaml, in place of --type and --dsn")
	cmd.Flags().StringArrayVar(&w.tables, "table", nil, "read Parquet or CSV files as a table, as `name=path`; may be repeated")
	_ = cmd.RegisterFlagCompletionFunc("type", cobra.FixedCompletions(sqltext.Engines, cobra.ShellCompDirectiveNoFileComp))
}

func (w *warehouseFlags) resolve(named map[string]reports.Warehouse) (reports.Warehouse, error) {
	if w.hasFiles() {
		return w.fileWarehouse()
	}
	if w.name == "" && w.engine != "" && w.dsn != "" {
		return reports.NewWarehouse(w.engine, w.dsn, "")
	}
	found, ok := named[w.name]
	switch {
	case w.name == "" || w.engine != "" || w.dsn != "":
		return found, errors.New("give either --type and --dsn, or --warehouse, or a file or folder of Parquet or CSV")
	case ok:
		return found, nil
	case len(named) == 0:
		return found, errors.New("--warehouse needs a pilotdb.yaml with warehouses; pass --config, or give --type and --dsn")
	}
	// The name is not repeated, since it may be a DSN given to the wrong flag.
	return found, fmt.Errorf("--warehouse is not in pilotdb.yaml; %s", yamlfile.Suggest(w.name, slices.Sorted(maps.Keys(named))))
}

// choice is a flag that takes one of a few words.
type choice struct {
	value *string
	words []string
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return "word" }

func (c choice) Set(text string) (err error) {
	*c.value, err = yamlfile.OneOf(c.words...)(text)
	return err
}

func addChoice(cmd *cobra.Command, value *string, name, help string, words ...string) {
	cmd.Flags().Var(choice{value, words}, name, help+": "+strings.Join(words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

const formatJSON = "json"

// addFormat defines --format, whose first word is the default, and --json as its short form.
func addFormat(cmd *cobra.Command, format *string, words ...string) {
	*format = words[0]
	addChoice(cmd, format, "format", "`format` of the output", append(words, formatJSON)...)
	cmd.Flags().BoolFunc("json", "short for --format json", func(text string) error {
		wanted, err := strconv.ParseBool(text)
		if wanted {
			*format = formatJSON
		}
		return err
	})
}
