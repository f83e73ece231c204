package csvfile

import (
	"fmt"
	"regexp"
	"strings"
)

// DuckDB's names for the types that are chosen.
const (
	Text      = "VARCHAR"
	Null      = `"NULL"`
	Integer   = "BIGINT"
	Double    = "DOUBLE"
	Date      = "DATE"
	Timestamp = "TIMESTAMP"
	Zoned     = "TIMESTAMPTZ"
)

// maxDecimalDigits is the most that a DECIMAL holds.
const maxDecimalDigits = 38

// Choice is how to read a column.
type Choice struct {
	Type string
	// IsLocal is set if its numbers have a decimal comma or groups of digits, and IsMeridiem if its times have AM or PM.
	// DuckDB cannot cast those as they are.
	IsLocal, IsMeridiem bool
	// Doubt says why the type may not be the one that is meant, and Cause which setting would settle that, beside a
	// declared type. Misleads is set if a query could use the column as it is, and get a wrong answer.
	Doubt    string
	Cause    Cause
	Misleads bool
}

// Cause is what a value could be read with, if it were declared.
type Cause int

// The causes.
const (
	TypeOnly Cause = iota
	DecimalMark
	DateFormat
)

// Choose returns the type that keeps every value as it was meant, which is text if that is in doubt. commas is set if
// commas separate the file's fields, which is rare where they are the decimal mark.
func (c Column) Choose(commas bool) Choice {
	switch {
	case c.IsEmpty():
		return Choice{Type: Null, Doubt: "has no value, and so no type"}
	case c.hasOnly(boolean):
		return Choice{Type: "BOOLEAN"}
	case c.hasOnly(clock):
		return Choice{Type: "TIME"}
	case c.has(numbers) && c.hasOnly(numbers|notFinite|infinity):
		return c.chooseNumber(commas)
	case c.has(times) && c.hasOnly(times|infinity):
		return c.chooseTime()
	}
	return c.chooseText()
}

func asText(example Example, why string, cause Cause) Choice {
	return Choice{Type: Text, Doubt: "is text because " + example.String() + why, Cause: cause, Misleads: true}
}

// mayBeThousands reports whether every point has three digits after it, and could be the one in 1.234.
func (c Column) mayBeThousands() bool { return c.has(dotted) && !c.has(fraction) }

const pointDoubt = ", whose point may separate thousands"

func (c Column) chooseNumber(commas bool) Choice {
	choice := Choice{Type: Double, IsLocal: c.has(local)}
	switch {
	case c.has(power) && !c.has(fraction):
		return asText(c.example(power), ", which may be a code", TypeOnly)
	case c.mayBeThousands() && (!commas || c.has(whole)):
		return asText(c.example(dotted), pointDoubt, DecimalMark)
	case c.mayBeThousands():
		return c.withPointInDoubt(choice)
	case c.hasOnly(whole):
		choice.Type = Integer
	case !c.Rounds && !c.hasOnly(whole|long):
	case c.Digits+c.Scale <= maxDecimalDigits && !c.has(notFinite|infinity):
		choice.Type = fmt.Sprintf("DECIMAL(%d,%d)", maxDecimalDigits, c.Scale)
	default:
		return asText(c.example(numbers), ", and no type of number keeps all the digits of such values", TypeOnly)
	}
	return choice
}

func (c Column) withPointInDoubt(choice Choice) Choice {
	choice.Doubt = "is read as fractions, though " + c.example(dotted).String() + pointDoubt
	choice.Cause, choice.Misleads = DecimalMark, true
	return choice
}

var (
	dateName = regexp.MustCompile(`(?i)(^|[ _])(date|day|datum|time|timestamp|at|on|created|updated|modified)$|^date[ _]`)
	// serial matches the days from 1982 to 2064, as a spreadsheet counts them.
	serial = regexp.MustCompile(`^[345]\d{4}([.,]|$)`)
)

// DoubtingSerials adds a doubt to the choice for numbers that have the name of a date, and may be a spreadsheet's days.
func (c Column) DoubtingSerials(name string, choice Choice) Choice {
	if first := c.example(numbers); c.hasOnly(numbers) && c.Digits == 5 && serial.MatchString(first.Value) && dateName.MatchString(name) {
		choice.Doubt, choice.Misleads = "is a number, though "+first.String()+", which may be a spreadsheet's count of days since 1899-12-30", true
	}
	return choice
}

func (c Column) chooseTime() Choice {
	precision := ""
	if c.Scale > microDigits {
		precision = "_NS"
	}
	switch {
	case c.hasOnly(date | infinity):
		return Choice{Type: Date}
	case c.hasOnly(date | instant | infinity):
		return Choice{Type: Timestamp + precision}
	case c.hasOnly(zoned | infinity):
		return Choice{Type: Zoned + precision}
	case c.hasOnly(meridiem):
		return Choice{Type: Timestamp, IsMeridiem: true}
	case c.has(meridiem):
		return asText(c.example(meridiem), ", and other times have no AM or PM", TypeOnly)
	}
	return asText(c.example(zoned), ", and other times have no offset", TypeOnly)
}

func (c Column) chooseText() Choice {
	odd := c.example(^typed)
	switch {
	case c.has(code) && c.hasOnly(whole|long|code):
		choice := asText(c.example(code), ", which may be a code", TypeOnly)
		choice.Misleads = false
		return choice
	case c.Others == 0 && len(c.Examples) > 1:
		return asText(c.Examples[1], fmt.Sprintf(" among others such as %q", c.Examples[0].Value), TypeOnly)
	case c.has(figure) && c.hasOnly(typed|figure|code):
		odd = c.example(figure)
		return asText(odd, "", causeOf(odd.Value))
	case c.Others > 0 && c.Typed >= c.Others:
		return asText(odd, "", TypeOnly)
	case c.has(spaced):
		return Choice{Type: Text, Doubt: "keeps the spaces around its values, and " + c.example(spaced).String(), Misleads: true}
	case c.Others > 0 && (c.Typed > 0 || strings.ContainsAny(odd.Value, "0123456789")):
		choice := asText(odd, "", TypeOnly)
		choice.Misleads = c.has(figure) && c.Typed > 0
		return choice
	}
	return Choice{Type: Text}
}

// causeOf guesses which setting a figure lacks. That decides only the advice.
func causeOf(value string) Cause {
	switch day, _, _ := strings.Cut(value, ":"); {
	case strings.Count(day, "/") == 2, strings.Count(day, "-") == 2, strings.Count(day, " ") == 2:
		return DateFormat
	case localNumbers['.'].MatchString(value), localNumbers[','].MatchString(value):
		return DecimalMark
	case strings.Count(day, ".") == 2:
		return DateFormat
	case strings.Contains(value, ","):
		return DecimalMark
	}
	return TypeOnly
}

// As returns the way to read the column as a declared type, or an error if that would change a value. The types that
// it does not know are those that DuckDB either reads exactly or refuses.
func (c Column) As(declared string) (Choice, error) {
	choice, scale := Choice{Type: declared}, c.Scale
	var allowed Forms
	switch {
	case declared == Integer:
		allowed, scale = numbers|code, 0
	case declared == Double:
		allowed = numbers | code | notFinite | infinity
	case strings.HasPrefix(declared, "DECIMAL"):
		allowed = numbers | code
		if _, err := fmt.Sscanf(declared, "DECIMAL(%d,%d)", new(int), &scale); err != nil {
			return choice, err
		}
	case declared == Date:
		allowed = date | infinity
	case declared == Timestamp && c.has(meridiem):
		allowed, choice.IsMeridiem = meridiem, true
	case declared == Timestamp:
		allowed, scale = date|instant|infinity, microDigits
	case declared == Zoned:
		allowed, scale = date|instant|zoned|infinity, microDigits
	case declared == "TIME":
		allowed = clock | figure
	default:
		return choice, nil
	}
	choice.IsLocal = c.has(local)
	switch odd := c.example(^allowed); {
	case odd.Form != 0:
		choice.Cause = causeOf(odd.Value)
		return choice, fmt.Errorf("is declared as %s, but %s", declared, odd)
	case c.mayBeThousands() && scale < 3 && declared != Double:
		choice.Cause = DecimalMark
		return choice, fmt.Errorf("is declared as %s, but %s%s", declared, c.example(dotted), pointDoubt)
	case c.Scale > scale:
		return choice, fmt.Errorf("is declared as %s, but %s, which would be rounded", declared, c.Finest)
	case c.mayBeThousands() && c.has(whole):
		return c.withPointInDoubt(choice), nil
	}
	return choice, nil
}
