package compose

import (
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// relation is one step of a plan.
type relation struct {
	columns []column
	// template is a query whose columns have the types and collations of the true ones. It is never read.
	template string
	// leaves are all those under it.
	leaves []*Leaf
	// decides is set if estimates choose or rank its rows, or those of a step under it.
	decides bool
	compute func(*run) (*table, error)
}

// column is what is known of a relation's column before any row is.
type column struct {
	rowset.Type
	estimated bool
	// from has the leaves' columns that it is estimated from, and gain about how many times their error it has.
	from []origin
	gain float64
	// cancels is set if that may be far more, as for a difference.
	cancels bool
}

// origin is a column of a leaf. computed is set unless its values arrive as they are.
type origin struct {
	leaf     *Leaf
	column   int
	computed bool
}

// computed describes a column that is computed from c's values.
func (c column) computed() column {
	var from []origin
	for _, o := range c.from {
		o.computed = true
		from = append(from, o)
	}
	c.from = union(nil, from)
	return c
}

// beside describes a column that has either c's values or d's.
func (c column) beside(d column) column {
	return column{c.Type, c.estimated || d.estimated, union(c.from, d.from), max(c.gain, d.gain), c.cancels || d.cancels}
}

func union[T comparable](a, b []T) []T {
	all := slices.Clone(a)
	for _, one := range b {
		if !slices.Contains(all, one) {
			all = append(all, one)
		}
	}
	return all
}

// exactColumns lists the columns whose values the engine may see.
func (rel *relation) exactColumns() (indexes []int) {
	for i, c := range rel.columns {
		if !c.estimated {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// table is a relation's rows.
type table struct {
	rows [][]entry
	// gaps are the leaves whose missing groups may have left rows out. The rows that are there are right.
	gaps []*Leaf
	// values is its SQL, once that has been needed.
	values string
}

// entry has a value in an exact column, and a Result in an estimated one.
type entry struct {
	value rowset.Value
	formula.Result
}

var null = entry{rowset.Value{Null: true}, formula.Result{Null: formula.Null}}

// roundingError allows for computing in floats what the engine computes in decimals. It is some 400
// roundings of a float, and little enough that writing a decimal's bounds does not move them a digit outward.
const roundingError = 5e-14

// largestWhole is the size up to which a float holds every integer.
const largestWhole = 1 << 53

func unbounded() formula.Result {
	return formula.Result{Bounds: bsap.Around(0, math.Inf(1)), Null: formula.MaybeNull}
}

func point(x float64) formula.Result { return formula.Result{Value: x, Bounds: bsap.Around(x, 0)} }

// known turns an exact value into an estimate that has no error but that of a float.
func known(t rowset.Type, v rowset.Value) formula.Result {
	switch x := t.Number(v); {
	case v.Null:
		return null.Result
	case math.IsNaN(x) || math.IsInf(x, 0):
		return unbounded()
	case x == math.Trunc(x) && math.Abs(x) < largestWhole:
		return point(x)
	default:
		return formula.Result{Value: x, Bounds: bsap.Around(x, roundingError*math.Abs(x))}
	}
}

// rowID numbers the rows of a table from 0.
const rowID = sqltree.Prefix + "row"

// slot is an expression that stands for a column of the relation below.
func slot(i int) *sqltree.Expr {
	return &sqltree.Expr{Op: sqltree.Column, Name: sqltree.Name{sqltree.Numbered("c", i)}, Value: float64(i)}
}

// slotOf returns the column that e stands for, if it is a slot.
func slotOf(e *sqltree.Expr) (int, bool) {
	return int(e.Value), e.Op == sqltree.Column && e.Name[0] == sqltree.Numbered("c", int(e.Value))
}

func (rel *relation) slots() (slots []*sqltree.Expr) {
	for i := range rel.columns {
		slots = append(slots, slot(i))
	}
	return slots
}

// isEstimated reports whether an expression over rel's slots reads an estimate.
func (rel *relation) isEstimated(e *sqltree.Expr) bool {
	return e.Find(func(e *sqltree.Expr) bool {
		i, isSlot := slotOf(e)
		return isSlot && rel.columns[i].estimated
	}) != nil
}

func list(parts []string) string { return strings.Join(parts, ", ") }

func numbered(kind string, n int) (names []string) {
	for i := range n {
		names = append(names, sqltree.Numbered(kind, i))
	}
	return names
}

// typed is rel's template as a source whose columns are its slots.
func (rel *relation) typed(alias string) string {
	return "(" + rel.template + ") AS " + alias + " (" + list(numbered("c", len(rel.columns))) + ")"
}

// needsAll notes that a step above the relation will ask whether its leaves lack a group.
func (rel *relation) needsAll() {
	for _, leaf := range rel.leaves {
		leaf.NeedsAll = true
	}
}
