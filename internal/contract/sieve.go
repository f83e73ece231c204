package contract

import (
	"fmt"
	"math"
	"math/bits"
)

// HashBits is the part of a hash that a [Sieve] uses. Its lowest bits give the unit, and the rest decide whether a
// row is drawn, which leaves rates in steps of under a hundred-thousandth.
const HashBits = 30

// Sieve is a draw that reads every row, and keeps those whose salted hash is below a limit. It picks the same rows
// wherever they are read from, so several can share one [Pass].
type Sieve struct {
	Request
	Syntax Syntax
	// Base can stand in a FROM clause, and has the table's rows. BriefBase, if set, is how the audit log shows it.
	Base, BriefBase string
	// Alias is what the draw calls Base.
	Alias string
	// Hash is SQL on a row of Base that has HashBits bits.
	Hash  string
	Below int64
	// Buckets is the number of values that a drawn row's unit can have. It is a power of two.
	Buckets int64
}

// Exact is the condition for the rows of its tails, which are read whatever their hash. It is "" if there is none.
func (s Sieve) Exact() (condition string) {
	for _, tail := range s.Tails {
		condition = either(condition, "("+tail.Condition+")")
	}
	return condition
}

// Selection is what a statement takes from a table.
type Selection struct {
	// Filter is SQL on the table's own columns, unqualified. Rows that fail it play no part in the statement. It may be empty.
	Filter string
	// IsWhole is set if every row that passes it does.
	IsWhole bool
	// Rows is about how many pass it.
	Rows float64
}

// Threshold returns the [Sieve.Below] that draws at least a rate, with equally many hashes in each bucket.
func Threshold(rate float64, buckets int64) int64 {
	return max(1, int64(math.Ceil(rate*(1<<HashBits)/float64(buckets)))) * buckets
}

// Rate is the chance of a row that is not read exactly.
func (s Sieve) Rate() float64 { return float64(s.Below) / (1 << HashBits) }

// IsDrawn prints the condition for a drawn row, given its hash.
func (s Sieve) IsDrawn(hash string) string { return s.Syntax.Below(hash, s.Below) }

// Bucket prints the unit of a drawn row, given its hash.
func (s Sieve) Bucket(hash string) string {
	return "CAST(" + s.Syntax.LowBits(hash, bits.Len64(uint64(s.Buckets-1))) + " AS " + s.Syntax.BigInt + ")"
}

// From prints the draw, as read from a relation in which hash is each row's.
func (s Sieve) From(relation, hash string) string {
	unit, where := s.Bucket(hash), s.IsDrawn(hash)
	if exact := s.Exact(); exact != "" {
		unit = fmt.Sprintf("CASE WHEN %s THEN %d ELSE %s END", exact, TailUnit, unit)
		where += " OR " + exact
	}
	return fmt.Sprintf("(SELECT %s FROM %s AS %s WHERE %s)", s.SelectList(s.Syntax.Quote, unit), relation, s.Alias, where)
}

// Draw returns the sieve as a draw that scans its table by itself.
func (s Sieve) Draw(design Design) Draw {
	draw := Draw{Design: design, Source: Source{From: s.From(s.Base, s.Hash)}, Sieve: &s}
	if s.BriefBase != "" {
		draw.Brief = s.From(s.BriefBase, s.Hash)
	}
	return draw
}

// DrawRows answers a request for [SingleRows], given a salted hash of 64 bits of each row's place in base.
func DrawRows(request Request, syntax Syntax, base, briefBase, hash string) Draw {
	s := Sieve{Request: request, Syntax: syntax, Base: base, BriefBase: briefBase, Hash: "(" + syntax.LowBits(hash, HashBits) + ")"}
	s.Alias, s.Buckets = request.Unit+"_all", PoolsFor(request.Units)
	s.Below = Threshold(request.Strata.Share(), s.Buckets)
	return s.Draw(Pooled{Rate: s.Rate(), Pools: s.Buckets})
}

// either prints that one of two conditions holds. The first may be empty.
func either(a, b string) string {
	if a == "" {
		return b
	}
	return a + " OR " + b
}
