package tolerance

import (
	"cmp"
	"math"
)

// Any is the Within that asks only for bounds that are finite.
const Any = math.MaxFloat64

// Columns has the tolerances that columns have of their own, by position. It may be short or nil.
type Columns []Tolerance

// Own returns a column's own tolerance, which is zero if it has none.
func (c Columns) Own(column int) Tolerance {
	if column < len(c) {
		return c[column]
	}
	return Tolerance{}
}

// Of returns a column's own tolerance, or else the query's relative error.
func (c Columns) Of(column int, otherwise float64) Tolerance {
	return cmp.Or(c.Own(column), Tolerance{Error: otherwise})
}

// And returns the tolerance that is met only if both are.
func (t Tolerance) And(other Tolerance) Tolerance {
	least := func(a, b float64) float64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }
	return Tolerance{Error: least(t.Error, other.Error), Within: least(t.Within, other.Within)}
}

// Times scales a tolerance.
func (t Tolerance) Times(factor float64) Tolerance {
	return Tolerance{Error: factor * t.Error, Within: factor * t.Within}
}

// Achieved is a column's own tolerance, and the largest error that its bounds allow. That is relative under Error, and in
// the column's units under Within.
type Achieved struct {
	Name     string  `json:"column"`
	Error    float64 `json:"error,omitempty"`
	Within   float64 `json:"within,omitempty"`
	Achieved float64 `json:"achieved"`
}

// Cut describes a LIMIT that may keep either of two rows whose true values in a Column are within its error of each other.
type Cut struct {
	Column string `json:"column"`
	// Estimate counts the estimated columns before that one, since they may have its name too.
	Estimate int `json:"-"`
	// Close is set if the bounds did leave such rows undecided.
	Close bool `json:"close"`
	// Wider is the query with a far larger LIMIT, whose exact answer has the true values of the rows on both sides.
	Wider string `json:"-"`
}
