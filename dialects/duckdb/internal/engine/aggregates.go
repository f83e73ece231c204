package engine

import (
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
)

// What an aggregation costs for each row that reaches it, in values read. They are ratios of times in the benchmarks.
const (
	// groupedCost is that of finding a row's group, computedCost what a key that is computed adds, and crowdedCost
	// what it adds that there are crowdedGroups or more, which no longer fit in the processor's cache.
	groupedCost, computedCost, crowdedCost, crowdedGroups = 3, 3, 15, 10_000
	// varianceCost and percentileCost are those of one such aggregate.
	varianceCost, percentileCost = 6, 15
	// Totalling a sampled row by its unit adds unitCost and doubles the cost of its keys. thresholdsCost is that of
	// counting it against the thresholds of a percentile.
	unitCost, thresholdsCost = 4, 45
)

// aggregation is an operator that totals rows.
type aggregation struct {
	// rows is DuckDB's estimate of those that reach it.
	rows float64
	// grouping and spread are its cost for each row: that of its keys, and of its percentiles and variances.
	grouping, spread float64
	percentiles      float64
}

// aggregationsOf describes an operator if it is an aggregation.
func aggregationsOf(operator tree.Node) []aggregation {
	info, inputs := operator.Child("extra_info"), operator.Children("children")
	if info["Aggregates"] == nil || len(inputs) != 1 {
		return nil
	}
	var a aggregation
	a.rows, _ = parseNumber(inputs[0].Child("extra_info").Text("Estimated Cardinality"))
	for _, aggregate := range info.Listed("Aggregates") {
		switch name, _, _ := strings.Cut(strings.ReplaceAll(aggregate, `"`, ""), "("); {
		case slices.Contains([]string{"median", "quantile", "quantile_cont", "quantile_disc"}, name):
			a.spread, a.percentiles = a.spread+percentileCost, a.percentiles+1
		case strings.HasPrefix(name, "stddev"), strings.HasPrefix(name, "var"):
			a.spread += varianceCost
		}
	}
	if keys := len(info.Listed("Groups")); keys > 0 {
		computed := min(keys, computedBy(inputs[0]))
		a.grouping = groupedCost + computedCost*float64(computed)
		// DuckDB can count the groups only if the keys are plain columns.
		if groups, _ := parseNumber(info.Text("Estimated Cardinality")); computed == 0 && groups >= crowdedGroups {
			a.grouping += crowdedCost
		}
	}
	return []aggregation{a}
}

// computedBy counts the query's expressions in a chain of projections. The optimiser's own refer to columns by number.
func computedBy(operator tree.Node) (count int) {
	for operator.Text("name") == "PROJECTION" && len(operator.Children("children")) == 1 {
		for _, item := range operator.Child("extra_info").Listed("Projections") {
			if strings.Contains(item, "(") && !strings.Contains(item, "#") {
				count++
			}
		}
		operator = operator.Children("children")[0]
	}
	return count
}

// aggregationCosts returns what the exact query's aggregations cost, and what they would for a sample of all the rows.
// matching is the number of rows that they are known to get, or 0. Grouping is left out of a join, whose
// [storedValueCost] covers it.
func (p *Plan) aggregationCosts(matching float64) (exact, sampled float64) {
	selected := 0.0
	for _, t := range p.tables {
		selected += t.Selected
	}
	for i, a := range p.aggregations {
		rows := min(a.rows, selected)
		// The last one is the first that the rows reach. DuckDB's estimates ignore how narrow a window is.
		if isFirst := i == len(p.aggregations)-1 && len(p.tables) == 1 && p.joins == 0; isFirst {
			if p.tables[0].OnlyWindow {
				rows = selected
			}
			if matching > 0 {
				rows = min(matching, p.tables[0].Rows)
			}
			exact, sampled = exact+rows*a.grouping, sampled+rows*(2*a.grouping+unitCost)
		}
		exact, sampled = exact+rows*a.spread, sampled+rows*(a.spread+thresholdsCost*a.percentiles)
	}
	return exact, sampled
}

// ForgetRows has each aggregation get all the rows that are selected, for a plan whose estimates mean nothing.
func (p *Plan) ForgetRows() {
	for i := range p.aggregations {
		p.aggregations[i].rows = math.Inf(1)
	}
}
