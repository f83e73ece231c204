package contract

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Sharer lets the statements of several queries share one scan of a table.
type Sharer interface {
	// PassCost is that of scanning the table, in the units of [Plan.Cost]. With several statements, it includes
	// keeping the rows for them.
	PassCost(ctx context.Context, pass Pass) (float64, error)
	// Scale is what [Plan.SampleCost] multiplies a statement's cost by, where a pilot has shown the exact query's to be
	// other than [Plan.Cost]. The costs of passes are never scaled.
	Scale(statement Statement) float64
	// Party is equal for the statements that may gain by one pass.
	Party(statement Statement) string
	// Share makes the pass.
	Share(ctx context.Context, pass Pass) (Shared, error)
}

// Shared is what a [Pass] gave.
type Shared struct {
	// Parts has the result of each of its statements.
	Parts []Part
	// FoundTails is set if [Finder.Outliers] can now answer for columns that it left unchecked.
	FoundTails bool
}

// PassName is the relation that holds a pass's rows.
const PassName = sqltree.Prefix + "pass"

// Pass is one scan for some statements, whose first draws are sieves of one base. It keeps the union of their draws,
// with each row's hashes. Each statement then applies its own condition, and so gets the very rows that it would
// get from the table.
type Pass struct{ Statements []Statement }

// Base is that of a statement's first sieve, or "" if it cannot share a pass.
func (s Statement) Base() string {
	if len(s.Draws) == 0 || s.Draws[0].Sieve == nil {
		return ""
	}
	return s.Draws[0].Sieve.Base
}

// Sieves lists the draws that the pass serves.
func (p Pass) Sieves() (all []*Sieve) {
	for _, statement := range p.Statements {
		for _, draw := range statement.Draws {
			if draw.Sieve != nil && draw.Sieve.Base == statement.Base() {
				all = append(all, draw.Sieve)
			}
		}
	}
	return all
}

// distinct lists some texts of each sieve, once each and in order.
func (p Pass) distinct(texts func(*Sieve) []string) (all []string) {
	for _, s := range p.Sieves() {
		for _, text := range texts(s) {
			all = adding(all, text)
		}
	}
	return all
}

// Columns are those of the table that it keeps.
func (p Pass) Columns() []string { return p.distinct(func(s *Sieve) []string { return s.Columns }) }

// Hashes are those that it computes.
func (p Pass) Hashes() []string {
	return p.distinct(func(s *Sieve) []string { return []string{s.Hash} })
}

// Filters are those of its sieves. One that is empty lets every row pass.
func (p Pass) Filters() []string {
	return p.distinct(func(s *Sieve) []string { return []string{s.Selection.Filter} })
}

// Kept is about how many of a table's rows it keeps. Under one hash, a smaller draw lies within a larger one.
func (p Pass) Kept(tableRows float64) (kept float64) {
	for _, hash := range p.Hashes() {
		var sum, ofAll float64
		widest := p.widest(hash)
		for _, s := range slices.Backward(widest) {
			sum += (s.Rate() - ofAll) * s.Selection.Rows
			if s.Selection.Filter == "" {
				ofAll = s.Rate()
			}
		}
		kept += min(sum, widest[0].Rate()*tableRows)
	}
	return min(kept, tableRows)
}

// widest returns the sieves under a hash that no other one covers, with the largest rate first.
func (p Pass) widest(hash string) (widest []*Sieve) {
	all := p.Sieves()
	slices.SortStableFunc(all, func(a, b *Sieve) int {
		return cmp.Or(cmp.Compare(b.Below, a.Below), cmp.Compare(len(a.Selection.Filter), len(b.Selection.Filter)))
	})
	for _, s := range all {
		covers := func(other *Sieve) bool {
			return other.Selection.Filter == "" || other.Selection.Filter == s.Selection.Filter
		}
		if s.Hash == hash && !slices.ContainsFunc(widest, covers) {
			widest = append(widest, s)
		}
	}
	return widest
}

// both prints that two conditions hold. The second may be empty.
func both(a, b string) string {
	if b == "" {
		return "(" + a + ")"
	}
	return "((" + a + ") AND (" + b + "))"
}

// drawn is true for every row that a statement draws. It tests each hash first, since that rules out most rows.
func (p Pass) drawn() (union string) {
	for _, hash := range p.Hashes() {
		widest := p.widest(hash)
		within := widest[0].Selection.Filter
		for _, s := range widest[1:] {
			within = either(within, both(s.IsDrawn(hash), s.Selection.Filter))
		}
		union = either(union, both(widest[0].IsDrawn(hash), within))
	}
	return union
}

// exact has conditions for the rows that are read exactly. Each is on one column and under one filter, so that an engine
// can skip to its rows.
func (p Pass) exact() (conditions []string) {
	type kind struct{ column, filter string }
	var kinds []kind
	tails := map[kind][]string{}
	unfilteredFirst := func(a, b *Sieve) int { return cmp.Compare(len(a.Selection.Filter), len(b.Selection.Filter)) }
	for _, s := range slices.SortedStableFunc(slices.Values(p.Sieves()), unfilteredFirst) {
		for _, tail := range s.Tails {
			own, condition := kind{tail.Column, s.Selection.Filter}, "("+tail.Condition+")"
			if slices.Contains(tails[kind{column: tail.Column}], condition) {
				continue
			}
			if tails[own] == nil {
				kinds = append(kinds, own)
			}
			tails[own] = adding(tails[own], condition)
		}
	}
	for _, k := range kinds {
		conditions = append(conditions, both(strings.Join(tails[k], " OR "), k.filter))
	}
	return conditions
}

// adding appends a text that a list does not have yet.
func adding(list []string, text string) []string {
	if slices.Contains(list, text) {
		return list
	}
	return append(list, text)
}

// Scan returns the statement that reads the pass's rows in one scan. items and conditions are more that it selects and keeps.
func (p Pass) Scan(items, conditions []string) Statement {
	return p.reading(items, strings.Join(slices.Concat([]string{p.drawn()}, p.exact(), conditions), " OR "))
}

// ScanBesideTails returns one that reads the tails apart from the scan, for an engine that can skip to them.
func (p Pass) ScanBesideTails() Statement {
	var tails []Tail
	for _, condition := range p.exact() {
		tails = append(tails, Tail{Condition: condition})
	}
	drawn := p.drawn()
	_, conditions := Parts(tails)
	for i := range conditions {
		conditions[i] += " AND (" + drawn + ") IS NOT TRUE"
	}
	return p.reading(nil, append([]string{drawn}, conditions...)...)
}

// reading selects the pass's columns and some items from the rows that meet each of some conditions in turn.
func (p Pass) reading(items []string, conditions ...string) Statement {
	first := p.Sieves()[0]
	var list []string
	for _, column := range p.Columns() {
		list = append(list, first.Syntax.Quote(column))
	}
	for i, hash := range p.Hashes() {
		list = append(list, hash+" AS "+HashName(i))
	}
	head := "SELECT " + strings.Join(append(list, items...), ", ") + " FROM "
	return Statement{
		Draws: []Draw{{Design: Independent{Rate: 1}, Source: Source{From: first.Base}, Brief: first.BriefBase}},
		Print: func(sources []Source) string {
			var selects []string
			for _, condition := range conditions {
				selects = append(selects, head+sources[0].From+" AS "+PassName+"_all WHERE "+condition)
			}
			return strings.Join(selects, " UNION ALL ")
		},
	}
}

// HashName is the column in which a pass keeps one of its hashes.
func HashName(i int) string { return sqltree.Numbered("h", i) }

// Reading returns one of the statements, as it reads the pass's rows in place of the table.
func (p Pass) Reading(statement int) Statement {
	s, hashes := p.Statements[statement], p.Hashes()
	base := s.Base()
	s.Draws = slices.Clone(s.Draws)
	for i := range s.Draws {
		if draw := &s.Draws[i]; draw.Sieve != nil && draw.Sieve.Base == base {
			draw.Source.From = draw.Sieve.From(PassName, HashName(slices.Index(hashes, draw.Sieve.Hash)))
			draw.Brief = ""
		}
	}
	return s
}
