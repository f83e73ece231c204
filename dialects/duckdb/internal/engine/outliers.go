package engine

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// SmallRows is the largest table whose keys are counted, which takes some tens of milliseconds.
	SmallRows = 1_000_000
	// TailValues is what a tail reads of each row in a row group that it cannot skip: the row, and its filter.
	TailValues = 2
	// unseenVectors stands for the vectors of a tail that the sample of vectors lacks. With it, a tail that was
	// not seen at all is expected in 6% of the row groups; such tails took 5% to 9% of a scan when measured.
	unseenVectors = 0.25
	// rowGroupVectors is the number of vectors that one zone map covers.
	rowGroupVectors = 60
)

// Outliers finds every tail by the zone maps.
func (p *Plan) Outliers(ctx context.Context, table int, columns []sqltree.Name, _ bool) ([]contract.Extent, error) {
	s := p.session
	s.catalog.Lock()
	defer s.catalog.Unlock()
	r := s.catalog.find(p.tables[table].relation.Name)
	measures, err := s.measured(ctx, r, columns)
	if err != nil {
		return nil, err
	}
	varied := slices.DeleteFunc(slices.Clone(measures), func(m *measure) bool { return !m.varies() })
	if err := s.readBlocks(ctx, r, varied); err != nil {
		return nil, err
	}
	extents := make([]contract.Extent, len(columns))
	for i, m := range measures {
		if extents[i] = m.extent(); m.varies() {
			extents[i] = m.withTails(columns[i].String(), r.estimate)
		}
	}
	return extents, nil
}

// varies reports whether a column can have outliers.
func (m *measure) varies() bool {
	return m.extremes != nil && !m.IsBoolean() && (m.extremes.Min < m.extremes.Max || math.IsInf(m.extremes.Min, 0))
}

// extent is what the zone maps alone show.
func (m *measure) extent() contract.Extent {
	switch {
	case m.IsBoolean():
		return outlier.Checked(m.Kind, &contract.Range{Max: 1})
	case m.zoned:
		return outlier.Checked(m.Kind, m.extremes)
	}
	return contract.Extent{Kind: m.Kind}
}

// withTails splits a column of a table of so many rows at the ends of its usual range.
func (m *measure) withTails(label string, rows float64) contract.Extent {
	usual, typ, column := m.blocks.Usual(), m.Type, m.sql
	if !m.zoned {
		// The column's own type may not hold the ends of the range, and there are no zone maps to lose.
		typ, column = rangedType("DOUBLE"), m.Number(m.sql)
	}
	extent := outlier.Checked(m.Kind, new(outlier.Within(*m.extremes, usual)))
	tail := func(condition string, holds func(contract.Range) bool) *contract.Tail {
		share := 1.0
		if m.zoned {
			share = 1 - math.Pow(1-min(1, (m.count(holds)+unseenVectors)/float64(m.vectors)), rowGroupVectors)
		}
		// Outliers are few, so a row group that has one is read for this column, and hardly for the others.
		return &contract.Tail{Column: label, Condition: condition, Cost: share * rows}
	}
	if m.extremes.Min < usual.Min {
		extent.Below.Tail = tail(typ.Below(column, usual), func(block contract.Range) bool { return block.Min < usual.Min })
	}
	if m.extremes.Max > usual.Max {
		extent.Above.Tail = tail(typ.Above(column, usual), func(block contract.Range) bool { return block.Max > usual.Max })
	}
	return extent
}

// count counts the sampled vectors whose range passes a test.
func (m *measure) count(holds func(contract.Range) bool) (vectors float64) {
	for _, block := range m.blocks {
		if holds(block) {
			vectors++
		}
	}
	return vectors
}

// Search prices its tail by the sampled vectors that overlap the ranges, and a row group at the edge of each.
func (p *Plan) Search(ctx context.Context, table int, column string, ranges []contract.Range, _ bool) (*contract.Tail, error) {
	s := p.session
	s.catalog.Lock()
	defer s.catalog.Unlock()
	r := s.catalog.find(p.tables[table].relation.Name)
	measures, err := s.measured(ctx, r, []sqltree.Name{{column}})
	if err != nil {
		return nil, err
	}
	m := measures[0]
	if !m.Temporal() {
		return nil, contract.Refusal(column + " is not a date or a timestamp")
	}
	share, err := s.overlap(ctx, r, m, ranges)
	rows := min(r.estimate, share*r.estimate+float64(len(ranges))*rowGroupVectors*VectorRows)
	return &contract.Tail{Column: column, Condition: m.InRanges(m.sql, ranges), Cost: TailValues * rows}, err
}

// Profile takes extremes from the zone maps, and fan-outs from unique keys or by counting.
func (p *Plan) Profile(ctx context.Context, table *contract.Table, questions contract.Questions) (contract.Profile, error) {
	s, profile := p.session, questions.BlankProfile()
	s.catalog.Lock()
	defer s.catalog.Unlock()
	r := s.catalog.find(table.Name)
	mayRead := questions.MayScan || r.estimate <= SmallRows
	measures, err := s.measured(ctx, r, questions.Columns)
	if err != nil {
		return profile, err
	}
	for i, m := range measures {
		if m.Literal == nil || m.zoned {
			profile.Extents[i] = m.extent()
			continue
		}
		if !mayRead {
			profile.Extents[i] = m.Blind("has no zone maps; set all_outliers to scan it")
			continue
		}
		rows, err := s.Collect(ctx, "SELECT "+m.Number("min("+m.sql+")")+", "+m.Number("max("+m.sql+")")+" FROM "+r.Name.SQL(sqltree.DoubleQuote))
		if err != nil {
			return profile, err
		}
		profile.Extents[i] = outlier.Checked(m.Kind, outlier.ReadRange(rows[0][0], rows[0][1]))
	}
	for i, key := range questions.Keys {
		if profile.FanOuts[i], err = s.fanOut(ctx, r, key, mayRead); err != nil {
			return profile, err
		}
	}
	return profile, nil
}

func (s *Session) fanOut(ctx context.Context, r *Relation, key []string, mayRead bool) (contract.FanOut, error) {
	if len(key) == 0 {
		return contract.FanOut{Rows: r.estimate, Checked: true}, nil
	}
	var quoted, names []string
	for _, column := range slices.Sorted(slices.Values(key)) {
		quoted, names = append(quoted, sqltree.DoubleQuote(column)), append(names, Literal(Fold(column)))
	}
	id := strings.Join(quoted, ", ")
	known, asked := r.fanOuts[id]
	if !asked && (strings.Contains(r.definition, "PRIMARY KEY") || strings.Contains(r.definition, "UNIQUE")) {
		unique, err := s.Collect(ctx, "SELECT 1 FROM duckdb_constraints() WHERE database_name = current_database() AND schema_name = "+
			Literal(r.Name[1])+" AND table_name = "+Literal(r.Name[2])+" AND constraint_type IN ('PRIMARY KEY', 'UNIQUE') AND list_has_all(["+
			strings.Join(names, ", ")+"], [lower(name) FOR name IN constraint_column_names])")
		if err != nil {
			return known, err
		}
		if len(unique) > 0 {
			known = contract.FanOut{Rows: 1, Checked: true}
		}
	}
	if !known.Checked && mayRead {
		rows, err := s.Collect(ctx, "SELECT "+outlier.FanOutSQL(r.Name.SQL(sqltree.DoubleQuote), quoted))
		if err != nil {
			return known, err
		}
		known = contract.FanOut{Rows: float64(rows[0][0].Int), Checked: true}
	}
	r.fanOuts[id] = known
	return known, nil
}
