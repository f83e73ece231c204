package verify

import (
	"errors"
	"slices"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
)

// Result is a whole result in memory.
type Result struct {
	Columns []rowset.Column
	Rows    [][]rowset.Value
	// These are the promise of an approximate result: its relative error, and the columns that have their own. If
	// exemptsRows is set, a row whose bounds are NULL or wider than that is judged by its bounds alone.
	error       float64
	own         tolerance.Columns
	exemptsRows bool
}

var errChanged = errors.New("the sampled and the exact result have different columns; did a table change between them?")

// Exempting returns r as the answer to an error spec from which it exempted so many groups.
func (r Result) Exempting(groups int, spec float64) Result {
	r.exemptsRows, r.error = groups > 0, spec
	return r
}

// Results is [Compare] for two separate runs of a query, between which its tables may have changed.
func Results(exact, approximate Result) (Comparison, error) {
	if !slices.Equal(exact.Columns, approximate.Columns) {
		return Comparison{}, errChanged
	}
	return compare(exact.Rows, approximate), nil
}

// Passes reports whether the comparison keeps a query's promise. everyRow says that the promise
// covers absent rows too, as it does whenever the decision states no smallest group.
func (c Comparison) Passes(spec float64, everyRow bool) bool {
	return c.Meets(spec) && (!everyRow || c.MissedGroups == 0)
}
