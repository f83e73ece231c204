package engine

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

// A prefix on the list could come to cover a setting that a later DuckDB adds.
func TestNoHarmlessSettingIsDescribedAsChangingMeaning(t *testing.T) {
	names := ducktest.Value(t, "", `SELECT string_agg(lower(name), ' ') FROM duckdb_settings()
		WHERE regexp_matches(lower(description), '\b(order|ordering|collation|division|cast|casts|identifiers?|parser|syntax|optimizers?)\b')`)
	if !strings.Contains(names, "default_order") {
		t.Fatal(names)
	}
	for name := range strings.FieldsSeq(names) {
		if isHarmless(name) && name != "preserve_insertion_order" && name != "max_expression_depth" {
			t.Errorf("%s is listed as harmless", name)
		}
	}
}
