package sqltext

import "strings"

// PostgresNameBytes is the length at which PostgreSQL cuts a name, with no error.
const PostgresNameBytes = 63

// NameKey is equal for two quoted names that PostgreSQL or DuckDB takes for one. DuckDB ignores the case of ASCII letters.
func NameKey(engine, name string) string {
	if engine != DuckDB {
		return name
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}
