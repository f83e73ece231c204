package sqlserver

import (
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const tableSampleClause = "TABLESAMPLE"

var sketches = setOf("approx_count_distinct approx_percentile_cont approx_percentile_disc")

// withApproximations marks what the server approximates in q, which was lowered from tokens as far as it could be.
func withApproximations(q *sqltree.Query, tokens []token) *sqltree.Query {
	q.Walk(func(inner *sqltree.Query) {
		inner.EachSource(func(s *sqltree.Source) {
			if s.Obstacle == tableSampleClause {
				s.Approximations = []string{tableSampleClause}
			}
		})
		for _, root := range inner.Exprs() {
			root.Walk(func(e *sqltree.Expr) {
				if (e.Op == sqltree.Call || e.Op == sqltree.Window) && sketches[e.Name.String()] {
					e.Approximations = []string{e.Name.String()}
				}
			})
		}
	})
	var written []string
	for i, t := range tokens {
		if name := strings.ToLower(t.word); sketches[name] && at(tokens, i+1).word == "(" {
			written = append(written, name)
		} else if t.word == tableSampleClause {
			written = append(written, tableSampleClause)
		}
	}
	q.MarkUnplaced(written)
	return q
}
