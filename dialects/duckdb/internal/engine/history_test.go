package engine

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func TestEveryFunctionOfTheClockOrTheSessionIsUnfixed(t *testing.T) {
	db, err := Open(t.Context(), InMemory)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	s, err := db.Begin(t.Context(), func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	names, err := s.Texts(t.Context(), "SELECT DISTINCT function_name FROM duckdb_functions() WHERE stability <> ?", "CONSISTENT")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range append(names, "current_localtimestamp", "ago", "age") {
		if found, err := s.History().Unfixed(t.Context(), []sqltree.Name{{"upper"}, {name}}); found != name {
			t.Errorf("%s gave %q, %v", name, found, err)
		}
	}
}
