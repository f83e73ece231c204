package filesample

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// blindShare is the most of a table's rows that a tail reads, unasked, only because their footers have no extremes.
	blindShare = 0.1
	// usualShare is that of the vectors which reach each end of a column's usual range, and usualRoom the share of
	// its width that is added on each side. Both are as for a stored table.
	usualShare, usualRoom = 0.02, 0.5
)

func isFinite(r contract.Range) bool { return !math.IsInf(r.Min, 0) && !math.IsInf(r.Max, 0) }

// holding returns the files with a row group whose extremes pass a test, and the rows of those groups.
func (f *fileScan) holding(column contract.Column, holds func(filetable.Extremes) bool) (files []*filetable.Footer, held float64) {
	f.EachGroup(column, func(file *filetable.Footer, rows float64, e filetable.Extremes) {
		if !holds(e) {
			return
		}
		if held += rows; len(files) == 0 || files[len(files)-1] != file {
			files = append(files, file)
		}
	})
	return files, held
}

// tail returns the rows that meet a condition, which can lie only in row groups that pass a test. It is nil if none does.
func (f *fileScan) tail(column contract.Column, condition string, holds func(filetable.Extremes) bool) *contract.Tail {
	files, rows := f.holding(column, holds)
	if f.holders[condition] = files; files == nil {
		return nil
	}
	// As in a stored table, a row group is read for this column, and hardly for the others.
	return &contract.Tail{Column: column.Name, Condition: condition, Cost: branchCost + fileCost*float64(len(files)) + rows}
}

// census is what the footers say of a column as a whole.
type census struct {
	// known holds the values of the row groups that have extremes, and is nil if there is none. blind counts the rows of the others.
	known      *contract.Range
	blind      float64
	mayHideNaN bool
	// groups are those whose extremes are finite.
	groups []rowGroup
}

// rowGroup is the size of a row group, and a column's range in it.
type rowGroup struct {
	contract.Range
	rows float64
}

func (f *fileScan) census(column contract.Column) (c census) {
	f.EachGroup(column, func(_ *filetable.Footer, rows float64, e filetable.Extremes) {
		c.mayHideNaN = c.mayHideNaN || e.MayHideNaN
		switch r := (contract.Range{Min: e.Min, Max: e.Max}); {
		case e == filetable.UnknownExtremes:
			c.blind += rows
		case e != filetable.NoValues:
			if c.known = outlier.Union(c.known, &r); isFinite(r) {
				c.groups = append(c.groups, rowGroup{r, rows})
			}
		}
	})
	return c
}

// usual is the range that is left to the sample. A row group reaches as far as the furthest of its vectors, so a value
// is usual only if many groups reach it, or if a few lie wholly beyond it, as in a column that rises with position.
// Either way they must have usualShare of the rows, or a sample could miss them all.
func (c census) usual() contract.Range {
	if len(c.groups) == 0 {
		return contract.Range{}
	}
	var rows, votes, votersRows float64
	for _, group := range c.groups {
		rows += group.rows
	}
	// A group counts by its chance of being among some that are spread evenly over the rows.
	vote := func(group rowGroup) float64 { return min(1, group.rows*outlier.SampleBlocks/rows) }
	for _, group := range c.groups {
		votes, votersRows = votes+vote(group), votersRows+vote(group)*group.rows
	}
	// greatest is the greatest value that groups with so many votes, or with half of all, are at or above.
	groups := slices.Clone(c.groups)
	greatest := func(needed float64, value func(rowGroup) float64) float64 {
		slices.SortFunc(groups, func(a, b rowGroup) int { return cmp.Compare(value(b), value(a)) })
		at, lacksVotes, lacksRows := -1, min(needed, votes/2), usualShare*rows
		for lacksVotes > 0 || lacksRows > 0 {
			at++
			lacksVotes, lacksRows = lacksVotes-vote(groups[at]), lacksRows-groups[at].rows
		}
		return value(groups[at])
	}
	many, few := votes*(1-math.Pow(1-usualShare, max(1, votersRows/votes/engine.VectorRows))), 1+usualShare*votes
	reached := contract.Range{
		Min: -max(greatest(many, func(g rowGroup) float64 { return -g.Min }), greatest(few, func(g rowGroup) float64 { return -g.Max })),
		Max: max(greatest(many, func(g rowGroup) float64 { return g.Max }), greatest(few, func(g rowGroup) float64 { return g.Min })),
	}
	return outlier.Widened(reached, usualRoom*(reached.Max-reached.Min))
}

// rangedColumn finds a column that has a range. Footers are not read for the fields of a struct.
func rangedColumn(src *filetable.Source, name sqltree.Name) (column contract.Column, found bool) {
	if c := src.Column(name[0]); c != nil && len(name) == 1 && engine.TypeNamed(c.Type).Literal != nil {
		return *c, true
	}
	return column, false
}

// measured is a column, or a field inside one, and the SQL that selects it.
type measured struct {
	engine.ColumnType
	sql string
}

// measureIn describes a source's column, or a field inside one. Its Literal is nil if the type has no range.
func (s *Session) measureIn(ctx context.Context, src *filetable.Source, name sqltree.Name) (*measured, error) {
	column := src.Column(name[0])
	if column == nil {
		return &measured{}, nil
	}
	typ, sql := column.Type, sqltree.DoubleQuote(column.Name)
	if len(name) > 1 {
		sql = "(" + sql + ")." + name[1:].SQL(sqltree.DoubleQuote)
		var err error
		if typ, err = s.TypeOf(ctx, &src.Table, append(sqltree.Name{column.Name}, name[1:]...), sql); err != nil {
			return nil, err
		}
	}
	return &measured{ColumnType: engine.TypeNamed(typ), sql: sql}, nil
}

// advice says where a column has no extremes, and what to do. It is "" if every row group has them.
func (f *fileScan) advice(column contract.Column) string {
	files, _ := f.holding(column, func(e filetable.Extremes) bool { return e == filetable.UnknownExtremes })
	switch {
	case len(files) == 0:
		return ""
	case column.Type == "INTERVAL":
		return "is an interval, of which footers have no extremes; write it as a number, or set all_outliers to scan it"
	}
	where := filepath.Base(files[0].Path)
	if len(files) > 1 {
		where += fmt.Sprintf(" and %d more", len(files)-1)
	}
	return "has no extremes in the footer of " + where + "; write the files with statistics, or set all_outliers to scan them"
}

// Outliers finds tails by the extremes in footers, and reads them from only the files that may hold them.
func (p *plan) Outliers(ctx context.Context, table int, columns []sqltree.Name, mayScan bool) ([]contract.Extent, error) {
	f := p.files[table]
	if f == nil {
		return p.Plan.Outliers(ctx, table, columns, mayScan)
	}
	extents := make([]contract.Extent, len(columns))
	for i, name := range columns {
		m, err := p.session.measureIn(ctx, f.Source, name)
		switch {
		case err != nil:
			return nil, err
		case m.Literal == nil:
		case len(name) == 1:
			extents[i] = f.extent(*f.Column(name[0]), mayScan)
		default:
			extents[i] = m.Blind("is a field of a struct, whose extremes are not read from footers; write it as a column of its own")
		}
	}
	return extents, nil
}

func (f *fileScan) extent(column contract.Column, mayScan bool) contract.Extent {
	m, c, name := engine.TypeNamed(column.Type), f.census(column), sqltree.DoubleQuote(column.Name)
	switch {
	case column.Type == "BOOLEAN":
		return outlier.Checked(m.Kind, &contract.Range{Max: 1})
	case c.known == nil && c.blind == 0:
		return outlier.Checked(m.Kind, nil)
	case c.known == nil && !mayScan, !mayScan && c.blind > blindShare*float64(f.Rows):
		return contract.Extent{Kind: m.Kind, Range: c.known, Blind: f.advice(column)}
	}
	usual, typ, value := c.usual(), m.Type, name
	extent := outlier.Checked(m.Kind, &usual)
	if c.blind > 0 {
		// The column's own type may not hold the ends of the range.
		typ, value = engine.TypeNamed("DOUBLE").Type, m.Number(name)
	} else {
		extent.Range = new(outlier.Within(*c.known, usual))
	}
	// A footer's number is rounded to a float, and a condition's to the column's type, so both tests leave some slack.
	slack := 1e-6 * max(math.Abs(usual.Min), math.Abs(usual.Max))
	if m.Temporal() || strings.HasPrefix(column.Type, "DECIMAL") {
		slack = max(1, slack)
	}
	if c.blind > 0 || c.known.Min < usual.Min {
		extent.Below.Tail = f.tail(column, typ.Below(value, usual), func(e filetable.Extremes) bool { return e.Min <= usual.Min+slack })
	}
	above, findsNaN := typ.Above(value, usual), c.mayHideNaN && mayScan
	switch isFloat := column.Type == "DOUBLE" || column.Type == "FLOAT"; {
	case c.mayHideNaN && !mayScan:
		// A NaN could be in any file. It stays in the sample, which may at least meet it.
		above, extent.Above.Checked = above+" AND NOT isnan("+name+")", false
	case isFloat && (findsNaN || c.blind > 0):
		above += " OR isnan(" + name + ")" // or DuckDB would skip row groups by their extremes
	}
	if c.blind > 0 || findsNaN || c.known.Max > usual.Max {
		extent.Above.Tail = f.tail(column, above, func(e filetable.Extremes) bool { return e.Max >= usual.Max-slack || findsNaN && e.MayHideNaN })
	}
	return extent
}

func (p *plan) Search(ctx context.Context, table int, name string, ranges []contract.Range, mayScan bool) (*contract.Tail, error) {
	f := p.files[table]
	if f == nil {
		return p.Plan.Search(ctx, table, name, ranges, mayScan)
	}
	column, found := rangedColumn(f.Source, sqltree.Name{name})
	if !found || !column.Temporal {
		return nil, contract.Refusal(name + " is not a date or a timestamp")
	}
	if !mayScan && f.census(column).blind > blindShare*float64(f.Rows) {
		return nil, nil
	}
	condition := engine.TypeNamed(column.Type).InRanges(sqltree.DoubleQuote(column.Name), ranges)
	if tail := f.tail(column, condition, func(e filetable.Extremes) bool { return slices.ContainsFunc(ranges, e.Overlaps) }); tail != nil {
		tail.Cost *= engine.TailValues // most of these rows match
		return tail, nil
	}
	return &contract.Tail{Column: column.Name, Condition: condition}, nil
}
