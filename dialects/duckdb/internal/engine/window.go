package engine

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// windowShare is the share of a table's vectors that a scan must read, given the filters that EXPLAIN shows for
// it. It is that of the narrowest window on one temporal column, and 1 if there is none. It reads text that is
// meant for people, so it serves only for costs. The catalog must be locked.
func (s *Session) windowShare(ctx context.Context, r *Relation, filters []string) (float64, error) {
	var columns []sqltree.Name
	var windows []contract.Range
	for _, column := range r.Columns {
		if window := WindowOf(column.Name, filters); column.Temporal && window != outlier.Everything {
			columns, windows = append(columns, sqltree.Name{column.Name}), append(windows, window)
		}
	}
	measures, err := s.measured(ctx, r, columns)
	if err != nil {
		return 1, err
	}
	least := 1.0
	for i, m := range measures {
		share, err := s.overlap(ctx, r, m, windows[i:i+1])
		if err != nil {
			return 1, err
		}
		least = min(least, share)
	}
	return least, nil
}

// overlap is the share of the vectors that zone maps cannot rule out for values in any of the ranges.
func (s *Session) overlap(ctx context.Context, r *Relation, m *measure, ranges []contract.Range) (float64, error) {
	overlaps := func(values contract.Range) bool {
		return slices.ContainsFunc(ranges, func(w contract.Range) bool { return max(w.Min, values.Min) <= min(w.Max, values.Max) })
	}
	switch {
	case m.extremes == nil || !overlaps(*m.extremes):
		return 0, nil
	case !m.zoned || slices.ContainsFunc(ranges, func(w contract.Range) bool { return w.Min <= m.extremes.Min && m.extremes.Max <= w.Max }):
		return 1, nil
	}
	if m.vectors < 0 && isNarrow(ranges, *m.extremes) {
		return s.holding(ctx, r, m.InRanges(m.sql, ranges))
	}
	if err := s.readBlocks(ctx, r, []*measure{m}); err != nil || m.vectors == 0 {
		return 1, err
	}
	return m.count(overlaps) / float64(m.vectors), nil
}

// narrowShare is the most of a column's span whose vectors are counted rather than sampled. In a fresh process
// a sample loads about half of the column from the file, while a count loads only what the query needs anyway.
const narrowShare = 0.1

func isNarrow(ranges []contract.Range, extremes contract.Range) bool {
	var covered float64
	for _, r := range ranges {
		part := outlier.Within(r, extremes)
		covered += part.Max - part.Min
	}
	span := extremes.Max - extremes.Min
	return covered <= narrowShare*span && !math.IsInf(span, 0)
}

// holding is the share of the vectors that hold a row which meets a condition.
func (s *Session) holding(ctx context.Context, r *Relation, condition string) (float64, error) {
	rows, err := s.Collect(ctx, fmt.Sprintf("SELECT count(DISTINCT rowid >> %d) FROM %s WHERE %s", VectorBits, r.Name.SQL(sqltree.DoubleQuote), condition))
	if err != nil {
		return 1, err
	}
	return min(1, float64(rows[0][0].Int)/math.Ceil(r.estimate/VectorRows)), nil
}

// comparison matches a filter that compares a name with a temporal constant.
var comparison = regexp.MustCompile(`^[( ]*(?:optional: )?[( ]*("(?:[^"]|"")+"|[^"()<>=]+?) ?(<=|>=|<|>|=) ?'([^']+)'::(?:DATE|TIMESTAMP[A-Z_ ]*)\)*$`)

// constantLayouts are the ways in which DuckDB prints one. Go reads a fraction of a second unasked.
var constantLayouts = []string{time.DateOnly, time.DateTime, time.DateTime + "-07", time.DateTime + "-07:00"}

// WindowOf is the range to which filters confine a column.
func WindowOf(column string, filters []string) contract.Range {
	window := outlier.Everything
	for _, filter := range filters {
		if strings.Contains(filter, " OR ") || strings.Contains(filter, "NOT (") || strings.Contains(filter, "CASE ") {
			continue
		}
		for condition := range strings.SplitSeq(filter, " AND ") {
			match := comparison.FindStringSubmatch(condition)
			if match == nil || match[1] != column && match[1] != sqltree.DoubleQuote(column) {
				continue
			}
			for _, layout := range constantLayouts {
				at, err := time.Parse(layout, match[3])
				if err == nil && match[2][0] != '<' {
					window.Min = max(window.Min, float64(at.Unix()))
				}
				if err == nil && match[2][0] != '>' {
					window.Max = min(window.Max, float64(at.Unix()))
				}
			}
		}
	}
	return window
}
