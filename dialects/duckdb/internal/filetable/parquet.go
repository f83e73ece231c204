package filetable

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// plainOptions are the options of read_parquet that mean the same for some of its files as for all of them.
var plainOptions = []string{"hive_partitioning", "hive_types", "hive_types_autocast", "union_by_name"}

// opaqueOptions are those under which a file's own columns cannot be read, or are not the table's.
var opaqueOptions = []string{"encryption_config", "schema", "bound_schema"}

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
	return s.reconcile(ctx, src)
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

// reconcile combines files whose columns differ. Where the SQL has union_by_name, DuckDB's own rules apply to those that
// cannot be combined so, and they are read exactly.
func (s *Session) reconcile(ctx context.Context, src *Source) (err error) {
	byName, given := src.option("union_by_name")
	if given && byName != "true" {
		return src.checkAsFirst()
	}
	src.combined, err = s.combine(ctx, src, given)
	if d, differs := errors.AsType[difference](err); differs && given {
		src.Obstacle = "has files whose columns differ: " + d.what
		return nil
	}
	// Where the files agree it changes nothing, and would have DuckDB open every file to plan a statement.
	src.options = src.optionsBut("union_by_name")
	if src.isUnion() {
		src.supply("union_by_name", "true")
	}
	return err
}

// checkAsFirst is for files that are all to be read with the first one's columns. It refuses a cast that could change a value.
func (src *Source) checkAsFirst() error {
	layouts := src.layouts()
	for _, l := range layouts[1:] {
		for _, column := range layouts[0].columns {
			if own := columnIn(l.columns, column.Name); own != nil && column.Type != csvfile.Text && !keeps(own.Type, column.Type) {
				return difference{fmt.Sprintf("%s is %s in %s but %s in %s", column.Name, column.Type, layouts[0].file.Path, own.Type, l.file.Path), src.reader}
			}
		}
		if !sameColumns(l.columns, layouts[0].columns) {
			src.Obstacle = "has files whose columns differ, and union_by_name is off"
		}
	}
	return nil
}
