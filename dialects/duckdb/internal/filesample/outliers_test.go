package filesample

import (
	"cmp"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
)

func TestWhatFootersLeaveOutIsUnchecked(t *testing.T) {
	column := contract.Column{Name: "x", Type: "DOUBLE"}
	scan := func(odd filetable.Extremes, count int) *fileScan {
		f := &fileScan{Survey: &filetable.Survey{Source: &filetable.Source{RangedNames: []string{"x DOUBLE"}}, Rows: 100_000}, holders: map[string][]*filetable.Footer{}}
		for i := range 100 {
			f.Kept = append(f.Kept, &filetable.Footer{Groups: []int64{1000}, Ranges: []filetable.Extremes{{Max: 10}}})
			if i < count {
				f.Kept[i].Ranges[0] = odd
			}
		}
		return f
	}
	for name, c := range map[string]struct {
		odd              filetable.Extremes
		count, holders   int
		mayScan, checked bool
	}{
		"ordinary": {checked: true}, "an outlier": {odd: filetable.Extremes{Max: 1e6}, count: 1, holders: 1, checked: true},
		"a few blind files": {odd: filetable.UnknownExtremes, count: 3, holders: 3, checked: true}, "many": {odd: filetable.UnknownExtremes, count: 50},
		"many, scanned":       {odd: filetable.UnknownExtremes, count: 50, holders: 50, mayScan: true, checked: true},
		"no count of NaN":     {odd: filetable.Extremes{Max: 10, MayHideNaN: true}, count: 100},
		"no count, but asked": {odd: filetable.Extremes{Max: 10, MayHideNaN: true}, count: 100, holders: 100, mayScan: true, checked: true},
	} {
		f, holders := scan(c.odd, c.count), 0
		extent := f.extent(column, c.mayScan)
		if (extent.Blind != "") != (name == "many") {
			t.Errorf("%s: blind is %q", name, extent.Blind)
		}
		above := extent.Above
		if above.Tail != nil {
			holders = len(f.holders[above.Tail.Condition])
		}
		if above.Checked != c.checked || holders != c.holders {
			t.Errorf("%s: %+v, from %d files", name, above, holders)
		}
	}
}

func TestSmallFilesDoNotMakeTheirValuesUsual(t *testing.T) {
	// Each layout has so many ordinary row groups, and a wild one after every so many of them.
	for name, c := range map[string]struct{ groups, rows, every, wildRows int64 }{
		"two late files": {48, 122_880, 24, 1000}, "one beside each": {10, 122_880, 1, 100}, "one beside a lone group": {1, 5_000_000, 1, 25_000},
		"in step with an even choice of groups": {25_344, 100, 99, 100},
	} {
		for _, sign := range []float64{1, -1} {
			f, wild := &fileScan{Survey: &filetable.Survey{Source: &filetable.Source{RangedNames: []string{"x DOUBLE"}}}, holders: map[string][]*filetable.Footer{}}, 0
			for i := range c.groups {
				if i%c.every == 0 {
					f.Kept = append(f.Kept, &filetable.Footer{Groups: []int64{c.wildRows}, Ranges: []filetable.Extremes{{Min: sign*1500 - 500, Max: sign*1500 + 500}}})
					f.Rows, wild = f.Rows+c.wildRows, wild+1
				}
				f.Kept, f.Rows = append(f.Kept, &filetable.Footer{Groups: []int64{c.rows}, Ranges: []filetable.Extremes{{Min: 10, Max: 20}}}), f.Rows+c.rows
			}
			extent := f.extent(contract.Column{Name: "x", Type: "DOUBLE"}, false)
			if tail := cmp.Or(extent.Above.Tail, extent.Below.Tail); tail == nil || len(f.holders[tail.Condition]) != wild {
				t.Errorf("%s: the sample is left %v, and the tail is %v", name, *extent.Range, tail)
			}
		}
	}
}
