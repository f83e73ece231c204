package filetable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
)

// zonedType is the name that DuckDB prints for TIMESTAMPTZ.
const zonedType = "TIMESTAMP WITH TIME ZONE"

// changedByCast returns a condition for the values that a cast would change, or whose meaning it would. It is "" if
// there can be none.
func changedByCast(value, from, to string) string {
	switch {
	case keeps(from, to):
		return ""
	case isInteger(from) && to == csvfile.Double: // which footers can rule out
		return value + " NOT BETWEEN -9007199254740992 AND 9007199254740992"
	case isNumber(from) && isNumber(to), areLikeTimes(from, to):
		return fmt.Sprintf("%[1]s IS DISTINCT FROM TRY_CAST(TRY_CAST(%[1]s AS %[2]s) AS %[3]s)", value, to, from)
	}
	return value + " IS NOT NULL"
}

// keeps reports whether a cast either gives each value as it was, or fails.
func keeps(from, to string) bool {
	fromDigits, fromScale, fromIsDecimal := decimalOf(from)
	_, toScale, toIsDecimal := decimalOf(to)
	fromElement, fromIsList := strings.CutSuffix(from, "[]")
	toElement, toIsList := strings.CutSuffix(to, "[]")
	switch {
	case from == to || from == csvfile.Null:
		return true
	case fromIsList || toIsList:
		return fromIsList && toIsList && keeps(fromElement, toElement)
	case isInteger(from):
		return isInteger(to) || toIsDecimal || to == csvfile.Double && !strings.HasSuffix(from, "BIGINT") && !strings.HasSuffix(from, "HUGEINT")
	case fromIsDecimal:
		return toIsDecimal && toScale >= fromScale || to == csvfile.Double && fromDigits <= 15
	case from == "FLOAT":
		return to == csvfile.Double
	case areLikeTimes(from, to):
		return secondDigits[to] >= secondDigits[from]
	}
	fromFields, toFields := fieldsOf(from), fieldsOf(to)
	for name, typ := range fromFields {
		if wider, has := toFields[name]; !has || !keeps(typ, wider) {
			return false
		}
	}
	return fromFields != nil
}

func isInteger(name string) bool { return name != "BOOLEAN" && engine.IsWhole(name) }

func decimalOf(name string) (digits, scale int, isDecimal bool) {
	_, err := fmt.Sscanf(name, "DECIMAL(%d,%d)", &digits, &scale)
	return digits, scale, err == nil && strings.HasSuffix(name, ")")
}

func isNumber(name string) bool {
	_, _, isDecimal := decimalOf(name)
	return isDecimal || isInteger(name) || name == "FLOAT" || name == csvfile.Double
}

// secondDigits has the decimal places of a second that each kind of time keeps. A date does not keep the second.
var secondDigits = map[string]int{
	"DATE": -1, "TIMESTAMP_S": 0, "TIMESTAMP_MS": 3, "TIMESTAMP": 6, zonedType: 6, "TIMESTAMP_NS": 9, "TIMESTAMPTZ_NS": 9,
}

// areLikeTimes holds if both are times, and both or neither have a zone.
func areLikeTimes(a, b string) bool {
	_, aIsTime := secondDigits[a]
	_, bIsTime := secondDigits[b]
	zoned := []string{zonedType, "TIMESTAMPTZ_NS"}
	return aIsTime && bIsTime && slices.Contains(zoned, a) == slices.Contains(zoned, b)
}

// fieldsOf returns the types of a struct's fields, by their folded names as DuckDB prints them. It is nil for any other type.
func fieldsOf(typ string) map[string]string {
	list, isStruct := strings.CutPrefix(typ, "STRUCT(")
	if !isStruct || !strings.HasSuffix(list, ")") {
		return nil
	}
	fields := map[string]string{}
	start, nameEnd, depth, quoted := 0, -1, 0, false
	for i, c := range list {
		switch {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == ' ' && nameEnd < start && i > start:
			nameEnd = i
		case depth == 0 && (c == ',' || c == ')'):
			if nameEnd < start {
				return nil
			}
			fields[engine.Fold(list[start:nameEnd])] = list[nameEnd+1 : i]
			start = i + len(", ")
		case c == '(':
			depth++
		case c == ')':
			depth--
		}
	}
	return fields
}
