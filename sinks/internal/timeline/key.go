package timeline

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// key is a column that is not a measure, with its values.
type key struct {
	rowset.Column
	index  int
	values []rowset.Value
	// words are those of its name, in lower case.
	words []string
}

var word = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+`)

var stepWords = map[string]step{
	"minute": minute, "hour": hour, "hr": hour, "day": day, "week": week, "wk": week, "month": month, "mon": month, "mo": month,
	"yyyymm": month, "ym": month, "yearmonth": month, "quarter": quarter, "qtr": quarter, "year": year, "yr": year, "yyyy": year, "isoyear": year,
}

func keysOf(columns []rowset.Column, rows [][]rowset.Value) (keys []key) {
	for i, column := range columns {
		if column.Role != rowset.Plain {
			continue
		}
		k := key{Column: column, index: i}
		for _, w := range word.FindAllString(column.Name, -1) {
			k.words = append(k.words, strings.ToLower(w))
		}
		for _, row := range rows {
			k.values = append(k.values, row[i])
		}
		keys = append(keys, k)
	}
	return keys
}

func (k key) says(words ...string) bool {
	return slices.ContainsFunc(k.words, func(w string) bool { return slices.Contains(words, w) })
}

// namedStep is the shortest period that the key's name mentions.
func (k key) namedStep() step {
	shortest := unknown
	for _, w := range k.words {
		if named := stepWords[w]; named.length() < shortest.length() {
			shortest = named
		}
	}
	return shortest
}

// isExtreme says that the key is named like a MIN or a MAX, which is no measure if it is a time.
func (k key) isExtreme() bool { return k.says("min", "max", "first", "last", "earliest", "latest") }

// describes says that the key only adds a fact to rows that the earlier keys tell apart, as the day of a
// customer's last order does.
func (k key) describes(earlier []key) bool {
	if k.namedStep() != unknown && !k.isExtreme() {
		return false
	}
	seen := map[string]bool{}
	for row := range k.values {
		identity := ""
		for _, other := range earlier {
			identity += fmt.Sprintf("%#v", other.values[row])
		}
		if seen[identity] {
			return false
		}
		seen[identity] = true
	}
	return true
}

// mayNumberParts says that the key could count the months, weeks or days of a year, whatever its name.
func (k key) mayNumberParts() bool {
	const mostDays = 366
	return !k.says("id") && every(k.values, func(v rowset.Value) bool {
		n, ok := ordinal(k.Type.Format(v))
		return v.Null || ok && n <= mostDays
	})
}
