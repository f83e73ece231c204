// Package rowset is the typed, streamed result that warehouses produce and sinks consume.
package rowset

// Kind is a family of SQL types. It says which field of a [Value] holds the data.
type Kind uint8

// The kinds. A warehouse type with no kind of its own (arrays, intervals, JSON, enums, times with
// a zone) arrives as Text.
const (
	Text        Kind = iota // Value.Text, UTF-8
	Bool                    // Value.Int, 0 or 1
	Int                     // Value.Int; Type.Bits is 8, 16, 32 or 64
	Float                   // Value.Float; Type.Bits is 32 or 64
	Decimal                 // Value.Text in plain digits ("-12.50"), or PostgreSQL's NaN, Infinity, -Infinity
	Date                    // Value.Int, days since 1970-01-01
	Time                    // Value.Int seconds since midnight, plus Value.Nanos
	Timestamp               // Value.Int wall-clock seconds since 1970-01-01, plus Value.Nanos
	TimestampTZ             // Value.Int Unix seconds, plus Value.Nanos
	UUID                    // Value.Text, 36 characters in lower case
	Bytes                   // Value.Text, raw bytes
)

// Type is a column's SQL type.
type Type struct {
	Kind Kind
	// Bits is the width of an Int or a Float.
	Bits int
	// Precision is a Decimal's digits, or 0 where the warehouse fixes neither digits nor scale.
	// Integers wider than int64 are Decimals of scale 0; a 128-bit one has precision 38.
	Precision int
	// Scale is a Decimal's digits after the point, or the digits of a second that a Time or a
	// timestamp keeps.
	Scale int
}

// Numeric reports whether the type is a number.
func (t Type) Numeric() bool { return t.Kind == Int || t.Kind == Float || t.Kind == Decimal }

// Role says what a column is to the error guarantee.
type Role uint8

// The roles. An Estimate is always followed by its Lower and then its Upper.
const (
	Plain    Role = iota // not computed from an aggregate, or not numeric
	Estimate             // a numeric column computed from an aggregate
	Lower
	Upper
)

// Column is one column of a result. Names may be empty and may repeat.
type Column struct {
	Name string
	Type Type
	Role Role
}

// Value is one cell. Its column's [Kind] says which fields are set. An infinite date or timestamp
// has Int equal to math.MaxInt64 or math.MinInt64.
type Value struct {
	Text  string
	Int   int64
	Float float64
	Nanos int32
	Null  bool
}

// Rows is a result that is read once, from first row to last.
type Rows interface {
	// Columns describes the result.
	Columns() []Column
	// Next returns the next row, or io.EOF after the last. The slice is reused by the next call.
	Next() ([]Value, error)
	// Close releases the result. It may be called early and more than once.
	Close() error
}
