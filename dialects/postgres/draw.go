package postgres

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func (p *plan) Draw(_ context.Context, table int, request contract.Request) (contract.Draw, error) {
	t := p.tables[table]
	if request.Method == contract.Blocks && t.FixedCount && t.Blocks > 0 {
		return t.chosenPages(request), nil
	}
	if request.Method == contract.SingleRows && p.session.hasSieves() {
		// A ctid is unique only within its leaf.
		hash := fmt.Sprintf("hashtidextended(ctid, tableoid::int8 # %d)", request.Rand.Int64())
		return contract.DrawRows(request, p.session.Syntax(), t.name.SQL(sqltree.DoubleQuote), "", hash), nil
	}
	return t.tableSample(request), nil
}

// tableSample is unseeded, because with REPEATABLE all partitions and shards pick the same pages.
// Shards on different workers may share an OID, which merges two units and can only widen the bounds.
func (t scanned) tableSample(request contract.Request) contract.Draw {
	rate := request.Strata.Share()
	draw := contract.Draw{Design: contract.Independent{Rate: rate}}
	// An OID has 32 bits, so its highest is dropped to keep the unit from being negative.
	method, unit := "SYSTEM", "((tableoid::int8 & 2147483647) << 32 | (ctid::text::point)[0]::int8)"
	if request.Method == contract.SingleRows {
		pools := contract.PoolsFor(request.Units)
		method, unit = "BERNOULLI", fmt.Sprintf("((hashtid(ctid) # tableoid::int8) & %d)", pools-1)
		draw.Design = contract.Pooled{Rate: rate, Pools: pools}
	}
	tails := slices.Clone(request.Tails)
	for i, tail := range tails {
		var oids []string
		for _, name := range tail.Leaves {
			oids = append(oids, literal(name.SQL(sqltree.DoubleQuote))+"::regclass")
		}
		if oids != nil {
			tails[i].Condition = "tableoid IN (" + fullList(oids) + ") AND (" + tail.Condition + ")"
		}
	}
	sample := fmt.Sprintf("SELECT %s FROM %s TABLESAMPLE %s (%s)", request.SelectList(sqltree.DoubleQuote, unit),
		t.name.SQL(sqltree.DoubleQuote), method, strconv.FormatFloat(100*rate, 'f', -1, 64))
	if sampled, _ := contract.Parts(tails); len(tails) > 0 {
		sample += " WHERE " + sampled
	}
	draw.Source.From, draw.Brief = t.beside([]string{sample}, []string{sample}, request)
	return draw
}

// beside adds the reads of a request's tails to those of a sample, in full and as the audit log shows them.
func (t scanned) beside(sample, brief []string, request contract.Request) (from, briefly string) {
	var reads, briefReads []string
	read := func(relation string, tails []contract.Tail) {
		_, exact := contract.Parts(tails)
		for i, condition := range exact {
			list := request.SelectList(sqltree.DoubleQuote, fmt.Sprintf("CAST(%d AS bigint)", contract.TailUnit))
			whole := "SELECT " + list + " FROM " + relation + " WHERE " + condition
			short := whole
			if places := tails[i].Places; places != nil {
				whole += ` AND ctid = ANY('{"` + strings.Join(places, `","`) + `"}'::tid[])`
				short += fmt.Sprintf(" AND ctid = ANY(/* %d that a scan found */)", len(places))
			}
			reads, briefReads = append(reads, whole), append(briefReads, short)
		}
	}
	if slices.ContainsFunc(request.Tails, func(tail contract.Tail) bool { return tail.Leaves != nil }) {
		for _, l := range t.leaves {
			read("ONLY "+l.name.SQL(sqltree.DoubleQuote), l.tails(request.Tails))
		}
	} else {
		read(t.name.SQL(sqltree.DoubleQuote), request.Tails)
	}
	union := func(selects ...[]string) string {
		return "(" + strings.Join(slices.Concat(selects...), " UNION ALL ") + ")"
	}
	return union(sample, reads), union(abridged(brief, briefItems), abridged(briefReads, 3*briefItems))
}

func abridged(selects []string, most int) []string {
	if len(selects) <= most {
		return selects
	}
	return []string{selects[0], fmt.Sprintf("/* and %d more like it */", len(selects)-1)}
}

// tails returns those that apply to a leaf.
func (l leaf) tails(all []contract.Tail) []contract.Tail {
	return slices.DeleteFunc(slices.Clone(all), func(tail contract.Tail) bool {
		return tail.Leaves != nil && !slices.ContainsFunc(tail.Leaves, func(name sqltree.Name) bool { return slices.Equal(name, l.name) })
	})
}
