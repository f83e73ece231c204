package sqltree

import "strings"

// Form says more of an expression whose kind is [Other]. Only the analysis of values needs it.
type Form uint8

// The forms. Each comment gives the meaning of Args.
const (
	Opaque Form = iota // nothing more is known
	Null               // the constant NULL
	String             // a string constant, in Text
	// Predicate is a truth value that tests its Args, as LIKE, IN and EXISTS do, or is TRUE or FALSE if it has none.
	Predicate
	// Membership is a predicate that looks for its first operand among the rows of its second, a Subquery.
	Membership
	Remainder // the dividend and the divisor
	// Conversion is a cast of one operand that may give NULL, or round, in a way that a [Cast] does not.
	Conversion
	// Choice has the Args of a [SimpleCase], on an engine whose rules for one have not been checked.
	Choice
)

// Type is a class of the types that a value can be cast to.
type Type uint8

// The classes.
const (
	OtherType Type = iota
	BooleanType
	IntegerType
	DateType
	TimestampType
	IntervalType
)

// SetNumber makes e a numeric literal, which is spelled as digits, and returns it.
func (e *Expr) SetNumber(value float64, digits string) *Expr {
	e.Op, e.Value, e.HasPoint = Number, value, strings.Contains(digits, ".")
	return e.SetText(digits)
}

// StringValue returns the text of a string constant, and reports whether e is one. A cast may stand around
// it, as one does in the text of a view.
func (e *Expr) StringValue() (string, bool) {
	if e.Op == Cast {
		e = e.Args[0]
	}
	return e.Text, e.Form == String
}

// Quantified returns the form of a comparison with all the rows of a subquery, or with any.
func Quantified(symbol string, withAll bool) Form {
	if op := Operator(symbol); op == Equal && !withAll || op == NotEqual && withAll {
		return Membership
	}
	return Predicate
}
