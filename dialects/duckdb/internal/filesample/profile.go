package filesample

import (
	"context"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// smallBytes is the most of files that are not sampled that are read for their profile, in some tens of milliseconds.
const smallBytes = 16 << 20

// Profile reads small files, and takes the extremes of large ones from their footers.
func (p *plan) Profile(ctx context.Context, table *contract.Table, questions contract.Questions) (contract.Profile, error) {
	s, src, profile := p.session, p.session.SourceOf(table), questions.BlankProfile()
	if src == nil {
		return p.Plan.Profile(ctx, table, questions)
	}
	f := p.surveyed[src]
	mayRead := questions.MayScan || src.Files != nil && len(src.Files) < filetable.ManyFiles && (src.Bytes() <= smallBytes || f != nil && f.Rows <= engine.SmallRows)
	for i, name := range questions.Columns {
		m, err := s.measureIn(ctx, src, name)
		if err != nil {
			return profile, err
		}
		if m.Literal == nil {
			continue
		}
		profile.Extents[i] = m.Blind("has no extremes on record, and its files are too large to read unasked; set all_outliers to scan them")
		if f != nil && len(name) == 1 && !m.IsBoolean() {
			column := *src.Column(name[0])
			c := f.census(column)
			profile.Extents[i] = contract.Extent{Kind: m.Kind, Range: c.known, Blind: f.advice(column)}
			if c.blind == 0 && !c.mayHideNaN {
				profile.Extents[i] = outlier.Checked(m.Kind, c.known)
			}
		}
		if profile.Extents[i].Above.Checked || !mayRead {
			continue
		}
		r, hasValues, err := s.rangeOf(ctx, m.Number("min("+m.sql+")")+", "+m.Number("max("+m.sql+")")+" FROM "+src.Name.SQL(sqltree.DoubleQuote))
		if err != nil {
			return profile, err
		}
		if profile.Extents[i] = outlier.Checked(m.Kind, nil); hasValues {
			profile.Extents[i].Range = &r
		}
	}
	for i, key := range questions.Keys {
		if len(key) == 0 && f != nil {
			profile.FanOuts[i] = contract.FanOut{Rows: float64(f.Rows), Checked: true}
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
func (s *Session) rangeOf(ctx context.Context, selection string) (r contract.Range, found bool, err error) {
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
