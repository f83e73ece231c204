package sqltext

import "regexp"

// templateStart matches what only Jinja has: a call such as {{ ref(, a statement, or a comment. DuckDB's MAP {#1: x} is none.
var templateStart = regexp.MustCompile(`^\{(?:\{[-+]?\s*[\w.]+\s*\(|%|#\D)`)

// refuseTemplate fails for a token that starts a piece of Jinja. Strings and comments are left alone.
func refuseTemplate(sql string, t token) error {
	if t.text[0] != '{' {
		return nil
	}
	start := templateStart.FindString(sql[t.start:])
	if start == "" {
		return nil
	}
	piece := map[byte]string{'%': "{% … %}", '#': "{# … #}", '{': "{{ " + callName.FindString(start) + "(…) }}"}[start[1]]
	return errorAt(sql, t.start, "%s is a dbt template, not SQL; run dbt compile, and use the SQL that it writes under target/compiled", piece)
}

var callName = regexp.MustCompile(`[\w.]+`)
