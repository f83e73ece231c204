package filetable

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// LeastReaders is the number of queries from which parsing a CSV table once, with all of its columns, and writing
	// it costs less than parsing some of its columns for each of them.
	LeastReaders = 4
	// leastCopiedBytes is the size under which a table is parsed in about the time that it takes to open a copy.
	leastCopiedBytes = 1 << 20
)

// copiedOptions are those of read_csv under which a table has the same rows whichever columns are read, and reading has
// no other effect. Under ignore_errors, for one, a row is dropped only by the queries that read its bad column.
var copiedOptions = []string{
	"all_varchar", "allow_quoted_nulls", "auto_detect", "auto_type_candidates", "column_names", "column_types", "columns", "comment",
	"compression", "dateformat", "decimal_separator", "delim", "delimiter", "dtypes", "encoding", "escape", "files_to_sniff",
	"force_not_null", "header", "hive_partitioning", "max_line_size", "names", "new_line", "normalize_names", "nullstr", "quote",
	"sample_size", "sep", "skip", "thousands", "timestampformat", "types", "union_by_name",
}

// copiedTypes are those, beside decimals, of which Parquet keeps every value.
var copiedTypes = []string{
	"BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT", "FLOAT", "DOUBLE",
	"VARCHAR", "UUID", "DATE", "TIME", "TIMESTAMP", "TIMESTAMP WITH TIME ZONE", csvfile.Null,
}

// canCopy reports whether a source is CSV that a copy can stand for. Hive partitions are left alone, since each query may
// read only a few of them.
func (src *Source) canCopy() bool {
	isOddOption := func(o option) bool {
		return !slices.Contains(copiedOptions, o.name) && (o.name != "strict_mode" || !src.isRegular)
	}
	isOddType := func(c contract.Column) bool {
		isDecimal := strings.HasPrefix(c.Type, "DECIMAL(") && strings.HasSuffix(c.Type, ")")
		return !isDecimal && !slices.Contains(copiedTypes, c.Type)
	}
	return src.format() == datafile.CSV && src.Bytes() >= leastCopiedBytes && len(src.partitionKeys()) == 0 &&
		!slices.ContainsFunc(src.options, isOddOption) && !slices.ContainsFunc(src.Columns, isOddType)
}

// CopyOnce implements [contract.Copier] for CSV, which it copies to Parquet in the spill folder.
func (s *Session) CopyOnce(ctx context.Context, table *contract.Table, readers int) (copied bool, err error) {
	src := s.SourceOf(table)
	if src == nil {
		return false, nil
	}
	if src.copy != nil || !src.canCopy() {
		return src.copy != nil, nil
	}
	key, err := s.copyKeyOf(ctx, src)
	if err != nil {
		return false, err
	}
	c, isNew := s.lake.copies.hold(key, readers >= LeastReaders)
	if c == nil {
		return false, nil
	}
	if isNew {
		s.write(ctx, src, c)
	}
	select {
	case <-c.done:
		err = errors.Join(ctx.Err(), s.adopt(ctx, src, c))
	case <-ctx.Done():
		s.lake.copies.release(c)
		err = ctx.Err()
	}
	return src.copy != nil, err
}

// useAnyCopy makes a source that has just been mounted read a finished copy, if there is a current one.
func (s *Session) useAnyCopy(ctx context.Context, src *Source) error {
	if s.lake.copies.isEmpty() || !src.canCopy() {
		return nil
	}
	key, err := s.copyKeyOf(ctx, src)
	if err != nil {
		return err
	}
	c, _ := s.lake.copies.hold(key, false)
	if c == nil {
		return nil
	}
	select {
	case <-c.done:
		return s.adopt(ctx, src, c)
	default:
		s.lake.copies.release(c)
		return nil
	}
}

func (s *Session) copyKeyOf(ctx context.Context, src *Source) (copyKey, error) {
	// A time with no offset is read in the session's zone.
	zone, err := s.Texts(ctx, "SELECT CAST(current_setting(?) AS VARCHAR)", "TimeZone")
	if err != nil {
		return copyKey{}, err
	}
	stamp, err := datafile.Stamp(src.Files...)
	if err != nil {
		return copyKey{}, &fault.Passing{Err: fmt.Errorf("a file of %s went while the query was reading it: %w", src.Written, err)}
	}
	return copyKey{
		table:   fmt.Sprintf("%q %q %v %q", src.Written, src.patterns, src.isNamed, zone),
		reading: src.selection(src.call(typesOf(src.Columns)), nil),
		stamp:   stamp,
	}, src.unchanged()
}

// write makes a copy that the session is the first to hold. One that fails is not tried again, unless it was cancelled.
func (s *Session) write(ctx context.Context, src *Source, c *csvCopy) {
	defer close(c.done)
	spill, err := s.SpillFolder(ctx)
	if err == nil {
		c.path, err = s.lake.copies.newPath(spill)
	}
	if err == nil {
		err = s.writeParquet(ctx, src, c.path)
	}
	c.isWhole = err == nil && c.key.isCurrent(src.Files)
	if !c.isWhole {
		c.remove()
	}
	if !c.isWhole && ctx.Err() != nil {
		s.lake.copies.forget(c)
	}
}

func (s *Session) writeParquet(ctx context.Context, src *Source, path string) error {
	// A Bloom filter tells 0 from -0, which compare equal. Large dictionaries would add a fifth to the time.
	err := s.Exec(ctx, "COPY (FROM "+src.Name.SQL(sqltree.DoubleQuote)+") TO "+engine.Literal(path)+
		" (FORMAT parquet, PRESERVE_ORDER true, WRITE_BLOOM_FILTER false, DICTIONARY_SIZE_LIMIT 1000)")
	if err != nil {
		return err
	}
	columns, err := s.ColumnsOf(ctx, "read_parquet("+engine.Literal(datafile.Escape(path))+", hive_partitioning := false)")
	if err == nil && !slices.Equal(columns, src.Columns) {
		return errors.New("the copy has other columns")
	}
	return err
}

// adopt turns a source and its view to a finished copy that the session holds, or else lets the copy go.
func (s *Session) adopt(ctx context.Context, src *Source, c *csvCopy) error {
	listed, parquet := *src, *src
	if !c.isWhole || s.viewCopy(ctx, &parquet, c.path) != nil {
		s.lake.copies.release(c)
		return ctx.Err()
	}
	parquet.copy, parquet.csv = c, &listed
	*src = parquet
	return s.ForgetPrepared()
}

// viewCopy makes a source one of a Parquet file. The view is replaced last, so it is as it was after an error.
func (s *Session) viewCopy(ctx context.Context, src *Source, path string) (err error) {
	src.reader = "read_parquet"
	src.options = []option{{"hive_partitioning", "false"}}
	// The copy has the rows of the view, with its types.
	src.declared, src.conversions, src.condition, src.way = datafile.Declaration{}, nil, "", ""
	src.patterns = []string{datafile.Escape(path)}
	src.variable += "_copy"
	if src.Files, err = datafile.Stat([]string{path}); err != nil {
		return err
	}
	if err := s.WillRead(ctx, src.Files); err != nil {
		return err
	}
	if err := s.checkParquet(ctx, src); err != nil {
		return err
	}
	if err := s.setFiles(ctx, src, false); err != nil {
		return err
	}
	return s.Exec(ctx, "CREATE OR REPLACE TEMP VIEW "+sqltree.DoubleQuote(src.name)+" AS FROM "+src.call(src.list()))
}

// asListed returns the source of the user's own files, whether or not a copy stands for them.
func (src *Source) asListed() *Source {
	if src.csv != nil {
		return src.csv
	}
	return src
}

// copyIsCurrent returns a passing fault if the files that were copied have changed.
func (src *Source) copyIsCurrent() error {
	if err := src.csv.unchanged(); err != nil {
		return err
	}
	if !src.copy.key.isCurrent(src.csv.Files) {
		return &fault.Passing{Err: fmt.Errorf("a file of %s changed while the query was reading it", src.Written)}
	}
	return nil
}

// Close ends the session, and lets its copies go.
func (s *Session) Close() error {
	err := s.Session.Close()
	for _, src := range s.sources {
		if src.copy != nil {
			s.lake.copies.release(src.copy)
		}
	}
	s.sources = nil
	return err
}

// Close removes the copies that the lake's sessions have made.
func (l *Lake) Close() error { return l.copies.removeAll() }
