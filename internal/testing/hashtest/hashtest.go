// Package hashtest checks a dialect's [contract.Syntax.Hash].
package hashtest

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	salt = 0x5851f42d4c957f2d
	// places is the number of hashes that are told apart in deciding whether a value is drawn, by bits 10 to 29.
	places = 1 << 20
)

// Check looks at each column of a table. One whose name starts with "no_" must have no hash. In any other, values
// must have the same hash just if they are equal, and share the bits that draw them no more often than by chance.
func Check(t *testing.T, s contract.Session, table string) {
	t.Helper()
	tables, _, err := s.Lookup(t.Context(), []sqltree.Name{{table}}, nil)
	if err != nil || len(tables[0].Columns) == 0 {
		t.Fatal(tables, err)
	}
	for _, column := range tables[0].Columns {
		name := sqltree.DoubleQuote(column.Name)
		hash := s.Syntax().Hash(column, name, salt)
		if (hash == "") != strings.HasPrefix(column.Name, "no_") {
			t.Errorf("%s has the hash %q", column.Name, hash)
		}
		if hash == "" {
			continue
		}
		result, err := s.Query(t.Context(), fmt.Sprintf(`SELECT count(DISTINCT k), count(*), count(DISTINCT h), count(DISTINCT (h >> 10) & %d)
			FROM (SELECT DISTINCT %s AS k, %s AS h FROM %s) AS pairs`, places-1, name, hash, table))
		if err != nil {
			t.Fatal(err)
		}
		rows, err := rowset.Collect(result)
		if err != nil {
			t.Fatal(err)
		}
		keys, pairs, hashes, taken := rows[0][0].Int, rows[0][1].Int, rows[0][2].Int, rows[0][3].Int
		byChance := float64(keys) + places*math.Expm1(-float64(keys)/places)
		if pairs != keys || hashes != keys || float64(keys-taken) > byChance+6*math.Sqrt(byChance) {
			t.Errorf("%s: %d keys have %d hashes, in %d pairs and %d places", column.Name, keys, hashes, pairs, taken)
		}
	}
}
