package engine

import (
	"fmt"
	"math"
	"regexp"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// The types whose equal values DuckDB hashes alike. Its hash ignores collations, and the type of text in a
// table that has any is marked, so that is not among them.
var (
	// wordTypes have at most 64 bits, and DuckDB's hash of them is one to one.
	wordTypes   = regexp.MustCompile(`^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|DATE|DOUBLE|DECIMAL\((\d|1[0-8]),\d+\))$`)
	wideDecimal = regexp.MustCompile(`^DECIMAL\(\d+,\d+\)$`)
)

// hash salts DuckDB's own, which has no seed. Where that is equal for related values, it adds a second
// hash that tells them apart, or they would be drawn together under every salt.
func hash(column contract.Column, expr string, salt int64) string {
	salted := mixed("hash("+expr+")", fmt.Sprintf("CAST(%d AS UBIGINT)", salt))
	switch typ := column.Type; {
	case wordTypes.MatchString(typ):
		return salted
	case typ == "HUGEINT", typ == "UHUGEINT":
		// The hashes of the two halves are XORed, so halves can be swapped, and equal ones cancel.
		return mixed(salted, fmt.Sprintf("hash(%s & CAST(%d AS %s))", expr, uint64(math.MaxUint64), typ))
	case typ == "UUID":
		return hash(contract.Column{Type: "UHUGEINT"}, "CAST("+expr+" AS UHUGEINT)", salt)
	case typ == "VARCHAR":
		// Text is multiplied in by words of eight bytes, so differences near the ends of two words can cancel.
		// Four bytes further on, they are near the starts.
		return mixed(salted, "hash('four' || "+expr+")")
	case wideDecimal.MatchString(typ):
		// It is hashed as a HUGEINT is, but a cast to that would round it, and is slower.
		return hash(contract.Column{Type: "VARCHAR"}, "CAST("+expr+" AS VARCHAR)", salt)
	}
	return ""
}

// mixed hashes two hashes. DuckDB's hash of several values would only exchange the buckets of the first.
func mixed(a, b string) string { return "hash(xor(" + a + ", " + b + "))" }

func below(expr string, limit int64) string { return fmt.Sprintf("%s < %d", expr, limit) }

// oneOf is a subquery, which is hashed. Under an OR, DuckDB would compare every row with each item of a list.
func oneOf(column contract.Column, expr, literals string) string {
	return fmt.Sprintf("%s IN (SELECT CAST(unnest([%s]) AS %s))", expr, literals, column.Type)
}
