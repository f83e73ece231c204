package filesample

import (
	"math/rand/v2"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func TestARoughDrawReadsItsShareFromAFewRowGroupsOfTheWindow(t *testing.T) {
	const groupRows = 10_240
	f := newFolder(t)
	// Each of two files has twenty row groups, and each of those is a day.
	for name, first := range map[string]string{"t/a.parquet": "0", "t/b.parquet": "20"} {
		f.parquet(name, "SELECT DATE '2025-01-01' + CAST("+first+" + i // 10240 AS INT) AS day, i FROM range(204800) r(i)", "ROW_GROUP_SIZE 10240")
	}
	s, err := f.open("t").Begin(t.Context(), func(string) {})
	f.must(err)
	defer func() { f.must(s.Close()) }()
	const sql = "SELECT sum(i) FROM t WHERE day >= DATE '2025-01-11'"
	_, err = s.Parse(t.Context(), sql)
	f.must(err)
	tables, _, err := s.Lookup(t.Context(), []sqltree.Name{{"t"}}, nil)
	f.must(err)
	plan, err := s.Explain(t.Context(), sql, []*contract.Table{&tables[0]})
	f.must(err)
	draw, err := plan.Draw(t.Context(), 0, contract.Request{
		Strata: contract.Uniform(0.05), Stretches: 6, Columns: []string{"day"}, Unit: "u", Rand: rand.New(rand.NewPCG(1, 1)),
	})
	f.must(err)
	result, err := s.Sample(t.Context(), contract.Statement{Draws: []contract.Draw{draw}, Print: func(sources []contract.Source) string {
		return "SELECT count(*), count(DISTINCT day), min(day)::VARCHAR, max(day)::VARCHAR FROM " + sources[0].From
	}})
	f.must(err)
	rows, err := rowset.Collect(result)
	f.must(err)
	if got := rows[0]; got[0].Int != 30*groupRows/20 || got[1].Int != 6 || got[2].Text != "2025-01-11" || got[3].Text != "2025-02-09" {
		t.Errorf("%d rows of %d days, from %s to %s", got[0].Int, got[1].Int, got[2].Text, got[3].Text)
	}
}
