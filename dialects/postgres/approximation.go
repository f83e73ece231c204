package postgres

import (
	"regexp"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	tableSampleClause = "TABLESAMPLE"
	hllOperator       = "the # operator of hll"
	// Above zero, the first makes Citus count distinct values with a sketch. The second makes it fetch only the
	// leading groups of each shard for an ORDER BY with a LIMIT.
	citusDistinctSetting = "citus.count_distinct_error_rate"
	citusLimitSetting    = "citus.limit_clause_row_fetch_count"
)

// sketch matches the functions of the extensions that approximate. PostgreSQL has none of its own.
var sketch = regexp.MustCompile(`^(` + strings.Join([]string{
	`hll_\w+`, `tdigest(_\w+)?`, `ddsketch(_\w+)?`, `topn(_(add|union)(_agg)?)?`,
	// datasketches
	`(cpc|theta|aod|kll_float|kll_double|req_float|quantiles_double|frequent_strings)_sketch_\w+`,
	// timescaledb and timescaledb_toolkit
	`approximate_row_count`, `approx_(count|count_distinct|percentile|percentile_array|percentile_rank)`, `hyperloglog`,
	`distinct_count`, `percentile_agg`, `uddsketch`, `count_min_sketch`, `(raw_)?(freq|mcv|topn)_agg`, `(min|max)_frequency`,
}, "|") + `)$`)

// markApproximations marks what the server approximates in q, which was lowered from sql as far as it could be.
func (s settings) markApproximations(q *sqltree.Query, sql string) {
	q.Walk(func(inner *sqltree.Query) {
		if s.citusCutsLimits && inner.Limit != nil && len(inner.OrderBy) > 0 {
			inner.Approximations = append(inner.Approximations, citusLimitSetting)
		}
		for _, root := range inner.Exprs() {
			root.Walk(func(e *sqltree.Expr) {
				if e.Op == sqltree.Call || e.Op == sqltree.Window {
					e.Approximations = s.approximationsOfCall(e.Name.Last(), e.Modifier == "DISTINCT")
				}
			})
		}
	})
	q.MarkUnplaced(s.writtenApproximations(sql))
}

func (s settings) approximationsOfCall(function string, distinct bool) []string {
	switch {
	case sketch.MatchString(function):
		return []string{function}
	case s.citusSketches && function == "count" && distinct:
		return []string{citusDistinctSetting}
	}
	return nil
}

// writtenApproximations finds approximations by their tokens, and so also in SQL that the parser cannot read.
func (s settings) writtenApproximations(sql string) (written []string) {
	all := tokens(sql)
	is := func(i int, kind pg.Token) bool { return i < len(all) && all[i].Token == kind }
	for i, token := range all {
		switch {
		case token.Token == pg.Token_TABLESAMPLE:
			written = append(written, tableSampleClause)
		case token.Token == pg.Token_IDENT && is(i+1, pg.Token_ASCII_40):
			name := strings.ToLower(strings.Trim(sql[token.Start:token.End], `"`))
			written = append(written, s.approximationsOfCall(name, is(i+2, pg.Token_DISTINCT))...)
		}
	}
	return written
}
