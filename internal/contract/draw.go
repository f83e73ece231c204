package contract

import (
	"cmp"
	"math/rand/v2"
	"strings"
)

// Method is a way to draw a sample.
type Method uint8

// The methods.
const (
	// Blocks draws blocks in the engine's best way, with the table's exact size if it has one.
	Blocks Method = iota
	// IndependentBlocks draws each block independently, and gives no size.
	IndependentBlocks
	// SingleRows draws each row independently, and pools the rows into units at random.
	SingleRows
	// Keys draws the values of a column. Any engine with a [Syntax.Hash] does that alike, so no [Plan] is asked.
	Keys
)

// Request asks for a sample of a table.
type Request struct {
	Method Method
	// Strata has the share to draw. At 1 the draw is the whole table, with its units. There is only one
	// stratum, unless the method is Blocks and the table has [Scan.FixedCount].
	Strata Strata
	// Units is about the most units that a draw which pools its blocks should have in each stratum.
	Units int64
	// Tails are the rows to read exactly, beside the sample and not in it.
	Tails []Tail
	// ByPosition is set if the estimate gains much from knowing the size of each stretch of the table.
	ByPosition bool
	// Columns are the table's columns that the draw must have. There may be none.
	Columns []string
	// Unit is the name of one more column that it must have: the row's sampling unit, a 64-bit integer that
	// is never NULL. It needs no quotes, and is unique enough to start any other name that the draw needs.
	Unit string
	// Rand gives the seed or the salt. Sieves share a pass well only if theirs are equal.
	Rand *rand.Rand
	// IsQuote is set if the draw will be priced and never run, so that its [Draw.Outline] can stand for it.
	IsQuote bool
	// Selection is what the statement takes from the table, for a draw that may share a [Pass].
	Selection Selection
	// SelfCounting is set if the statement counts every drawn row by its unit anyway. A [Counted] draw
	// then needs no [Source.Sizes].
	SelfCounting bool
	// Thinned is set if so few of the rows are kept that they join quickly in any order.
	Thinned bool
	// Stretches is set only for a rough draw, which sizes a later one and bounds nothing. Where [Scan.ScansAll] is set,
	// it may then be so many stretches of the table, which are not chosen by chance.
	Stretches int
}

// SelectList prints the columns that a draw must have, given the expression for its unit.
func (r Request) SelectList(quote func(string) string, unit string) string {
	list := ""
	for _, column := range r.Columns {
		list += quote(column) + ", "
	}
	return list + unit + " AS " + r.Unit
}

// Parts splits a table's rows by some tails. It prints the condition for those that are left to the
// sample, which is "true" if there is no tail, and one for each tail less the rows of those before it.
func Parts(tails []Tail) (sampled string, exact []string) {
	sampled = "true"
	var before []string
	for _, tail := range tails {
		condition := "(" + tail.Condition + ")"
		exact, before = append(exact, condition+" AND "+sampled), append(before, condition)
		sampled = "(" + strings.Join(before, " OR ") + ") IS NOT TRUE"
	}
	return sampled, exact
}

// Draw is a sample of a table: the SQL that reads it, and the design by which its rows are chosen.
type Draw struct {
	Design Design
	Source Source
	// Brief, if set, is Source.From as the audit log shows it, with a seed in place of a long list of blocks.
	Brief string
	// BriefStored is the same for the query of Source.Stored.
	BriefStored string
	// Outline, if set, is Source.From with a short stand-in for such a list, which the engine prices alike.
	Outline string
	// TailCost adds up the [Tail.Cost] of its tails.
	TailCost float64
	// Cost, if set, is that of reading it, where that does not follow from its rate.
	Cost float64
	// Sieve is set if the draw is one.
	Sieve *Sieve
}

// Under returns the draw as read through some SQL around it.
func (d Draw) Under(wrap func(from string) string) Draw {
	for _, from := range []*string{&d.Source.From, &d.Brief, &d.Outline} {
		if *from != "" {
			*from = wrap(*from)
		}
	}
	return d
}

// Source is the SQL through which a statement reads a draw.
type Source struct {
	// From can stand in a FROM clause, before an alias. The statement reads it once.
	From string
	// Stored, if set, is a materialised CTE that the statement must start with.
	Stored *Stored
	// Sizes, if set, is a relation with every drawn row, which the statement counts by unit.
	Sizes string
	// UnitAggregate, if set, is an aggregate such as max, through which the statement selects the unit
	// that it groups by.
	UnitAggregate string
}

// Stored is a draw that the engine keeps while a statement runs.
type Stored struct {
	Name, Query string
	// Unit is the name of its column of units.
	Unit string
	// Joins is the number of joins in the statement, by which a dialect decides how to keep it.
	Joins int
	// AsTable is Source.From for when it is kept as a table of that name.
	AsTable string
}

// Statement is SQL that reads draws. It is printed last of all, so that a dialect can still choose the
// source of each draw, and never has to edit text.
type Statement struct {
	Draws []Draw
	// Rows is about how many rows it returns, or 0 if that is not known.
	Rows float64
	// Matching is about how many rows the exact query aggregates, or 0 if that is not known.
	Matching float64
	// Rereads is set if it stores the matching rows, and reads them again.
	Rereads bool
	// Print writes the SQL around one source for each draw.
	Print func(sources []Source) string
}

// Plain is a statement that reads no draw.
func Plain(sql string) Statement { return Statement{Print: func([]Source) string { return sql }} }

// SQL prints the statement with each draw's own source.
func (s Statement) SQL() string { return s.Print(s.Sources()) }

// Brief prints the statement as the audit log shows it.
func (s Statement) Brief() string {
	sources := s.Sources()
	for i, draw := range s.Draws {
		if draw.Brief != "" {
			sources[i].From = draw.Brief
		}
		if draw.BriefStored != "" {
			sources[i].Stored = new(*draw.Source.Stored)
			sources[i].Stored.Query = draw.BriefStored
		}
	}
	return s.Print(sources)
}

// Outline prints the statement for the engine to price, and never to run.
func (s Statement) Outline() string {
	sources := s.Sources()
	for i, draw := range s.Draws {
		sources[i].From = cmp.Or(draw.Outline, sources[i].From)
	}
	return s.Print(sources)
}

// Sources returns each draw's own source.
func (s Statement) Sources() []Source {
	sources := make([]Source, len(s.Draws))
	for i, draw := range s.Draws {
		sources[i] = draw.Source
	}
	return sources
}
