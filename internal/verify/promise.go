package verify

import (
	"errors"
	"io"
	"math"
	"slices"
	"sort"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
)

// Promise is what a sampled answer claims. All but Error comes from its decision.
type Promise struct {
	// Error is the query's, and Columns has those that have their own.
	Error   float64
	Columns []tolerance.Achieved
	// Exempts is set if some of its rows are exempt as small groups.
	Exempts bool
	// Cut is set if its LIMIT allows near ties.
	Cut *tolerance.Cut
}

// Compare is [Results] under a promise. A row that a near tie has let in has no true value in the exact result. Only
// then is exactly called, to answer the query with a wider LIMIT.
func (p Promise) Compare(exact, approximate Result, exactly func(sql string) (rowset.Rows, error)) (Comparison, error) {
	approximate.exemptsRows, approximate.error = p.Exempts, p.Error
	approximate.own = make(tolerance.Columns, len(approximate.Columns))
	for i, column := range approximate.Columns {
		at := slices.IndexFunc(p.Columns, func(c tolerance.Achieved) bool { return c.Name == column.Name })
		if at >= 0 {
			approximate.own[i] = tolerance.Tolerance{Error: p.Columns[at].Error, Within: p.Columns[at].Within}
		}
	}
	strict, err := Results(exact, approximate)
	if err != nil || p.Cut == nil || strict.Passes(p.Error, true) || len(exact.Rows) == 0 {
		return strict, err
	}
	var estimates []int
	for i, column := range approximate.Columns {
		if column.Role == rowset.Estimate {
			estimates = append(estimates, i)
		}
	}
	if p.Cut.Estimate >= len(estimates) {
		return strict, errors.New("the sampled result lacks the column that ranks its rows")
	}
	rows, err := exactly(p.Cut.Wider)
	if err != nil {
		return strict, err
	}
	cut := nearCut{approximate, estimates[p.Cut.Estimate], len(exact.Rows)}
	leading, err := cut.leading(rows)
	if err := errors.Join(err, rows.Close()); err != nil {
		return strict, err
	}
	near := cut.compare(leading)
	near.NearTies = max(0, strict.ExtraGroups-near.ExtraGroups)
	return near, nil
}

// nearCut judges an approximate result whose LIMIT keeps so many rows, by the column that ranks them.
type nearCut struct {
	Result
	ranked, limit int
}

// ties reports whether two true rows are within the error of each other.
func (c nearCut) ties(a, b []rowset.Value) bool {
	x, y := a[c.ranked], b[c.ranked]
	if x.Null || y.Null {
		return x.Null && y.Null
	}
	number := c.Columns[c.ranked].Type.Number
	return c.own.Of(c.ranked, c.error).Times(1+math.Sqrt(rounding)).Ties(number(x), number(y))
}

// leading reads the true rows, in their order, as far as any could be kept.
func (c nearCut) leading(rows rowset.Rows) (leading [][]rowset.Value, err error) {
	if !slices.Equal(rows.Columns(), c.Columns) {
		return nil, errChanged
	}
	for {
		row, err := rows.Next()
		switch {
		case errors.Is(err, io.EOF):
			return leading, nil
		case err != nil:
			return nil, err
		case len(leading) >= c.limit && !c.ties(leading[c.limit-1], row):
			return leading, nil
		}
		leading = append(leading, slices.Clone(row))
	}
}

// keeps reports whether each of some true rows has one of its own in the result. Rows may have the same keys, or none, and
// then only their values tell them apart.
func (c nearCut) keeps(rows [][]rowset.Value) bool {
	found := compare(rows, c.Result)
	found.ExtraGroups = 0
	return found.MissedGroups == 0 && found.Meets(c.error)
}

// compare finds the best row that was left out. Each kept row must come before that one, or tie with it.
func (c nearCut) compare(leading [][]rowset.Value) Comparison {
	limit := min(c.limit, len(leading))
	best := sort.Search(limit, func(i int) bool { return !c.keeps(leading[:i+1]) })
	end := limit
	for end < len(leading) && c.ties(leading[best], leading[end]) {
		end++
	}
	near := compare(leading[:end], c.Result)
	near.MissedGroups = max(0, limit-(len(c.Rows)-near.ExtraGroups))
	return near
}
