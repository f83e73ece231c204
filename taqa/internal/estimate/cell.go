package estimate

import (
	"math"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// Write returns an estimate and its two bounds as a column of type t holds them, and the largest
// error that they allow. That is infinite if they cannot be written.
func Write(r formula.Result, t rowset.Type) ([]rowset.Value, tolerance.Distance) {
	cell, fits := written(r, t)
	switch d := distance(cell, fits); {
	case cell.Null == formula.Null:
		return []rowset.Value{{Null: true}, {Null: true}, {Null: true}}, d
	case cell.Null == formula.MaybeNull || !fits:
		return nil, d
	default:
		return []rowset.Value{valueOf(cell.Value, t), valueOf(cell.Bounds.Low, t), valueOf(cell.Bounds.High, t)}, d
	}
}

// distance is the farthest that a written cell can be from the truth.
func distance(cell formula.Result, fits bool) tolerance.Distance {
	absolute := max(cell.Value-cell.Bounds.Low, cell.Bounds.High-cell.Value)
	switch {
	case cell.Null == formula.Null:
		return tolerance.Distance{}
	case cell.Null == formula.MaybeNull || !fits || math.IsNaN(absolute):
		return tolerance.Distance{Relative: math.Inf(1), Absolute: math.Inf(1)}
	}
	return tolerance.Distance{Relative: cell.Bounds.RelativeError(cell.Value), Absolute: absolute}
}
