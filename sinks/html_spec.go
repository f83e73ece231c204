package sinks

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/internal/rounding"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// ColumnError is the error that one column of a [Section] may have, in place of the section's.
type ColumnError struct {
	Name string
	// One of these is set. Error is a share of the true value, and Within is in the column's own units.
	Error, Within float64
}

func (c ColumnError) amount() string {
	if c.Within > 0 {
		return "±" + rounding.Exact(strconv.FormatFloat(c.Within, 'g', -1, 64))
	}
	return percent.Given(c.Error)
}

// errorSpec lists the columns' own errors, and then the section's if it applies to any figure.
func (s *Section) errorSpec() []ColumnError {
	if len(s.ColumnErrors) == 0 {
		return []ColumnError{{Name: "every figure", Error: s.Error}}
	}
	others := slices.ContainsFunc(s.result.columns, func(column rowset.Column) bool {
		named := func(c ColumnError) bool { return s.names(c, column) }
		return column.Role == rowset.Estimate && !slices.ContainsFunc(s.ColumnErrors, named)
	})
	if s.Error == 0 || !others {
		return s.ColumnErrors
	}
	return append(slices.Clone(s.ColumnErrors), ColumnError{Name: "every other figure", Error: s.Error})
}

// names matches a name in another case only if no column is spelt just so.
func (s *Section) names(c ColumnError, column rowset.Column) bool {
	if slices.ContainsFunc(s.result.columns, func(other rowset.Column) bool { return other.Name == c.Name }) {
		return column.Name == c.Name
	}
	return strings.EqualFold(column.Name, c.Name)
}

// promise says what a sampled result guarantees, as part of a sentence.
func (s *Section) promise() string {
	var clauses []string
	for _, c := range s.errorSpec() {
		clauses = append(clauses, c.Name+" is within "+c.amount())
	}
	clauses[0] += " of its true value"
	return listed(clauses)
}

// allowanceNote says what an exact result would have had to meet as an estimate.
func (s *Section) allowanceNote() string {
	allowed := percent.Given(s.Error)
	if len(s.ColumnErrors) > 0 {
		var clauses []string
		for _, c := range s.errorSpec() {
			clauses = append(clauses, c.amount()+" in "+c.Name)
		}
		allowed = listed(clauses)
	}
	return fmt.Sprintf("The report allows an error of %s at %s confidence.", allowed, percent.Given(s.Confidence))
}

// widestNote names the columns that AchievedError does not cover.
func (s *Section) widestNote() string {
	var apart []string
	for _, c := range s.ColumnErrors {
		if c.Within > 0 {
			apart = append(apart, c.Name)
		}
	}
	if s.ExemptGroups > 0 {
		apart = append(apart, "small groups")
	}
	if len(apart) == 0 {
		return "The widest margin is " + percent.Up(s.AchievedError) + "."
	}
	return fmt.Sprintf("Apart from %s, the widest margin is %s.", listed(apart), percent.Up(s.AchievedError))
}

func (s *Section) cutNote() string {
	if !s.CutIsClose {
		return fmt.Sprintf("Near ties in %s were allowed at the end of the list, but the sample told the rows apart.", s.CutColumn)
	}
	return fmt.Sprintf("The end of the list may be a near tie in %s. A row that was left out may truly rank ahead of one that is shown, "+
		"but by no more than the allowed error.", s.CutColumn)
}

func listed(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}
