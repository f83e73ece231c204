package connection

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// Select returns the named queries in the report's order, or all of them if none is named.
func Select(report *reports.Report, only []string) ([]reports.Query, error) {
	var names []string
	var chosen []reports.Query
	for _, q := range report.Queries {
		names = append(names, q.Name)
		if len(only) == 0 || slices.Contains(only, q.Name) {
			chosen = append(chosen, q)
		}
	}
	for _, name := range only {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("report %s has no query named %s; %s", report.Name, yamlfile.Quote(name), yamlfile.Suggest(name, names))
		}
	}
	return chosen, nil
}

// Options returns a query's error spec and sampling limits as taqa takes them.
func Options(q reports.Query) taqa.Options {
	return taqa.Options{
		Error: q.Error, Confidence: q.Confidence, MaxRate: q.MaxRate, MinRows: q.MinRows, MinShare: q.MinShare,
		PilotRate: q.PilotRate, AllGroups: q.AllGroups, RowSampling: q.RowSampling,
	}
}
