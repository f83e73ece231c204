package verify

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
)

// ranked is a result of a key and an estimate, from pairs of those.
func ranked(pairs ...float64) Result {
	number := rowset.Type{Kind: rowset.Float, Bits: 64}
	r := Result{Columns: []rowset.Column{
		{Name: "k", Type: number}, {Name: "v", Type: number, Role: rowset.Estimate},
		{Name: "v_lower", Type: number, Role: rowset.Lower}, {Name: "v_upper", Type: number, Role: rowset.Upper},
	}}
	for i := 0; i < len(pairs); i += 2 {
		v := pairs[i+1]
		r.Rows = append(r.Rows, []rowset.Value{{Float: pairs[i]}, {Float: v}, {Float: v - 50}, {Float: v + 50}})
	}
	return r
}

func TestAnAnswerIsJudgedByItsOwnPromise(t *testing.T) {
	near := Promise{Error: 0.05, Cut: &tolerance.Cut{Column: "v"}}
	absolute := Promise{Columns: []tolerance.Achieved{{Name: "v", Within: 0.5}}}
	nearAbsolute := Promise{Columns: absolute.Columns, Cut: near.Cut}
	tighter := Promise{Error: 0.05, Columns: []tolerance.Achieved{{Name: "v", Error: 0.01}}}
	sales, delays := ranked(1, 200, 2, 104, 3, 100, 4, 99.5, 5, 97, 6, 90), ranked(1, -3, 2, -1, 3, -0.1, 4, 0.3, 5, 0.5)
	for name, c := range map[string]struct {
		promise    Promise
		truth, got Result
		passes     bool
		nearTies   int
	}{
		"within":                        {absolute, delays, ranked(1, -3.4, 2, -1, 3, 0.3), true, 0},
		"not within":                    {absolute, delays, ranked(1, -3.6, 2, -1, 3, -0.1), false, 0},
		"a column's tighter error":      {tighter, sales, ranked(1, 204, 2, 104, 3, 100), false, 0},
		"a swap under the strict rule":  {Promise{Error: 0.05}, sales, ranked(1, 200, 2, 104, 4, 101), false, 0},
		"a near tie":                    {near, sales, ranked(1, 200, 2, 104, 5, 101), true, 1},
		"two near ties":                 {near, sales, ranked(1, 200, 4, 104, 3, 101), true, 1},
		"near the cut, but not the row": {near, sales, ranked(1, 200, 3, 100, 5, 100), false, 0},
		"too far":                       {near, sales, ranked(1, 200, 2, 104, 6, 94), false, 0},
		"a near tie with a wrong value": {near, sales, ranked(1, 200, 2, 104, 5, 103), false, 1},
		"the leader is lacking":         {near, sales, ranked(2, 104, 3, 100, 4, 99.5), false, 0},
		"a row too few":                 {near, sales, ranked(1, 200, 2, 104), false, 0},
		"a row that does not exist":     {near, sales, ranked(1, 200, 2, 104, 7, 100), false, 0},
		"a near tie through zero":       {nearAbsolute, delays, ranked(1, -3, 2, -1, 4, 0), true, 1},
		"too far through zero":          {nearAbsolute, delays, ranked(1, -3, 2, -1, 5, 0.1), false, 0},
	} {
		top := Result{Columns: c.truth.Columns, Rows: c.truth.Rows[:3]}
		got, err := c.promise.Compare(top, c.got, func(string) (rowset.Rows, error) { return rowset.Of(c.truth.Columns, c.truth.Rows), nil })
		if err != nil || got.Passes(c.promise.Error, true) != c.passes || got.NearTies != c.nearTies {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestRowsThatNoKeyTellsApartMustStillHaveTheLeader(t *testing.T) {
	promise := Promise{Error: 0.05, Cut: &tolerance.Cut{Column: "v"}}
	truth := ranked(1, 200, 1, 100, 1, 99, 1, 96)
	for name, c := range map[string]struct {
		got    Result
		passes bool
	}{
		"a near tie that is estimated low": {ranked(1, 200, 1, 100, 1, 92), true},
		"the leader is lacking":            {ranked(1, 100, 1, 99, 1, 96), false},
	} {
		top := Result{Columns: truth.Columns, Rows: truth.Rows[:3]}
		got, err := promise.Compare(top, c.got, func(string) (rowset.Rows, error) { return rowset.Of(truth.Columns, truth.Rows), nil })
		if err != nil || got.Passes(promise.Error, true) != c.passes {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}
