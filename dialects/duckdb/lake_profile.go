package duckdb

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// smallBytes is the most of files that are not sampled that are read for their profile, in some tens of milliseconds.
const smallBytes = 16 << 20

// Profile reads small files, and takes the extremes of large ones from their footers.
func (p *lakePlan) Profile(ctx context.Context, table *contract.Table, questions contract.Questions) (contract.Profile, error) {
	s, src, profile := p.session, p.session.sourceOf(table), questions.BlankProfile()
	if src == nil {
		return p.plan.Profile(ctx, table, questions)
	}
	f := p.surveyed[src]
	mayRead := questions.MayScan || src.files != nil && len(src.files) < manyFiles && (src.bytes() <= smallBytes || f != nil && f.rows <= smallRows)
	for i, name := range questions.Columns {
		column, found := src.rangedColumn(name)
		if !found {
			continue
		}
		m := measureOf(column)
		profile.Extents[i].Kind = m.Kind
		if f != nil {
			c := f.census(column)
			if profile.Extents[i].Range = c.known; c.blind == 0 && !c.mayHideNaN {
				profile.Extents[i] = outlier.Checked(m.Kind, c.known)
				continue
			}
		}
		if !mayRead {
			continue
		}
		quoted := sqltree.DoubleQuote(column.Name)
		r, hasValues, err := s.rangeOf(ctx, m.number("min("+quoted+")")+", "+m.number("max("+quoted+")")+" FROM "+src.Name.SQL(sqltree.DoubleQuote))
		if err != nil {
			return profile, err
		}
		if profile.Extents[i] = outlier.Checked(m.Kind, nil); hasValues {
			profile.Extents[i].Range = &r
		}
	}
	for i, key := range questions.Keys {
		if len(key) == 0 && f != nil {
			profile.FanOuts[i] = contract.FanOut{Rows: float64(f.rows), Checked: true}
		} else if mayRead {
			var quoted []string
			for _, column := range key {
				quoted = append(quoted, sqltree.DoubleQuote(column))
			}
			r, _, err := s.rangeOf(ctx, "CAST(0 AS DOUBLE), CAST("+outlier.FanOutSQL(src.Name.SQL(sqltree.DoubleQuote), quoted)+" AS DOUBLE)")
			if err != nil {
				return profile, err
			}
			profile.FanOuts[i] = contract.FanOut{Rows: r.Max, Checked: true}
		}
	}
	return profile, nil
}

// rangeOf runs the rest of a SELECT that gives the two ends of a range, on whole lists of files.
func (s *lakeSession) rangeOf(ctx context.Context, selection string) (r contract.Range, found bool, err error) {
	result, err := s.Query(ctx, "SELECT "+selection)
	if err != nil {
		return r, false, err
	}
	rows, err := rowset.Collect(result)
	if err != nil {
		return r, false, err
	}
	if ends := outlier.ReadRange(rows[0][0], rows[0][1]); ends != nil {
		return *ends, true, nil
	}
	return r, false, nil
}
