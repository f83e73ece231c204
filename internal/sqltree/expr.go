package sqltree

import (
	"slices"
	"strconv"
	"strings"
)

// Op is the kind of an expression.
type Op uint8

// The kinds. Each comment gives the meaning of Args.
const (
	// Other is a deterministic scalar function of its Args, or a constant if it has none.
	Other  Op = iota
	Column    // Name
	Star      // * or Name.*
	Number    // a numeric literal, in Value
	// Call is the function Name. Args are Arity arguments, then any FILTER condition. COUNT(*) is
	// "count" with none. COALESCE and NULLIF are kinds of their own.
	Call
	// Window is the function Name OVER (PARTITION BY …). Args are Arity arguments, then the partition.
	Window
	Subquery // Query, in parentheses
	Grouping // GROUPING(Args…)
	Cast     // one operand
	Negate   // one operand
	Add      // two operands, as for all down to GreaterEqual
	Subtract
	Multiply
	Divide // by the engine's rule for the operands' types
	NullIf
	Equal
	NotEqual
	Less
	LessEqual
	Greater
	GreaterEqual
	Between // the value and its two limits
	And     // two or more
	Or      // two or more
	Not
	IsNull
	IsNotNull
	Coalesce
	Case // condition, result, condition, result, …, and last the ELSE if there is one
	// SimpleCase is CASE x WHEN: x, and then as for Case, with values in place of the conditions.
	SimpleCase
	Greatest // one or more, where the engine has it as syntax and not as a Call
	Least
)

// Operator returns the kind of a binary operator that all engines spell alike, or Other.
func Operator(symbol string) Op { return operators[symbol] }

var operators = map[string]Op{
	"+": Add, "-": Subtract, "*": Multiply, "/": Divide,
	"=": Equal, "<>": NotEqual, "<": Less, "<=": LessEqual, ">": Greater, ">=": GreaterEqual,
}

// Expr is an expression. Args must hold every expression inside it, whatever its kind.
type Expr struct {
	Op    Op
	Name  Name
	Args  []*Expr
	Arity int
	Value float64
	Query *Query
	// Form is set for some of the kind Other, and Text for a [String].
	Form Form
	Text string
	// To is the type of a Cast or a [Conversion].
	To Type
	// HasPoint is set for a Number with a decimal point, which no engine takes for an integer.
	HasPoint bool
	// Modifier names what makes a Call, Window or Star more than its plain form, as in "DISTINCT",
	// "ORDER BY", "a frame" or "COLUMNS". Args past Arity then mean only what Sort, Over and
	// [Expr.Filter] say.
	Modifier string
	// Sort is the ORDER BY among a call's arguments, or its WITHIN GROUP. Modifier is then set.
	Sort []SortKey
	// Over is set for a Window.
	Over *Over
	// Obstacle names a construct that is not known to be a deterministic function of its Args.
	Obstacle string
	// Approximations name what makes its value an approximation of the engine's own, such as a sketch.
	Approximations []string
	// Edits are the changes that a Star makes to its columns.
	Edits []Edit
	// MayBeConstant is set for a Column whose name means a constant where no column has it.
	MayBeConstant bool

	// The SQL is text[0], Args[holes[0]], text[1] and so on.
	text  []string
	holes []int
	// Args[filter] is the FILTER condition, if filtered is set.
	filtered bool
	filter   int
}

// Edit drops, renames or replaces one column of a star.
type Edit struct {
	Column string
	// Name is the column's new name. It is dropped if that is empty.
	Name string
	// With, if set, is its new value, and is also among the star's Args.
	With *Expr
}

const holePrefix = Prefix + "hole"

// Hole is an unquoted identifier that stands for Args[i] in the text given to [Expr.SetText].
func Hole(i int) string { return holePrefix + strconv.Itoa(i) + "_" }

// SetText gives e its SQL, in which a [Hole] stands for each of Args, and returns e. Only a constant
// may be spelled out in place of its hole. Columns, stars and subqueries need no text.
func (e *Expr) SetText(sql string) *Expr {
	e.text, e.holes = nil, nil
	for {
		before, rest, found := strings.Cut(sql, holePrefix)
		e.text = append(e.text, before)
		if !found {
			return e
		}
		digits, after, _ := strings.Cut(rest, "_")
		i, err := strconv.Atoi(digits)
		if err != nil || i < 0 || i >= len(e.Args) || i < len(e.holes) && slices.Contains(e.holes, i) {
			e.Obstacle = "a name or string that starts with " + Prefix
			return e
		}
		e.holes = append(e.holes, i)
		sql = after
	}
}

// SQL prints e, quoting column names with quote.
func (e *Expr) SQL(quote func(string) string) string {
	var b strings.Builder
	e.print(&b, quote)
	return b.String()
}

func (e *Expr) print(b *strings.Builder, quote func(string) string) {
	switch e.Op {
	case Column:
		b.WriteString(e.Name.SQL(quote))
	case Star:
		if len(e.Name) > 0 {
			b.WriteString(e.Name.SQL(quote) + ".")
		}
		b.WriteString("*")
	case Subquery:
		b.WriteString("(" + e.Query.Text + ")")
	default:
		for i, text := range e.text {
			b.WriteString(text)
			if i < len(e.holes) {
				e.Args[e.holes[i]].printOperand(b, quote)
			}
		}
	}
}

func (e *Expr) printOperand(b *strings.Builder, quote func(string) string) {
	if e.Op == Column || e.Op == Star || e.Op == Subquery {
		e.print(b, quote)
		return
	}
	b.WriteByte('(')
	e.print(b, quote)
	b.WriteByte(')')
}

// SQL prints n, quoting each part with quote.
func (n Name) SQL(quote func(string) string) string {
	parts := make([]string, len(n))
	for i, part := range n {
		parts[i] = quote(part)
	}
	return strings.Join(parts, ".")
}

// Walk calls visit for e and every expression in it, short of those in subqueries.
func (e *Expr) Walk(visit func(*Expr)) {
	visit(e)
	for _, arg := range e.Args {
		arg.Walk(visit)
	}
}

// Find returns the first expression in e that matches, short of those in subqueries, or nil.
func (e *Expr) Find(match func(*Expr) bool) *Expr {
	if e == nil || match(e) {
		return e
	}
	for _, arg := range e.Args {
		if found := arg.Find(match); found != nil {
			return found
		}
	}
	return nil
}

// Replace returns a copy of e in which each expression that swap returns non-nil for is replaced.
// It does not look inside a replacement.
func (e *Expr) Replace(swap func(*Expr) *Expr) *Expr {
	if e == nil {
		return nil
	}
	if replacement := swap(e); replacement != nil {
		return replacement
	}
	clone := *e
	clone.Args = make([]*Expr, len(e.Args))
	for i, arg := range e.Args {
		clone.Args[i] = arg.Replace(swap)
	}
	return &clone
}

// DoubleQuote quotes an identifier as standard SQL does.
func DoubleQuote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
