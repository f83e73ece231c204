package engine

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

func TestEverySketchInTheCatalogIsKnown(t *testing.T) {
	names := strings.Fields(ducktest.Value(t, "", `SELECT string_agg(DISTINCT function_name, ' ') FROM duckdb_functions()
		WHERE regexp_matches(lower(concat_ws(' ', function_name, description, macro_definition)), 'approx|reservoir|sketch|hyperloglog|t-digest')`))
	if len(names) == 0 {
		t.Fatal("the catalog has no sketch")
	}
	for _, name := range names {
		if !sketch.MatchString(name) {
			t.Errorf("%s seems to approximate, and is taken for exact", name)
		}
	}
}
