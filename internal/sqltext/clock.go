package sqltext

import (
	"slices"
	"strings"
)

var (
	// clockKeywords read the clock without parentheses, and clockFunctions with them.
	clockKeywords  = strings.Fields("current_date current_time current_timestamp localtime localtimestamp")
	clockFunctions = strings.Fields(`now today ago get_current_time get_current_timestamp current_localtime current_localtimestamp
		transaction_timestamp statement_timestamp clock_timestamp timeofday getdate getutcdate sysdatetime sysutcdatetime sysdatetimeoffset`)
	// clockLiterals read it where PostgreSQL takes them for a date or a time.
	clockLiterals = strings.Fields("'now' 'today' 'yesterday' 'tomorrow'")
	timeTypes     = strings.Fields("date time timetz timestamp timestamptz zone")
	comparisons   = strings.Fields("< > = between and")
)

// ClockReads lists what sql reads the clock by, each once and in lower case: current_date, now() and their like.
func ClockReads(engine, sql string) (reads []string) {
	var words []string
	for t := range tokens(engine, sql) {
		if t.kind != space && t.kind != comment {
			words = append(words, strings.ToLower(t.text))
		}
	}
	for i := range words {
		if read := clockRead(engine, words, i); read != "" && !slices.Contains(reads, read) {
			reads = append(reads, read)
		}
	}
	return reads
}

// clockRead names the ith word if it reads the clock.
func clockRead(engine string, words []string, i int) string {
	at := func(offset int) string {
		if i+offset < 0 || i+offset >= len(words) {
			return ""
		}
		return words[i+offset]
	}
	switch word := words[i]; {
	case at(-1) == "as":
	case slices.Contains(clockKeywords, word) && at(-1) != ".":
		return word
	case slices.Contains(clockFunctions, word) && at(1) == "(" && (at(2) == ")" || word == "ago"):
		return word + "()"
	case word == "age" && at(1) == "(" && hasOneArgument(words[i+2:]):
		return "age() of one time"
	case engine == Postgres && slices.Contains(clockLiterals, word):
		cast := at(1) == ":" && slices.Contains(timeTypes, at(3)) || at(1) == "as" && at(-1) == "(" && slices.Contains(timeTypes, at(2))
		if cast || slices.Contains(timeTypes, at(-1)) || slices.Contains(comparisons, at(-1)) {
			return word
		}
	}
	return ""
}

// hasOneArgument is given the words after a call's opening parenthesis.
func hasOneArgument(words []string) bool {
	depth := 0
	for _, word := range words {
		switch {
		case word == "(" || word == "[":
			depth++
		case depth == 0 && (word == ")" || word == ","):
			return word == ")"
		case word == ")" || word == "]":
			depth--
		}
	}
	return false
}
