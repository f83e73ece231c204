package csvfile

import (
	"math/bits"
	"regexp"
	"slices"
)

// FactsVersion changes whenever a file could get other [Facts], so that stored ones are not used.
const FactsVersion = 1

// Facts is what a file holds.
type Facts struct {
	Header
	Columns []Column
	// Rows counts those with a value. EmptyBelow counts the rows of bare delimiters after the last of them, and EmptyAbove the others.
	Rows, EmptyAbove, EmptyBelow int64
	// LastLabel is the first value in the last row.
	LastLabel string
	// LineEnds has a bit for each kind that the file has.
	LineEnds uint8
	// HasGap is set if a space follows some delimiter, and LacksGap if a value with no quotes follows one directly.
	HasGap, LacksGap bool
}

const (
	endLF = 1 << iota
	endCRLF
	endCR
)

// add takes in the rows that follow.
func (f *Facts) add(later Facts) {
	for i := range f.Columns {
		f.Columns[i].Merge(later.Columns[i])
	}
	if later.Rows > 0 {
		f.EmptyAbove += f.EmptyBelow + later.EmptyAbove
		f.EmptyBelow, f.LastLabel = 0, later.LastLabel
	}
	f.EmptyBelow += later.EmptyBelow
	f.Rows += later.Rows
	f.LineEnds |= later.LineEnds
	f.HasGap = f.HasGap || later.HasGap
	f.LacksGap = f.LacksGap || later.LacksGap
}

// InPlaceOf returns the facts of a copy as those of its original, which has another header and other lines.
func (f Facts) InPlaceOf(top Header) Facts {
	f.Header, f.LineEnds, f.HasGap = top, 0, false
	for i := range f.Columns {
		f.Columns[i].Finest.Line = 0
		for at := range f.Columns[i].Examples {
			f.Columns[i].Examples[at].Line = 0
		}
	}
	return f
}

// IsSpaced reports whether a space follows each delimiter, even among the names, and so is not a part of the values.
func (f Facts) IsSpaced() bool { return f.HasGap && !f.LacksGap }

// MixesLineEnds reports whether it has more than one kind.
func (f Facts) MixesLineEnds() bool { return bits.OnesCount8(f.LineEnds) > 1 }

var totalLabel = regexp.MustCompile(`(?i)^\W*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt(summe|ergebnis)?|totale|totaal|totaux|suma|summa|итого|合計|合计|总计)(\W|$)`)

// MayEndInTotal reports whether the last row is labelled as a spreadsheet's total is.
func (f Facts) MayEndInTotal() bool {
	return f.Rows > 1 && totalLabel.MatchString(f.LastLabel) && slices.ContainsFunc(f.Columns, func(c Column) bool { return c.has(numbers | figure) })
}

// MayStartWithUnits reports whether only the first row keeps a column from being numbers or dates.
func (f Facts) MayStartWithUnits() bool {
	return slices.ContainsFunc(f.Columns, func(c Column) bool {
		return c.Others == 1 && c.Typed > 1 && c.example(text|spaced).Line == f.Skip+2
	})
}

// MayStartWithTitle reports whether the first line leaves half of the columns that have values without a name, as
// a spreadsheet's title does. Those before the first name are not enough, since pandas writes its index so.
func (f Facts) MayStartWithTitle() bool {
	named, unnamed, leading := 0, 0, 0
	for i, name := range f.Names {
		switch {
		case name != "":
			named++
		case f.Columns[i].IsEmpty():
		case named == 0:
			leading++
		default:
			unnamed++
		}
	}
	return named == 0 && leading > 1 || unnamed > 0 && unnamed+leading >= named
}

var year = regexp.MustCompile(`^(19|20)\d\d$`)

// MayLackNames reports whether the first line has a number or a date wherever the rows below it have. Years can be names.
func (f Facts) MayLackNames() bool {
	found := false
	for i, name := range f.Names {
		c, form := f.Columns[i], shapeOf([]byte(name), 0).form
		switch isTyped := c.hasOnly(typed); {
		case name == "" || !isTyped || c.IsEmpty() && form&typed == 0:
		case form&typed == 0 || !c.IsEmpty() && c.has(numbers) != (form&numbers != 0):
			return false
		case !year.MatchString(name):
			found = true
		}
	}
	return found
}
