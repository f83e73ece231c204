package yamlfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
)

const maxQuoted = 60

// Quote shows a value in a message, unless it is long or could be a DSN in the wrong place.
func Quote(text string) string {
	if len(text) > maxQuoted || strings.ContainsAny(text, "@=") || strings.Contains(text, ":/") {
		return "(not shown)"
	}
	return strconv.Quote(text)
}

// Suggest names the choice nearest to a word that was not among them, and lists them if none is near.
func Suggest(word string, choices []string) string {
	word = strings.ToLower(word[:min(len(word), maxQuoted)])
	distance := func(choice string) int { return levenshtein.ComputeDistance(word, strings.ToLower(choice)) }
	nearest := slices.MinFunc(choices, func(a, b string) int { return distance(a) - distance(b) })
	if distance(nearest) <= max(2, len(word)/3) {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return fmt.Sprintf("the nearest is %q, of: %s", nearest, strings.Join(choices[:min(len(choices), 30)], ", "))
}

// OneOf makes a parser for one of some lower-case words, written in any letter case.
func OneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if word := T(strings.ToLower(strings.TrimSpace(text))); slices.Contains(choices, word) {
			return word, nil
		}
		names := make([]string, len(choices))
		for i, choice := range choices {
			names[i] = string(choice)
		}
		return "", fmt.Errorf("%s is not one of %s", Quote(text), strings.Join(names, ", "))
	}
}

// Bool parses true or false, also written as yes, no, on or off.
func Bool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", Quote(text))
}

var (
	// One dot before three digits is left out: 1.000 is one to some readers and a thousand to others.
	groupedDigits = regexp.MustCompile(`^(\d+(_\d+)*|\d{1,3}([,'’\pZ]\d{3})+|\d{1,3}(\.\d{3}){2,})$`)
	powerOfTen    = regexp.MustCompile(`^\d+(\.\d+)?[eE]\+?\d{1,2}$`)
	notDigit      = regexp.MustCompile(`\D`)
)

// Count makes a parser for a whole number from least to most, such as 1000000, 1,000,000 or 1e6.
func Count[T int | int64](least, most T) func(string) (T, error) {
	return func(text string) (T, error) {
		number := ""
		if groupedDigits.MatchString(text) {
			number = notDigit.ReplaceAllString(text, "")
		} else if powerOfTen.MatchString(text) {
			number = text
		}
		n, err := strconv.ParseFloat(number, 64)
		if err != nil || n < float64(least) || n > float64(most) || n != float64(T(n)) {
			return 0, fmt.Errorf("%s is not a whole number from %d to %d", Quote(text), least, most)
		}
		return T(n), nil
	}
}

// Duration parses a length of time that has its unit, such as 90s or 1h 30m.
func Duration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.Join(strings.Fields(text), "")))
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%s is not a length of time; write it with a unit, such as 90s, 10m or 2h", Quote(text))
	}
	return d, nil
}

// CheckVersion records a problem unless the file's format version is absent or 1. Check it before
// the keys, since a newer format will have keys that this program does not know.
func CheckVersion(root Value) {
	for _, entry := range root.Entries() {
		version := 1
		if entry.Key == "version" && Set(&version, entry, Count(1, 1_000_000)) && version > 1 {
			entry.Failf("this file is in format %d, and this program reads format 1; upgrade pilotdb", version)
		}
	}
}

var variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// ExpandVariables replaces each ${NAME} in a secret. A lone $ is kept, since passwords have them,
// and $${ stands for ${. An error repeats nothing of the text but a variable's name.
func ExpandVariables(text string, lookup func(string) (string, bool)) (string, error) {
	var out strings.Builder
	for {
		before, rest, found := strings.Cut(text, "${")
		out.WriteString(before)
		if !found {
			return out.String(), nil
		}
		if strings.HasSuffix(before, "$") {
			out.WriteByte('{')
			text = rest
			continue
		}
		name, after, closed := strings.Cut(rest, "}")
		if !closed || !variableName.MatchString(name) {
			return "", errors.New("${ must be followed by a variable's name and }; write $${ for the characters themselves")
		}
		value, set := lookup(name)
		if !set {
			return "", fmt.Errorf("the environment variable %s is not set", name)
		}
		out.WriteString(value)
		text = after
	}
}
