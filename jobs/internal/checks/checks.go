// Package checks judges a query's result against its checks, one row at a time.
//
// An estimate passes if its bounds lie inside the range, and fails if they lie outside. Otherwise a
// sample leaves the check undecided. An exact result decides every check. So does one that the engine
// approximates, by its values, since running it again would give it no bounds.
package checks

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// RowCount is how a [Verdict] names a check of the number of rows.
const RowCount = "the number of rows"

// Judge holds what the rows so far have shown.
type Judge struct {
	checks  []check
	columns []rowset.Column
	sampled bool
	// mayLackRows says that the exact result could have rows that this one has not.
	mayLackRows bool
	rows        int64
}

type check struct {
	reports.Check
	least, most *limit
	// positions are those of every column that has the check's name.
	positions []int
	undecided bool
	// failure describes the first of the failing values.
	failure string
	failing int64
}

// New returns a Judge for a result with the given columns, which decision gave.
func New(all []reports.Check, columns []rowset.Column, decision taqa.Decision) *Judge {
	sampled := decision.Mode == taqa.Approximate
	j := &Judge{columns: columns, sampled: sampled, mayLackRows: sampled && decision.SmallestGroup > 0}
	for _, spec := range all {
		c := check{Check: spec, least: newLimit(spec.Min), most: newLimit(spec.Max)}
		if spec.Column != "" {
			c.positions, c.failure = find(spec.Column, columns)
		}
		j.checks = append(j.checks, c)
	}
	return j
}

// find ignores letter case if no name matches exactly, since engines fold unquoted names.
func find(name string, columns []rowset.Column) (positions []int, failure string) {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	exactly := slices.Contains(names, name)
	for i, column := range columns {
		if column.Name != name && (exactly || !strings.EqualFold(column.Name, name)) {
			continue
		}
		if !column.Type.Numeric() {
			return nil, fmt.Sprintf("the column %s is not a number, so it has no range to check", name)
		}
		positions = append(positions, i)
	}
	if positions == nil {
		failure = "the result has no column " + name
		if len(names) > 0 {
			failure += "; " + yamlfile.Suggest(name, names)
		}
	}
	return positions, failure
}

// Add takes the result's next rows.
func (j *Judge) Add(rows [][]rowset.Value) {
	for _, row := range rows {
		j.rows++
		for n := range j.checks {
			for _, i := range j.checks[n].positions {
				j.judgeCell(&j.checks[n], row, i)
			}
		}
	}
}

func (j *Judge) judgeCell(c *check, row []rowset.Value, i int) {
	t := j.columns[i].Type
	lower := read(t, row[i])
	upper, estimated := lower, j.sampled && j.columns[i].Role == rowset.Estimate
	if estimated {
		lower, upper = read(t, row[i+1]), read(t, row[i+2])
	}
	known := !math.IsNaN(lower.near) && !math.IsNaN(upper.near)
	var fault string
	switch {
	case !known && estimated:
		c.undecided = true
	case !known:
		fault = "where a number is needed"
	case c.least.above(upper):
		fault = "below the minimum of " + c.Min
	case c.most.below(lower):
		fault = "above the maximum of " + c.Max
	case c.least.above(lower) || c.most.below(upper):
		c.undecided = true
	}
	if fault == "" {
		return
	}
	if c.failing++; c.failing == 1 {
		value := cmp.Or(lower.text, "NULL")
		if lower.text != upper.text {
			value = "between " + lower.text + " and " + upper.text
		}
		c.failure = fmt.Sprintf("%s is %s in row %d, %s", c.Column, value, j.rows, fault)
	}
}

// Failing says that the rows so far have failed a check, whatever rows follow.
func (j *Judge) Failing() bool {
	return slices.ContainsFunc(j.checks, func(c check) bool { return c.failure != "" })
}

// Verdict is how a result's checks came out.
type Verdict struct {
	// Undecided names the first check that only the exact result can decide. Checks is then nil.
	Undecided string
	Checks    []audit.Check
}

// Verdict is for when every row has been added.
func (j *Judge) Verdict() (v Verdict) {
	for _, c := range j.checks {
		if c.Column == "" {
			c.failure, c.undecided = j.judgeCount(c)
		}
		if c.undecided && c.failure == "" {
			return Verdict{Undecided: cmp.Or(c.Column, RowCount)}
		}
		if c.failing > 1 {
			c.failure += fmt.Sprintf(" (%d values fail)", c.failing)
		}
		v.Checks = append(v.Checks, audit.Check{Column: c.Column, Min: json.Number(c.Min), Max: json.Number(c.Max), Passed: c.failure == "", Message: c.failure})
	}
	return v
}

// judgeCount knows that a sample can lack rows, but never has one that the exact result lacks.
func (j *Judge) judgeCount(c check) (failure string, undecided bool) {
	count := number{strconv.FormatInt(j.rows, 10), float64(j.rows)}
	switch {
	case c.most.below(count):
		return fmt.Sprintf("the number of rows is %d, above the maximum of %s", j.rows, c.Max), false
	case j.mayLackRows:
		return "", c.most != nil || c.least.above(count)
	case c.least.above(count):
		return fmt.Sprintf("the number of rows is %d, below the minimum of %s", j.rows, c.Min), false
	}
	return "", false
}

// Err describes the checks that failed, or is nil.
func (v Verdict) Err() error {
	var failures []string
	for _, c := range v.Checks {
		if !c.Passed {
			failures = append(failures, c.Message)
		}
	}
	if failures == nil {
		return nil
	}
	return errors.New("check failed: " + strings.Join(failures, "; "))
}

// number is a value as the outputs show it, and the float64 nearest to that, or NaN.
type number struct {
	text string
	near float64
}

func read(t rowset.Type, v rowset.Value) number {
	text := t.Format(v)
	near, err := strconv.ParseFloat(text, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		near = math.NaN()
	}
	return number{text, near}
}

// limit is one end of a range. A nil limit is no limit.
type limit struct {
	exact decimal.Decimal
	near  float64
}

func newLimit(text string) *limit {
	if text == "" {
		return nil
	}
	exact := decimal.RequireFromString(text)
	return &limit{exact, exact.InexactFloat64()}
}

func (l *limit) above(n number) bool { return l != nil && l.compare(n) > 0 }
func (l *limit) below(n number) bool { return l != nil && l.compare(n) < 0 }

// compare needs every digit only where the floats are equal, since rounding keeps the order.
func (l *limit) compare(n number) int {
	if l.near == n.near {
		if exact, err := decimal.NewFromString(n.text); err == nil {
			return l.exact.Cmp(exact)
		}
	}
	return cmp.Compare(l.near, n.near)
}
