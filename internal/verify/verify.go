// Package verify measures an approximate result against the exact one.
package verify

import (
	"math"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
)

// rounding is the relative difference that summing floats in another order can cause.
const rounding = 1e-9

// noNumber is the load of a cell that is NULL or infinite on one side only. It is a miss, and JSON can hold it.
const noNumber = 100

// Comparison says how far an approximate result is from the exact one.
type Comparison struct {
	// MaxError is the largest relative error of any cell of a row that both results have. A wrong
	// value where the truth is zero or NULL, or a NULL where it is a number, counts as 1.
	// Exempt rows are left out, and so are the columns that have an error of their own.
	MaxError float64 `json:"achieved_error"`
	// BoundsMissed counts the cells whose bounds do not hold the exact value.
	BoundsMissed int `json:"bounds_missed"`
	// MissedGroups counts the exact rows that the approximate result lacks.
	MissedGroups int `json:"missed_groups"`
	// ExtraGroups counts the approximate rows that the exact result lacks.
	ExtraGroups int `json:"extra_groups"`
	// ExemptMissed counts the cells among BoundsMissed that are in rows exempt from the error spec.
	ExemptMissed int `json:"exempt_missed,omitempty"`
	// ColumnLoad is the largest part of its own error that any cell of those columns is off by. Above 1 it is a miss.
	ColumnLoad float64 `json:"column_load,omitempty"`
	// NearTies counts the rows that a LIMIT has kept in place of others, as near_ties allows. They are not extra, nor
	// are the others missed.
	NearTies int `json:"near_ties,omitempty"`
}

// Meets reports whether every row published is real and within the relative error spec, or within its
// bounds if it is exempt. A missed group does not break the spec by itself, since a group rarer than
// the floor may be absent.
func (c Comparison) Meets(spec float64) bool {
	return c.MaxError <= spec+rounding && c.ColumnLoad <= 1+rounding && c.ExtraGroups == 0 && c.ExemptMissed == 0
}

// Compare matches rows on their Plain columns and compares the Estimate columns. Both results have
// the given columns, bounds included. Rows that share a key are paired in the way that fits best.
//
// Keys are compared as they are spelt. Only if that leaves rows over on both sides are they compared
// as a collation might, since an engine shows whichever spelling of a group it met first.
func Compare(columns []rowset.Column, exact, approximate [][]rowset.Value) Comparison {
	return compare(exact, Result{Columns: columns, Rows: approximate})
}

func compare(exact [][]rowset.Value, approximate Result) Comparison {
	strict := compareBy(make([]collation, len(approximate.Columns)), exact, approximate)
	if strict.ExtraGroups == 0 || strict.MissedGroups == 0 {
		return strict
	}
	return compareBy(loosestCollations(approximate.Columns, exact, approximate.Rows), exact, approximate)
}

func compareBy(collations []collation, exact [][]rowset.Value, result Result) Comparison {
	columns, approximate := result.Columns, result.Rows
	type group struct{ exact, approximate [][]rowset.Value }
	groups := map[string]group{}
	for _, row := range approximate {
		k := key(collations, columns, row)
		groups[k] = group{approximate: append(groups[k].approximate, row)}
	}
	for _, row := range exact {
		k := key(collations, columns, row)
		if g, ok := groups[k]; ok {
			groups[k] = group{append(g.exact, row), g.approximate}
		}
	}
	total := Comparison{MissedGroups: len(exact), ExtraGroups: len(approximate)}
	for _, g := range groups {
		fits := make([][]fit, len(g.approximate))
		for i, row := range g.approximate {
			judge := result.compareRows
			if result.exempts(row) {
				judge = compareExempt
			}
			for _, truth := range g.exact {
				fits[i] = append(fits[i], judge(columns, truth, row))
			}
		}
		for _, f := range bestPairs(fits) {
			total.MaxError = max(total.MaxError, f.maxError)
			total.ColumnLoad = max(total.ColumnLoad, f.columnLoad)
			total.BoundsMissed += f.boundsMissed
			total.ExemptMissed += f.exemptMissed
			total.MissedGroups--
			total.ExtraGroups--
		}
	}
	return total
}

func key(collations []collation, columns []rowset.Column, row []rowset.Value) string {
	var k []byte
	for i, column := range columns {
		if column.Role != rowset.Plain {
			continue
		}
		// An engine puts 1.5 and 1.50, or 0 and -0, in one group and shows whichever it met first.
		text := column.Type.Format(row[i])
		if fold := collations[i]; fold != nil {
			text = fold(text)
		}
		if column.Type.Kind == rowset.Decimal && strings.Contains(text, ".") {
			text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
		}
		if column.Type.Numeric() && text == "-0" {
			text = "0"
		}
		k = strconv.AppendQuote(strconv.AppendBool(k, row[i].Null), text)
	}
	return string(k)
}

// fit is how well one approximate row agrees with one exact row.
type fit struct {
	maxError     float64
	columnLoad   float64
	boundsMissed int
	exemptMissed int
}

func slackAround(truth float64) float64 {
	if math.IsInf(truth, 0) {
		return 0
	}
	return rounding * math.Abs(truth)
}

func (r Result) compareRows(columns []rowset.Column, exact, approximate []rowset.Value) fit {
	var f fit
	for i, column := range columns {
		if column.Role != rowset.Estimate {
			continue
		}
		number := column.Type.Number
		truth, value := number(exact[i]), number(approximate[i])
		if math.IsNaN(truth) && math.IsNaN(value) && exact[i].Null == approximate[i].Null {
			continue
		}
		slack := slackAround(truth)
		if covered := number(approximate[i+1])-slack <= truth && truth <= number(approximate[i+2])+slack; !covered {
			f.boundsMissed++
		}
		if value == truth || math.Abs(value-truth) <= slack {
			continue
		}
		relative := math.Abs((value - truth) / truth)
		if math.IsNaN(relative) || math.IsInf(relative, 0) {
			relative = 1
		}
		own := r.own.Own(i)
		if own == (tolerance.Tolerance{}) {
			f.maxError = max(f.maxError, relative)
			continue
		}
		load := own.Load(tolerance.Distance{Relative: relative, Absolute: math.Abs(value-truth) - slack})
		if math.IsNaN(load) || math.IsInf(load, 0) {
			load = noNumber
		}
		f.columnLoad = max(f.columnLoad, load)
	}
	return f
}
