package verify

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

var (
	float   = rowset.Type{Kind: rowset.Float, Bits: 64}
	columns = []rowset.Column{
		{Name: "k", Type: rowset.Type{Kind: rowset.Decimal}},
		{Type: float, Role: rowset.Estimate}, {Type: float, Role: rowset.Lower}, {Type: float, Role: rowset.Upper},
	}
	null = rowset.Value{Null: true}
)

func row(key string, value, margin float64) []rowset.Value {
	return []rowset.Value{{Text: key}, {Float: value}, {Float: value - margin}, {Float: value + margin}}
}

func TestCompare(t *testing.T) {
	type rows = [][]rowset.Value
	for name, c := range map[string]struct {
		exact, approximate rows
		want               Comparison
	}{
		"any order":      {rows{row("1", 100, 0), row("2", -50, 0)}, rows{row("2", -51, 2), row("1", 101, 2)}, Comparison{MaxError: 0.02}},
		"bounds missed":  {rows{row("1", 100, 0)}, rows{row("1", 104, 3)}, Comparison{MaxError: 0.04, BoundsMissed: 1}},
		"other groups":   {rows{row("1", 1, 0), row("2", 1, 0)}, rows{row("3", 1, 0)}, Comparison{MissedGroups: 2, ExtraGroups: 1}},
		"float rounding": {rows{row("1", 1e12, 0)}, rows{row("1", 1e12+1, 0)}, Comparison{}},
		"zero truth":     {rows{row("1", 0, 0)}, rows{row("1", 3, 1)}, Comparison{MaxError: 1, BoundsMissed: 1}},
		"both null":      {rows{{null, null, null, null}}, rows{{null, null, null, null}}, Comparison{}},
		"null estimate":  {rows{row("1", 5, 0)}, rows{{{Text: "1"}, null, null, null}}, Comparison{MaxError: 1, BoundsMissed: 1}},
		"null key":       {rows{row("", 5, 0)}, rows{{null, null, null, null}}, Comparison{MissedGroups: 1, ExtraGroups: 1}},
		"infinite truth": {rows{row("1", math.Inf(1), 0)}, rows{row("1", 3, 1)}, Comparison{MaxError: 1, BoundsMissed: 1}},
		"decimal scale":  {rows{row("1.50", 1, 0), row("10", 1, 0)}, rows{row("1.5", 1, 0), row("1", 1, 0)}, Comparison{MissedGroups: 1, ExtraGroups: 1}},
		"repeated keys": {
			rows{row("1", 7, 0), row("1", 100, 0), row("1", 104, 0)}, rows{row("1", 107, 4), row("1", 103, 4)},
			Comparison{MaxError: 0.03, MissedGroups: 1},
		},
	} {
		if got := Compare(columns, c.exact, c.approximate); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestRowsWithoutKeysAreNeverBlamedForThePairing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		var exact, approximate [][]rowset.Value
		for range 1 + random.IntN(30) {
			truth := 100 + 20*random.Float64()
			exact = append(exact, row("", truth, 0)[1:])
			approximate = append(approximate, row("", truth*(0.97+0.06*random.Float64()), 4)[1:])
		}
		random.Shuffle(len(exact), func(i, j int) { exact[i], exact[j] = exact[j], exact[i] })
		if got := Compare(columns[1:], exact, approximate); !got.Meets(0.03) || got.BoundsMissed+got.MissedGroups > 0 || got.MaxError == 0 {
			t.Fatalf("got %+v", got)
		}
	}
}
