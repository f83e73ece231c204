package conformance

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa"
)

func within(column string, units float64) taqa.Options {
	return taqa.Options{Columns: []taqa.ColumnSpec{{Name: column, Within: units}}}
}

var nearTies = taqa.Options{NearTies: true}

const (
	meanNearZero = "SELECT quarter, AVG(even - 100) AS a FROM facts GROUP BY quarter"
	closeCut     = "SELECT quarter, SUM(even * (100 + quarter)) AS s FROM facts GROUP BY quarter ORDER BY s DESC LIMIT 2"
	twoHalves    = "SELECT quarter AS q, AVG(even - 100) AS a FROM facts WHERE quarter < 2 GROUP BY quarter " +
		"UNION ALL SELECT quarter, AVG(100 - even) FROM facts WHERE quarter >= 2 GROUP BY quarter"
)

// specCases are on the tables of [hardData].
var specCases = []calibrationCase{
	{name: "within, near zero", easy: true, sql: meanNearZero, options: within("a", 2)},
	{name: "within, lumpy and near the spec", sql: "SELECT AVG(lumpy - 0.5) AS a, COUNT(*) AS n FROM facts", options: within("a", 0.025)},
	{name: "within, a skewed value about zero", sql: "SELECT AVG(lognormal - 7.4) AS a FROM facts", options: within("a", 1)},
	{name: "within, a median near zero", only: "postgres", easy: true, options: within("m", 3),
		sql: "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY even - 100) AS m FROM facts"},
	{name: "within, a union", only: "postgres", easy: true, cheap: true, sql: twoHalves, options: within("a", 2)},
	{name: "within, a change", only: "postgres", easy: true, cheap: true, options: within("d", 6),
		sql: "SELECT (SELECT AVG(even) FROM facts WHERE quarter < 2) - (SELECT AVG(even) FROM facts WHERE quarter >= 2) AS d"},
	{name: "a column's tighter error", only: "postgres", sql: "SELECT SUM(1 + lumpy) AS s, SUM(lumpy) AS t FROM facts",
		options: taqa.Options{Error: 0.3, Columns: []taqa.ColumnSpec{{Name: "s", Error: 0.015}}}},
	{name: "near_ties, a close cut", easy: true, cheap: true, sql: closeCut, options: taqa.Options{Error: 0.1, NearTies: true}},
	{name: "near_ties, a gap just over the error", options: nearTies, cheap: true,
		sql: "SELECT quarter, SUM(lumpy * CASE WHEN quarter = 0 THEN 1.055 ELSE 1 END) AS s FROM facts GROUP BY quarter ORDER BY s DESC LIMIT 1"},
	{name: "near_ties, a noisy row that truly leads", only: "postgres", cheap: true, options: nearTies,
		sql: "SELECT id % 2 AS g, SUM(CASE WHEN id % 2 = 0 THEN 1 WHEN id % 800 < 400 THEN 7.06 ELSE -4.94 END) AS s FROM facts GROUP BY 1 ORDER BY s DESC LIMIT 1"},
	{name: "near_ties, ascending through zero", only: "postgres", easy: true, cheap: true,
		sql:     "SELECT quarter, AVG(even - 100.5 + 0.3 * quarter) AS a FROM facts GROUP BY quarter ORDER BY a, quarter LIMIT 2",
		options: taqa.Options{NearTies: true, AllGroups: true, Columns: within("a", 4).Columns}},
	{name: "near_ties, an unseen group leads", only: "postgres", cheap: true, options: nearTies,
		sql: "SELECT CASE WHEN id = 77 THEN 9 ELSE quarter END AS g, AVG(even) / AVG(CASE WHEN id = 77 THEN 0.1 ELSE 1 END) AS a FROM facts GROUP BY 1 ORDER BY a DESC LIMIT 2"},
	{name: "near_ties, above a union", only: "postgres", easy: true, cheap: true, sql: twoHalves + " ORDER BY a DESC LIMIT 2",
		options: taqa.Options{NearTies: true, AllGroups: true, Columns: within("a", 8).Columns}},
}

// testSpecs shows what is decided, and advised, for errors by column and for near ties.
func testSpecs(t *testing.T, e engine, w dialects.Warehouse) {
	cheap := tamper.Warehouse{Warehouse: w, SkipExact: true, Cost: slices.Min[[]float64]}
	ask := func(sql string, options taqa.Options) answer {
		options.MinShare = e.minShare
		return run(t, cheap, sql, options)
	}
	// A plan may fail about one time in twenty.
	sampled := func(sql string, options taqa.Options) (a answer) {
		for range 6 {
			if a = ask(sql, options); a.Mode == taqa.Approximate {
				return a
			}
		}
		t.Fatalf("%s: %s", sql, a)
		return a
	}
	for _, sql := range []string{meanNearZero, twoHalves} {
		var advised []string
		for try := 0; try < 6 && advised == nil; try++ {
			advised = regexp.MustCompile(`columns: \{a: \{within: ([\d.]+)\}\}`).FindStringSubmatch(ask(sql, taqa.Options{Error: 0.05}).Detail)
		}
		if advised == nil {
			t.Fatalf("%s: no absolute error is advised: %s", sql, ask(sql, taqa.Options{Error: 0.05}))
		}
		units, _ := strconv.ParseFloat(advised[1], 64)
		got := sampled(sql, within("A", units)).ColumnErrors
		if len(got) != 1 || got[0].Name != "a" || got[0].Achieved <= 0 || got[0].Achieved > units || units > 5 {
			t.Errorf("%s: within %v gave %+v", sql, units, got)
		}
	}
	if a := ask("SELECT AVG(even) AS a, COUNT(*) AS n FROM facts", within("a", 5)); a.Reason != taqa.Requested || !strings.Contains(a.Detail, "column n has no error") {
		t.Errorf("a column with no error: %s", a)
	}
	for name, want := range map[string]string{"b": `no column "b"`, "quarter": "is a group key", "a_lower": "no column"} {
		if _, err := try(w, meanNearZero, within(name, 1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("columns: %s: got %v, want %q", name, err, want)
		}
	}
	const tied = "SELECT quarter, SUM(even) AS s, COUNT(*) AS n FROM facts GROUP BY quarter "
	loose := taqa.Options{Error: 0.1, NearTies: true}
	if cut := sampled(tied+"ORDER BY 2 DESC, quarter LIMIT 2 -- limit 2", loose).Cut; cut == nil || cut.Column != "s" || !strings.Contains(cut.Wider, "LIMIT 100000 -- limit 2") {
		t.Errorf("got %+v", cut)
	}
	for _, sql := range []string{
		tied + "ORDER BY s DESC LIMIT 2 OFFSET 1", tied + "ORDER BY s DESC, n DESC LIMIT 2", tied + "ORDER BY SUM(even + 1) DESC LIMIT 2",
		"SELECT * FROM (" + tied + "ORDER BY s DESC LIMIT 2) AS top ORDER BY quarter",
	} {
		if a := ask(sql, loose); a.Cut != nil {
			t.Errorf("%s: near ties were allowed", sql)
		}
	}
}
