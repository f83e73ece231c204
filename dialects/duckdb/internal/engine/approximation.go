package engine

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	tableSampleClause = "TABLESAMPLE"
	usingSampleClause = "USING SAMPLE"
	// summarizeStatement gives a count of distinct values and quartiles from sketches.
	summarizeStatement = "SUMMARIZE"
	approxJoin         = "APPROX NEAREST"
	// approximated is the key under which a node has its approximations, for the lowering. DuckDB ignores it.
	approximated = sqltree.Prefix + "approximated"
)

// sketch matches the functions that approximate: DuckDB's own, and those of its datasketches extension.
var sketch = regexp.MustCompile(`^(approx_(count_distinct|quantile|top_k)|list_approx_count_distinct|reservoir_quantile|` +
	`duckdb_table_sample|duckdb_approx_database_count|histogram_values|datasketch_\w+)$`)

// word matches the words of SQL, in strings too, with a quoted name as one.
var word = regexp.MustCompile(`(?i)using\s+sample\b|\bapprox\s+nearest\b|\b(from|join)\s+histogram\b|"([^"]|"")*"|[\w$[:^ascii:]]+`)

// clauses has the approximations that are not calls, by their folded words. The aggregate named histogram is
// exact, but the table macro takes its bins from a sketch.
var clauses = map[string]string{
	"tablesample": tableSampleClause, "using sample": usingSampleClause, "summarize": summarizeStatement, "approx nearest": approxJoin,
	"from histogram": "histogram", "join histogram": "histogram",
}

// markApproximations notes the approximations on the nodes of a parse tree, and returns them all.
func (s *Session) markApproximations(ctx context.Context, root tree.Node) (written []string, err error) {
	s.catalog.Lock()
	defer s.catalog.Unlock()
	if err := s.loadCatalog(ctx); err != nil {
		return nil, err
	}
	mark := func(n tree.Node) bool {
		if names := s.catalog.approximationsAt(n); len(names) > 0 {
			n[approximated], written = names, append(written, names...)
		}
		return true
	}
	mark(root)
	root.Walk(mark)
	return written, nil
}

func approximationsOf(n tree.Node) []string {
	names, _ := n[approximated].([]string)
	return names
}

// approximationsAt lists those of a node itself, and those in the macros and views that it hides from the lowering.
func (c *catalog) approximationsAt(n tree.Node) []string {
	search := textSearch{catalog: c}
	switch kind := n.Text("type"); {
	case n.Text("class") == "FUNCTION" || n.Text("class") == "WINDOW":
		name := Fold(n.Path().Last())
		search.function(name)
		if strings.HasSuffix(name, "aggr") || strings.HasSuffix(name, "aggregate") || c.macros[name] != "" {
			search.names(n) // list_aggregate takes an aggregate's name as a string, and a macro may pass one on
		}
	case kind == "TABLE_FUNCTION":
		call := n.Child("function")
		switch name := Fold(call.Path().Last()); {
		case name == "histogram":
			search.text("FROM histogram")
		case name == "query" || name == "query_table" || c.macros[name] != "":
			search.names(call)
		}
	case kind == "PIVOT":
		search.names(n)
	case n.Text("show_type") == "SUMMARY":
		search.text(summarizeStatement)
	case n.Flag("nearest_approx"):
		search.text(approxJoin)
	}
	if n.Child("sample") != nil && n.Text("type") == "SELECT_NODE" {
		search.text(usingSampleClause)
	} else if n.Child("sample") != nil {
		search.text(tableSampleClause)
	}
	return search.found
}

// textSearch finds approximations by their words, in SQL that is not lowered. It takes any word that names a
// macro or a view for a use of it, so it may find too many.
type textSearch struct {
	catalog *catalog
	// read has the definitions that have been searched.
	read  []string
	found []string
}

func (s *textSearch) add(name string) {
	if !slices.Contains(s.found, name) {
		s.found = append(s.found, name)
	}
}

func (s *textSearch) function(name string) {
	if sketch.MatchString(name) {
		s.add(name)
	}
	s.definition(s.catalog.macros[name])
}

func (s *textSearch) definition(sql string) {
	if sql != "" && !slices.Contains(s.read, sql) {
		s.read = append(s.read, sql)
		s.text(sql)
	}
}

func (s *textSearch) text(sql string) {
	for _, text := range word.FindAllString(sql, -1) {
		if clause := clauses[strings.Join(strings.Fields(Fold(text)), " ")]; clause != "" {
			s.add(clause)
		}
		bare := strings.Trim(text, `"`)
		s.name(strings.ReplaceAll(bare, `""`, `"`))
		if bare != text { // the quotes may be characters of two strings, with SQL between them
			s.text(bare)
		}
	}
}

func (s *textSearch) name(name string) {
	name = Fold(name)
	s.function(name)
	for key, r := range s.catalog.relations {
		if r.IsView && key[1] == name {
			s.definition(r.definition)
		}
	}
}

// names searches the strings, tables and columns inside a node, any of which may name a view or an aggregate.
func (s *textSearch) names(n tree.Node) {
	n.Walk(func(inner tree.Node) bool {
		for _, name := range slices.Concat(inner.Texts("column_names"), inner.Path()) {
			if !sketch.MatchString(Fold(name)) { // a call has a mark of its own
				s.name(name)
			}
		}
		if inner.Text("kind") == "STRING" {
			s.name(inner.Text("text"))
			s.text(inner.Text("text"))
		}
		return true
	})
}
