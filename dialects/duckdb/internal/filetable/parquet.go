package filetable

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// plainOptions are the options of read_parquet that mean the same for some of its files as for all of them.
var plainOptions = []string{"hive_partitioning", "hive_types", "hive_types_autocast", "union_by_name"}

// opaqueOptions are those under which a file's own columns cannot be read, or are not the table's.
var opaqueOptions = []string{"encryption_config", "schema"}

const (
	batchVariable = sqltree.Prefix + "batch"
	// batchFiles is how many footers are read at once, which bounds the memory that they take.
	batchFiles = 2000

	signaturesSQL = `SELECT file_name, md5(string_agg(concat_ws(' ', name, duckdb_type, repetition_type = 'REPEATED', num_children), ','
ORDER BY column_id)) FROM parquet_schema(getvariable('` + batchVariable + `')) GROUP BY file_name`
)

// checkParquet reads the columns of every file. DuckDB looks only at the first file's, and casts the others' to
// them, even if that rounds their values.
func (s *Session) checkParquet(ctx context.Context, src *Source) error {
	for _, o := range src.options {
		if !slices.Contains(plainOptions, o.name) {
			src.Obstacle = "is read with the option " + o.name + ", under which files are not sampled"
		}
		if slices.Contains(opaqueOptions, o.name) {
			return nil
		}
	}
	n := s.lake.recall(src)
	footers, unread := n.current(src.Files)
	n.Schemas = slices.Clone(n.Schemas)
	err := s.readFooters(ctx, footers, unread, signaturesSQL, func(f *Footer, rows [][]rowset.Value) error {
		signature := rows[0][1].Text
		if f.Schema = slices.IndexFunc(n.Schemas, func(known schema) bool { return known.Signature == signature }); f.Schema >= 0 {
			return nil
		}
		columns, err := s.ColumnsOf(ctx, "read_parquet("+engine.Literal(datafile.Escape(f.Path))+", hive_partitioning := false)")
		f.Schema, n.Schemas = len(n.Schemas), append(n.Schemas, schema{signature, columns})
		return err
	})
	src.footers, src.schemas, src.RangedNames = footers, n.Schemas, n.Ranged
	if n.Footers = footers; err == nil && len(unread) > 0 {
		err = s.lake.remember(src, n)
	}
	if err != nil {
		return err
	}
	if path := repeated(src.Files); path != "" {
		src.Obstacle = "lists " + path + " twice, and a sample could not tell the two apart"
	}
	return src.compareSchemas(n.Schemas)
}

// repeated returns a path that is among some files more than once, or "". DuckDB reads it each time.
func repeated(files []datafile.File) string {
	seen := make(map[string]bool, len(files))
	for _, file := range files {
		if seen[file.Path] {
			return file.Path
		}
		seen[file.Path] = true
	}
	return ""
}

// readFooters runs SQL on the footers at some places, in batches, and gives each its rows. Those start with the file's path.
func (s *Session) readFooters(ctx context.Context, footers []Footer, places []int, sql string, take func(*Footer, [][]rowset.Value) error) error {
	for batch := range slices.Chunk(places, batchFiles) {
		var files []datafile.File
		byPath := map[string][][]rowset.Value{}
		for _, at := range batch {
			if _, listed := byPath[footers[at].Path]; !listed {
				files, byPath[footers[at].Path] = append(files, footers[at].File), nil
			}
		}
		if err := s.setList(ctx, batchVariable, files); err != nil {
			return err
		}
		rows, err := s.Collect(ctx, sql)
		if err != nil {
			return s.blame(ctx, files, err)
		}
		for _, row := range rows {
			if _, listed := byPath[row[0].Text]; !listed {
				return fmt.Errorf("DuckDB read %s, which was not asked for", row[0].Text)
			}
			byPath[row[0].Text] = append(byPath[row[0].Text], row)
		}
		for _, at := range batch {
			if err := take(&footers[at], byPath[footers[at].Path]); err != nil {
				return err
			}
		}
	}
	return nil
}

// blame finds the file whose footer cannot be read, since DuckDB's errors do not all name it.
func (s *Session) blame(ctx context.Context, files []datafile.File, cause error) error {
	for _, file := range files {
		_, err := s.Texts(ctx, "SELECT name FROM parquet_schema(?)", datafile.Escape(file.Path))
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			message, _, _ := strings.Cut(err.Error(), "\n")
			return fmt.Errorf("%s cannot be read as Parquet, and may be cut short or still being written: %s", file.Path, message)
		}
	}
	return cause
}

// compareSchemas refuses files whose columns differ. A path in SQL may have the differences that DuckDB either
// reads without loss or refuses itself, and is then read exactly.
func (src *Source) compareSchemas(schemas []schema) error {
	const advice = "to combine them, write read_parquet('...', union_by_name = true) in the SQL"
	byName, _ := src.option("union_by_name")
	first, compared := src.footers[0], map[int]bool{}
	for _, f := range src.footers {
		if compared[f.Schema] {
			continue
		}
		compared[f.Schema] = true
		difference, rounds := differenceOf(first.Path, f.Path, schemas[first.Schema].Columns, schemas[f.Schema].Columns)
		switch {
		case difference == "":
		case src.isNamed || rounds && byName != "true":
			return fmt.Errorf("the files' columns differ: %s; %s", difference, advice)
		default:
			src.Obstacle = "has files whose columns differ: " + difference
		}
	}
	if src.Obstacle == "" {
		// It changes nothing now, and would have DuckDB open every file to plan a statement.
		src.options = slices.DeleteFunc(src.options, func(o option) bool { return o.name == "union_by_name" })
	}
	return nil
}

// differenceOf describes how the columns of file b differ from those of file a, and says whether casting them to
// a's could change a value. Their order does not matter.
func differenceOf(a, b string, inA, inB []contract.Column) (difference string, rounds bool) {
	find := func(columns []contract.Column, name string) int {
		return slices.IndexFunc(columns, func(c contract.Column) bool { return engine.Fold(c.Name) == engine.Fold(name) })
	}
	for _, column := range inB {
		if find(inA, column.Name) < 0 {
			difference = fmt.Sprintf("%s has the column %s, and %s does not", b, column.Name, a)
		}
	}
	for _, column := range inA {
		switch at := find(inB, column.Name); {
		case at < 0:
			difference = fmt.Sprintf("%s has the column %s, and %s does not", a, column.Name, b)
		case inB[at].Type != column.Type:
			difference = fmt.Sprintf("%s is %s in %s but %s in %s", column.Name, column.Type, a, inB[at].Type, b)
			if mayRound(inB[at].Type, column.Type) {
				return difference, true
			}
		}
	}
	return difference, false
}

// mayRound reports whether a cast between two different types can change a value without an error, as by dropping a
// fraction, a time of day or a field. Any can that is not known to be safe.
func mayRound(from, to string) bool {
	isWhole := func(name string) bool { return name != "BOOLEAN" && engine.IsWhole(name) }
	isDecimal := func(name string) bool { return strings.HasPrefix(name, "DECIMAL(") && strings.HasSuffix(name, ")") }
	switch {
	case from == `"NULL"` || to == "VARCHAR":
		return false
	case engine.IsWhole(from):
		return !isWhole(to) && !isDecimal(to) && to != "DOUBLE"
	case from == "FLOAT" || isDecimal(from):
		return to != "DOUBLE"
	}
	fromDigits, fromIsTime := secondDigits[from]
	toDigits, toIsTime := secondDigits[to]
	return !fromIsTime || !toIsTime || toDigits < fromDigits
}

// secondDigits has the decimal places of a second that each kind of time keeps. A date does not keep the second.
var secondDigits = map[string]int{
	"DATE": -1, "TIMESTAMP_S": 0, "TIMESTAMP_MS": 3, "TIMESTAMP": 6, "TIMESTAMP WITH TIME ZONE": 6, "TIMESTAMP_NS": 9, "TIMESTAMPTZ_NS": 9,
}
