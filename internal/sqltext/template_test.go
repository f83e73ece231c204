package sqltext

import (
	"strings"
	"testing"
)

func TestADbtTemplatePointsToDbtCompile(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT *\nFROM {{ ref('orders') }}":          "line 2 of the SQL: {{ ref(…) }}",
		`SELECT * FROM {{source ("shop", "orders")}}`: "{{ source(…) }}",
		"{{\n  config(meta={'a': {'b': 1}})\n}}":      "line 1 of the SQL: {{ config(…) }}",
		"SELECT {{- dbt_utils.star(x) -}}":            "{{ dbt_utils.star(…) }}",
		`{%- set name = "it's" %} SELECT 1`:           "{% … %}",
		"{# the shop's orders #} SELECT 1":            "{# … #}",
	} {
		for _, engine := range Engines {
			_, _, err := CutClause(engine, sql)
			if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "dbt compile") {
				t.Errorf("%q on %s: got %v, want %q", sql, engine, err, want)
			}
		}
	}
	for _, sql := range []string{
		"SELECT 1 -- was {{ ref('a') }}", "SELECT code LIKE '%{{ ref(%' OR code LIKE '{%' /* {% if %} */", "SELECT MAP {#1: 2}, {{ref}}",
	} {
		if got, _, err := CutClause(DuckDB, sql); err != nil || got != sql {
			t.Errorf("%q became %q, %v", sql, got, err)
		}
	}
}
