package engine

import "testing"

func TestAggregationsAreReadFromPlans(t *testing.T) {
	s, _ := planned(t, "CREATE TABLE t AS SELECT i % 5 AS few, 'p' || i % 30000 AS many, DATE '2020-01-01' + (i // 100)::INT AS day, i AS x FROM range(200000) r(i)")
	for sql, want := range map[string]aggregation{
		"SELECT sum(x) FROM t":                                      {},
		"SELECT few, sum(x) FROM t GROUP BY 1":                      {grouping: groupedCost},
		"SELECT many, sum(x) FROM t GROUP BY 1":                     {grouping: groupedCost + crowdedCost},
		"SELECT date_trunc('week', day), sum(x) FROM t GROUP BY 1":  {grouping: groupedCost + computedCost},
		"SELECT median(x), quantile_cont(x, 0.9), stddev(x) FROM t": {spread: 2*percentileCost + varianceCost, percentiles: 2},
	} {
		p, err := s.Explain(t.Context(), sql, nil)
		if err != nil {
			t.Fatal(err)
		}
		if want.rows = 200000; len(p.(*Plan).aggregations) != 1 || p.(*Plan).aggregations[0] != want {
			t.Errorf("%s: %+v, want %+v", sql, p.(*Plan).aggregations, want)
		}
	}
}
