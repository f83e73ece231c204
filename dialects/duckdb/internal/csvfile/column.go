package csvfile

import (
	"fmt"
	"slices"
	"strings"
)

// Column sums up the values of a column. The zero value is one that has only NULLs.
type Column struct {
	Forms Forms
	// Examples has the first value of each form.
	Examples []Example
	// Typed counts the numbers, dates and the like, and Others the rest.
	Typed, Others int64
	// Digits and Scale are the most that any value has before and after its decimal mark, and Finest is one with that scale.
	Digits, Scale int
	Finest        Example
	// Rounds is set if a DOUBLE would change a value.
	Rounds bool
	// IsSpaced is set if a value has a space at either end.
	IsSpaced bool
}

// Example is a value and where it was found. Line is 0 if that is not known.
type Example struct {
	Form  Forms
	Value string
	Path  string
	Line  int
}

func (e Example) String() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s has the value %q", e.Path, e.Value)
	}
	return fmt.Sprintf("%s has the value %q on line %d", e.Path, e.Value, e.Line)
}

// exampleBytes is the most that is kept of a value.
const exampleBytes = 48

// Add takes in a value that is not NULL. decimal is the declared decimal mark, or 0. where is called if the value is kept as an example.
func (c *Column) Add(value []byte, decimal byte, where func() (path string, line int)) {
	s := shapeOf(value, decimal)
	if s.form&typed != 0 {
		c.Typed++
	} else {
		c.Others++
	}
	c.Digits = max(c.Digits, s.digits)
	c.Rounds = c.Rounds || s.rounds
	c.IsSpaced = c.IsSpaced || isSpaced(value)
	if c.Forms&s.form != 0 && s.scale <= c.Scale {
		return
	}
	example := Example{Form: s.form, Value: strings.ToValidUTF8(string(value[:min(len(value), exampleBytes)]), "")}
	example.Path, example.Line = where()
	c.Merge(Column{Forms: s.form, Examples: []Example{example}, Scale: s.scale, Finest: example})
}

// Merge takes in values that come after its own.
func (c *Column) Merge(later Column) {
	for _, example := range later.Examples {
		if c.Forms&example.Form == 0 {
			c.Examples = append(c.Examples, example)
		}
	}
	if later.Scale > c.Scale {
		c.Scale, c.Finest = later.Scale, later.Finest
	}
	c.Forms |= later.Forms
	c.Typed += later.Typed
	c.Others += later.Others
	c.Digits = max(c.Digits, later.Digits)
	c.Rounds = c.Rounds || later.Rounds
	c.IsSpaced = c.IsSpaced || later.IsSpaced
}

// IsEmpty reports whether it has only NULLs.
func (c Column) IsEmpty() bool { return c.Forms == 0 }

func (c Column) has(forms Forms) bool { return c.Forms&forms != 0 }

func (c Column) hasOnly(forms Forms) bool { return c.Forms&^forms == 0 }

// example returns the first value that has one of some forms.
func (c Column) example(forms Forms) Example {
	if at := slices.IndexFunc(c.Examples, func(e Example) bool { return e.Form&forms != 0 }); at >= 0 {
		return c.Examples[at]
	}
	return Example{}
}

// IsDigits reports whether every value is a whole number, with or without zeros in front.
func (c Column) IsDigits() bool {
	return c.hasOnly(whole|code) && c.Scale == 0 && !strings.ContainsAny(c.example(code).Value, "+.eE")
}

// NeedsCast reports whether it has values that DuckDB's reader of CSV may refuse, though a cast takes them.
func (c Column) NeedsCast() bool { return c.has(code) || c.IsSpaced }

// HasTimes reports whether it has a date or a timestamp.
func (c Column) HasTimes() bool { return c.has(times) }

// IsPadded reports whether a number has a zero in front.
func (c Column) IsPadded() bool { return c.has(code) }
