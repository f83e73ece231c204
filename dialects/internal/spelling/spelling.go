// Package spelling has what several engines spell alike.
package spelling

import (
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// LikePostgres completes a syntax with the spellings that DuckDB has from PostgreSQL.
func LikePostgres(s contract.Syntax) contract.Syntax {
	s.Hints = map[sqltree.Storage]string{sqltree.Stored: "MATERIALIZED", sqltree.Inlined: "NOT MATERIALIZED"}
	s.LowBits = func(expr string, bits int) string { return fmt.Sprintf("%s & %d", expr, int64(1)<<bits-1) }
	s.HighBits = func(expr string, bits int) string { return fmt.Sprintf("%s >> %d", expr, bits) }
	s.BitSet = func(position string) string {
		return "bit_or(CAST(1 AS " + s.BigInt + ") << CAST(" + position + " AS int))"
	}
	s.Spaced = func(expr string) string { return "string_agg(CAST(" + expr + " AS varchar), ' ')" }
	s.Limit = func(query string, rows int) string { return fmt.Sprintf("%s LIMIT %d", query, rows) }
	s.Random = "random()"
	s.Infinity = "CAST('Infinity' AS " + s.Double + ")"
	return s
}
