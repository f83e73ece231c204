package filetable

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// readers are the table functions whose first argument names files, with the format that can be sampled.
var readers = map[string]datafile.Format{
	"read_parquet": datafile.Parquet, "parquet_scan": datafile.Parquet, "read_csv": datafile.CSV, "read_csv_auto": datafile.CSV,
	"read_json": "", "read_json_auto": "", "read_json_objects": "", "read_json_objects_auto": "", "read_ndjson": "", "read_ndjson_auto": "",
	"read_ndjson_objects": "", "read_text": "", "read_blob": "", "read_duckdb": "", "read_xlsx": "", "glob": "", "sniff_csv": "",
	"parquet_metadata": "", "parquet_file_metadata": "", "parquet_full_metadata": "", "parquet_kv_metadata": "", "parquet_schema": "",
	"parquet_bloom_probe": "",
}

// hidesItsReads reports whether a table function could read files that it does not name, as query() or a macro can.
func hidesItsReads(function tree.Node) bool {
	name := engine.Fold(function.Path().String())
	_, isReader := readers[name]
	return !isReader && !slices.Contains([]string{"range", "generate_series", "unnest"}, name)
}

// virtualColumns are those that a reader has beside the file's own. A view of it has none.
var virtualColumns = []string{"filename", "file_index", "file_row_number"}

// mentions is what a query names, all folded.
type mentions struct {
	// names are those of columns, and of the tables that qualify them.
	names, ctes []string
	// catalog is set if it lists tables or columns.
	catalog bool
	// joinsTexts is set if it calls a function that makes one text of several values.
	joinsTexts bool
	// references are its tables and table functions.
	references []tree.Node
	// selects are its SELECTs.
	selects []tree.Node
}

func mentionsIn(root tree.Node) (m mentions) {
	visit := func(n tree.Node) bool {
		for _, name := range n.Texts("column_names") {
			m.names = append(m.names, engine.Fold(name))
		}
		if name := n.Text("relation_name"); name != "" {
			m.names = append(m.names, engine.Fold(name))
		}
		for _, cte := range n.Child("cte_map").Children("map") {
			m.ctes = append(m.ctes, engine.Fold(cte.Text("key")))
		}
		switch n.Text("type") {
		case "SELECT_NODE":
			m.selects = append(m.selects, n)
		case "FUNCTION":
			m.joinsTexts = m.joinsTexts || slices.Contains([]string{"||", "concat", "concat_ws", "format"}, engine.Fold(n.Text("function_name")))
		case "BASE_TABLE", "TABLE_FUNCTION":
			name := engine.Fold(n.Path().String() + n.Child("function").Path().String())
			m.references = append(m.references, n)
			m.catalog = m.catalog || strings.Contains(name, "information_schema.") || strings.HasPrefix(name, "duckdb_")
		case "SHOW_REF":
			m.catalog = m.catalog || n["query"] == nil
		}
		return true
	}
	visit(root)
	root.Walk(visit)
	return m
}

// edit puts a table in place of the one between two offsets of a query.
type edit struct {
	start, end int
	table      tree.Node
}

// redirect returns a query that reads the session's lists of files in place of paths, and whether it reads any.
func (s *Session) redirect(ctx context.Context, sql string) (redirected string, readsFiles bool, err error) {
	root, err := s.Serialize(ctx, sql)
	if err == nil {
		err = engine.Admit(root)
	}
	if err != nil {
		return "", false, err
	}
	m := mentionsIn(root)
	for _, name := range slices.Sorted(maps.Keys(s.lake.Tables)) {
		if m.catalog && err == nil {
			_, err = s.namedSource(ctx, name)
		}
	}
	var edits []edit
	for _, reference := range m.references {
		if err != nil {
			break
		}
		var table tree.Node
		if table, err = s.standIn(ctx, reference, m); table == nil {
			continue
		}
		readsFiles = true
		if table.Text("type") == "BASE_TABLE" && slices.Equal(table.Path(), reference.Path()) && table["alias"] == reference["alias"] {
			continue
		}
		start, _ := strconv.Atoi(fmt.Sprint(reference["query_location"])) // a wrong place is found out below
		length, _ := strconv.Atoi(fmt.Sprint(reference["query_location_length"]))
		clear(reference)
		maps.Copy(reference, table)
		edits = append(edits, edit{start, start + length, reference})
	}
	if err != nil || len(edits) == 0 {
		return sql, readsFiles, err
	}
	redirected, err = s.edited(ctx, sql, root, edits)
	return redirected, true, err
}

// edited keeps the user's text around the edits if that parses to root, and otherwise prints root.
func (s *Session) edited(ctx context.Context, sql string, root tree.Node, edits []edit) (string, error) {
	slices.SortFunc(edits, func(a, b edit) int { return cmp.Compare(a.start, b.start) })
	statements := []string{root.Statement()}
	for _, e := range edits {
		statements = append(statements, selectAll(e.table).Statement())
	}
	texts, err := s.Deserialize(ctx, statements)
	if err != nil {
		return "", err
	}
	printed, spliced, done := texts[0], "", 0
	for i, e := range edits {
		if e.start < done || e.end < e.start || e.end > len(sql) {
			return printed, nil
		}
		spliced, done = spliced+sql[done:e.start]+" "+strings.TrimPrefix(texts[i+1], "SELECT * FROM ")+" ", e.end
	}
	spliced += sql[done:]
	if parsed, err := s.Serialize(ctx, spliced); err == nil {
		if again, err := s.Deserialize(ctx, []string{parsed.Statement()}); err == nil && again[0] == printed {
			return spliced, nil
		}
	}
	return printed, ctx.Err()
}

func selectAll(table tree.Node) tree.Node {
	return tree.Select(tree.Node{"class": "STAR", "type": "STAR", "columns": false}, table)
}

// standIn returns what a query must read in place of a reference, or nil if that has no files behind it.
func (s *Session) standIn(ctx context.Context, reference tree.Node, m mentions) (tree.Node, error) {
	if reference.Text("type") == "TABLE_FUNCTION" {
		if hidesItsReads(reference.Child("function")) {
			return nil, s.MayReadUnlisted(ctx)
		}
		src, err := s.calledSource(ctx, reference)
		if src == nil || err != nil {
			return nil, err
		}
		return s.referenceTo(ctx, src, reference, reference.Child("function").Path().Last(), m)
	}
	name := reference.Path()
	stored, err := s.Stored(ctx, name)
	if err != nil {
		return nil, err
	}
	if declared := s.declared(name); declared != "" {
		if stored != nil {
			return nil, fmt.Errorf("%s is both in the database and under tables; give the files another name", declared)
		}
		src, err := s.namedSource(ctx, declared)
		if err != nil || len(name) == 1 && slices.Contains(m.ctes, engine.Fold(declared)) {
			return reference, err
		}
		return s.referenceTo(ctx, src, reference, name.Last(), m)
	}
	switch {
	case stored != nil && stored.IsView:
		view, err := s.copyOfView(ctx, stored)
		if view == nil || err != nil {
			return nil, err
		}
		return copyReference(reference, view.Name.Last(), name.Last(), m), nil
	case stored != nil || len(name) == 1 && slices.Contains(m.ctes, engine.Fold(name[0])):
		return nil, nil
	}
	reader, err := s.readerOf(name.String())
	switch {
	case err != nil:
		return nil, err
	case reader != "":
		return s.quotedStandIn(ctx, reference, reader, m)
	case s.temporary(name) != nil:
		return reference, nil
	}
	return nil, nil
}

func (s *Session) quotedStandIn(ctx context.Context, reference tree.Node, reader string, m mentions) (tree.Node, error) {
	path := reference.Path().String()
	src, err := s.inlineSource(ctx, &Source{name: path, Written: path, reader: reader}, []string{path})
	if src == nil || err != nil {
		return nil, err
	}
	// DuckDB names a pattern's table by the pattern, and a file's by its name up to the first dot.
	alias := path
	if !datafile.IsPattern(path) {
		alias, _, _ = strings.Cut(strings.TrimLeft(filepath.Base(path), "."), ".")
	}
	return s.referenceTo(ctx, src, reference, alias, m)
}

// referenceTo returns a reference to a source's view or, if the query needs what a view lacks, to its reader.
// alias is the name that the query knows it by, unless it gives it one.
func (s *Session) referenceTo(ctx context.Context, src *Source, reference tree.Node, alias string, m mentions) (tree.Node, error) {
	s.warnOfDoubts(src, m)
	virtual := slices.DeleteFunc(slices.Clone(virtualColumns), func(name string) bool { return !slices.Contains(m.names, name) || src.Column(name) != nil })
	listed := src.asListed()
	call, isNumbered := listed.call(listed.list()), reference.Text("with_ordinality") == "WITH_ORDINALITY"
	if len(virtual) == 0 && !isNumbered {
		return copyReference(reference, src.name, alias, m), nil
	}
	src.showsFiles = true
	if isNumbered {
		call += " WITH ORDINALITY"
	}
	if listed.isReshaped() {
		call = "(" + listed.selection(call, virtual) + ")"
		m.hideFromStars(reference, virtual)
	}
	root, err := s.Serialize(ctx, "FROM "+call)
	if err != nil {
		return nil, err
	}
	table := root.Child("from_table")
	for _, key := range []string{"column_name_alias", "sample"} {
		if value, has := reference[key]; has {
			table[key] = value
		}
	}
	table["alias"] = cmp.Or(reference.Text("alias"), alias)
	return table, nil
}

// hideFromStars keeps some columns out of the * of the SELECT that reads only a reference, as a reader's own are.
func (m mentions) hideFromStars(reference tree.Node, columns []string) {
	for _, query := range m.selects {
		if query.Child("from_table")["query_location"] != reference["query_location"] {
			continue
		}
		for _, item := range query.Children("select_list") {
			for _, column := range columns {
				if item.Text("class") == "STAR" && !item.Flag("columns") && !hasName(item.Texts("exclude_list"), column) {
					item["exclude_list"] = append(item.List("exclude_list"), column)
				}
			}
		}
	}
}

// copyReference returns a reference that reads a temporary view, and is otherwise the same.
func copyReference(reference tree.Node, view, alias string, m mentions) tree.Node {
	if name := reference.Path(); isInMain(name) && engine.Fold(name.Last()) == engine.Fold(view) && name.Last() == alias {
		return reference
	}
	table := tree.Node{"type": "BASE_TABLE", "table_name": view, "qualified_name": map[string]any{"path": []any{view}}}
	for _, key := range []string{"alias", "column_name_alias", "sample", "at_clause"} {
		if value, has := reference[key]; has {
			table[key] = value
		}
	}
	if reference.Text("alias") == "" && slices.Contains(m.names, engine.Fold(alias)) {
		table["alias"] = alias
	}
	return table
}

// freeName returns a name that no temporary view has yet. DuckDB ignores letter case, which paths do not.
func (s *Session) freeName(name string) string {
	free := name
	for n := 2; s.temporary(sqltree.Name{free}) != nil; n++ {
		free = fmt.Sprintf("%s (%d)", name, n)
	}
	return free
}
