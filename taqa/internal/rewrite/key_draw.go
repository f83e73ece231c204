package rewrite

import (
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// KeyRequest asks for a sample by key.
type KeyRequest struct {
	sound.Key
	Rate float64
	Salt int64
	// Exact has literals for the values whose rows are read exactly, as those of NULL always are.
	Exact []string
	// Selections has what the query takes from each of its tables, by number.
	Selections map[int]contract.Selection
	// From, if set, gives what to read in place of each table that the key uses.
	From func(table int, request contract.Request) (contract.Source, error)
}

// KeyStatement returns the statement that draws a sample by key. contenders is as for [Shape.Statements].
func (s *Shape) KeyStatement(request KeyRequest, contenders int) (statement contract.Statement, err error) {
	syntax := s.Aggregation.Binding.Syntax
	var tables []*sound.Table
	for _, use := range request.Uses {
		tables = append(tables, s.Tables[use.Table])
	}
	var draws []contract.Draw
	for i, use := range request.Uses {
		wanted, source := s.Request(tables, i), contract.Source{From: tables[i].Name.SQL(syntax.Quote)}
		if request.From != nil {
			inner := wanted
			inner.Unit += "_block"
			if source, err = request.From(use.Table, inner); err != nil {
				return statement, err
			}
		}
		wanted.Selection = request.Selections[use.Table]
		draw := request.draw(contract.Sieve{Request: wanted, Syntax: syntax, Base: source.From, Alias: sqltree.Numbered("k", i)}, use.Column)
		draw.Source.Stored = source.Stored
		draws = append(draws, draw)
	}
	p := printer{Aggregation: s.Aggregation, tables: tables, marked: []bool{true}, key: &request.Key, shared: sharedLevels(tables, draws)}
	return p.statement(draws, contenders), nil
}

// draw completes a sieve on a column's values.
func (r KeyRequest) draw(sieve contract.Sieve, key contract.Column) contract.Draw {
	syntax := sieve.Syntax
	column := syntax.Quote(key.Name)
	sieve.Hash = "(" + syntax.LowBits(syntax.Hash(key, column, r.Salt), contract.HashBits) + ")"
	sieve.Buckets = contract.KeyUnits * contract.Marks
	sieve.Below = contract.Threshold(r.Rate, sieve.Buckets)
	reading := func(values string) contract.Sieve {
		sieve.Tails = []contract.Tail{{Column: key.Name, Condition: column + " IS NULL"}}
		if len(r.Exact) > 0 {
			sieve.Tails = append(sieve.Tails, contract.Tail{Column: key.Name, Condition: syntax.OneOf(key, column, values)})
		}
		return sieve
	}
	full, brief := reading(strings.Join(r.Exact, ", ")), reading(fmt.Sprintf("/* %d values */", len(r.Exact)))
	design := contract.Keyed{Rate: sieve.Rate(), Column: key.Name}
	if r.Scanned != nil {
		return contract.Draw{Design: design, Source: contract.Source{From: keepingUndrawn(full)}, Brief: keepingUndrawn(brief)}
	}
	draw := full.Draw(design)
	draw.Brief = brief.From(brief.Base, brief.Hash)
	return draw
}

// keepingUndrawn prints a sieve that drops no row, but gives those that it does not draw a unit of their own.
func keepingUndrawn(s contract.Sieve) string {
	unit := fmt.Sprintf("CASE WHEN %s THEN %d WHEN %s THEN %s ELSE %d END", s.Exact(), contract.TailUnit, s.IsDrawn(s.Hash), s.Bucket(s.Hash), contract.UndrawnUnit)
	return fmt.Sprintf("(SELECT %s FROM %s AS %s)", s.SelectList(s.Syntax.Quote, unit), s.Base, s.Alias)
}

// KeyCensus returns a statement on a sample of a table's blocks. Its first row has NULL, and then the number
// of a column's values, of those seen in one block and in two, and of those seen in one row and in two. Each
// further row has a value with at least the share heavy of the rows, or the share spread if it is in several blocks.
func (s *Shape) KeyCensus(use sound.KeyUse, draw contract.Draw, unit string, heavy, spread float64) contract.Statement {
	syntax, counts := s.Aggregation.Binding.Syntax, sqltree.Prefix+"counts"
	var counted []string
	for _, condition := range []string{"n > 0", "b = 1", "b = 2", "n = 1", "n = 2"} {
		counted = append(counted, s.printer().totalOver(sound.Total{}, "CASE WHEN "+condition+" THEN 1 END"))
	}
	return contract.Statement{Draws: []contract.Draw{draw}, Print: func(sources []contract.Source) string {
		var ctes []string
		if stored := sources[0].Stored; stored != nil {
			ctes = append(ctes, syntax.CTE(stored.Name, sqltree.Stored, stored.Query))
		}
		byValue := fmt.Sprintf("SELECT %[1]s, COUNT(*), COUNT(DISTINCT %[2]s) FROM %[3]s AS %[4]s_of WHERE %[1]s IS NOT NULL GROUP BY 1",
			syntax.Quote(use.Column.Name), unit, sources[0].From, counts)
		ctes = append(ctes, syntax.CTE(counts+" (k, n, b)", sqltree.Stored, byValue))
		return sqltree.With(ctes, false) + fmt.Sprintf("SELECT NULL, %[1]s FROM %[2]s UNION ALL SELECT k, NULL, NULL, NULL, NULL, NULL FROM %[2]s "+
			"WHERE n >= CASE WHEN b > 3 THEN %[3]g ELSE %[4]g END * (SELECT SUM(n) FROM %[2]s)", strings.Join(counted, ", "), counts, spread, heavy)
	}}
}

// KeysOf returns the SQL that lists up to so many of a column's values among the rows of some tails.
func (s *Shape) KeysOf(use sound.KeyUse, tails []contract.Tail, most int) string {
	syntax := s.Aggregation.Binding.Syntax
	var selects []string
	for _, tail := range tails {
		selects = append(selects, fmt.Sprintf("SELECT %s AS k FROM %s WHERE %s", syntax.Quote(use.Column.Name), s.Tables[use.Table].Name.SQL(syntax.Quote), tail.Condition))
	}
	return syntax.Limit(fmt.Sprintf("SELECT DISTINCT k FROM (%s) AS %s", strings.Join(selects, " UNION ALL "), sqltree.Numbered("k", 0)), most)
}

// KeyProbe returns SQL that reads nothing, and fails unless the engine can compare a column with some literals.
func (s *Shape) KeyProbe(use sound.KeyUse, literals []string) string {
	syntax := s.Aggregation.Binding.Syntax
	compares := syntax.OneOf(use.Column, syntax.Quote(use.Column.Name), strings.Join(literals, ", "))
	return syntax.Limit("SELECT 1 FROM "+s.Tables[use.Table].Name.SQL(syntax.Quote)+" WHERE "+compares, 0)
}
