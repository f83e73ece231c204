package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/internal/rounding"
	"github.com/pilotdb/pilotdb/taqa"
)

// allowed words an error spec, as in "5% (1% for revenue, 0.5 for delay)". share is 0 if only columns have one.
func allowed(share float64, columns []taqa.ColumnSpec) string {
	var own []string
	for _, column := range columns {
		size := percent.Given(column.Error)
		if column.Within > 0 {
			size = rounding.Exact(plainDigits(column.Within))
		}
		own = append(own, size+" for "+column.Name)
	}
	return withColumns(share, percent.Given, own)
}

// achieved words the errors that a sampled answer's bounds allow, as [allowed] does those that were asked for.
func achieved(d taqa.Decision) string {
	var own []string
	for _, column := range d.ColumnErrors {
		size := percent.Up(column.Achieved)
		if column.Within > 0 {
			digits := plainDigits(column.Achieved)
			figure, _ := rounding.Estimate("0", "-"+digits, digits) // a margin is rounded up
			size = figure.Margin
		}
		own = append(own, size+" for "+column.Name)
	}
	return withColumns(d.AchievedError, percent.Up, own)
}

func withColumns(share float64, write func(float64) string, own []string) string {
	switch {
	case own == nil:
		return write(share)
	case share == 0:
		return strings.Join(own, ", ")
	}
	return write(share) + " (" + strings.Join(own, ", ") + ")"
}

func plainDigits(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

// absoluteColumns names those whose error is in their own units.
func absoluteColumns(d taqa.Decision) (names []string) {
	for _, column := range d.ColumnErrors {
		if column.Within > 0 {
			names = append(names, column.Name)
		}
	}
	return names
}

// nearTies says what near_ties did to a sampled answer's LIMIT, if it applied.
func (p *printer) nearTies(cut *taqa.Cut) {
	switch {
	case cut == nil:
	case cut.Close:
		p.prose(plain, fmt.Sprintf("The cut of the LIMIT is close (near_ties): a row that is left out may beat one that is kept, by no more than the error of %s.", cut.Column))
	default:
		p.prose(faint, "The bounds decide which rows the LIMIT keeps, so near_ties was not needed.")
	}
}
