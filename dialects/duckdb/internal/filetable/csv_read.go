package filetable

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// textFacts is what is known of a file of text.
type textFacts struct {
	csvfile.Facts
	IsGzip, IsEmpty bool
	// IsRetold is set if DuckDB has split it into values, and KnowsSkip unless that is also to find the names.
	IsRetold, KnowsSkip bool
}

// csvFile is a file that has at least a line.
type csvFile struct {
	*textFacts
	path string
}

// readTexts returns the facts of a source's files. It reads those of which the notes for a way of reading have none,
// several at once, and then has finish look at each of them in turn.
func (s *Session) readTexts(ctx context.Context, src *Source, way string, read, finish func(path string, facts *textFacts) error) ([]Footer, error) {
	src.way = fmt.Sprintf("text %d %s", csvfile.FactsVersion, way)
	footers, unread := s.lake.recall(src).current(src.Files)
	if len(unread) == 0 {
		return footers, nil
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	errs := make([]error, len(footers))
	for _, at := range unread {
		footers[at].Text = &textFacts{}
		group.Go(func() error {
			if errs[at] = ctx.Err(); errs[at] == nil {
				errs[at] = read(footers[at].Path, footers[at].Text)
			}
			return nil
		})
	}
	_ = group.Wait() // errs has them, in the files' order
	for _, at := range unread {
		err := errs[at]
		if err == nil {
			err = finish(footers[at].Path, footers[at].Text)
		}
		if err != nil {
			return nil, err
		}
	}
	return footers, s.lake.remember(src, notes{Footers: footers})
}

// checkText tests the checksums of files whose content is left to DuckDB.
func (s *Session) checkText(ctx context.Context, src *Source) error {
	if !slices.ContainsFunc(src.Files, func(f datafile.File) bool { return strings.EqualFold(filepath.Ext(f.Path), ".gz") }) {
		if _, given := src.option("compression"); !given {
			return nil
		}
	}
	_, err := s.readTexts(ctx, src, "checksums", func(path string, _ *textFacts) error {
		if _, err := datafile.ReadText(ctx, path, func(io.Reader) error { return nil }); err != nil {
			return fmt.Errorf("%s cannot be read: %w", path, err)
		}
		return nil
	}, func(string, *textFacts) error { return nil })
	return err
}

// readCSV returns the facts of a source's files, from which it takes those that are empty.
func (s *Session) readCSV(ctx context.Context, src *Source, request csvRequest) (files []csvFile, err error) {
	footers, err := s.readTexts(ctx, src, fmt.Sprintf("%#v %q", request.dialect, src.optionsBut(listOptions...)),
		func(path string, facts *textFacts) error { return src.scanCSV(ctx, request, path, facts) },
		func(path string, facts *textFacts) error { return s.retell(ctx, src, request, path, facts) })
	if err != nil {
		return nil, err
	}
	var kept []datafile.File
	var empty []string
	for _, f := range footers {
		if f.Text.IsEmpty {
			empty = append(empty, f.Path)
		} else {
			files, kept = append(files, csvFile{f.Text, f.Path}), append(kept, f.File)
		}
	}
	if files == nil {
		return nil, fmt.Errorf("%s cannot be read as CSV: %w", empty[0], csvfile.ErrEmpty)
	}
	if empty != nil {
		s.lake.warn(fmt.Sprintf("%s leaves out what has not even a line of names: %s", src.title(), someOf(empty)))
	}
	src.Files = kept
	return files, nil
}

// scanCSV reads a file without DuckDB, or marks it to be retold.
func (src *Source) scanCSV(ctx context.Context, request csvRequest, path string, facts *textFacts) (err error) {
	scan := func(dialect csvfile.Dialect) error {
		facts.IsGzip, err = datafile.ReadText(ctx, path, func(content io.Reader) (err error) {
			if request.isPlain {
				facts.Facts, err = csvfile.Scan(ctx, path, content, dialect)
			} else {
				facts.Header, err = csvfile.ReadHeader(content, dialect)
			}
			return err
		})
		return err
	}
	if datafile.IsPackedOtherwise(path) {
		if src.isNamed {
			return fmt.Errorf("%s cannot be read as CSV: a table's files can be compressed only as .gz; unpack it, or write read_csv in the SQL", path)
		}
		facts.IsRetold = true
		facts.Header, facts.KnowsSkip = csvfile.Header{Delimiter: request.dialect.Delimiter, Skip: request.dialect.Skip}, true
		return nil
	}
	err = scan(request.dialect)
	if request.dialect.Nulls != nil { // DuckDB compares those with the whole field
		facts.HasGap = false
	}
	if err == nil && facts.IsSpaced() {
		spaced := request.dialect
		spaced.IsSpaced = true
		err = scan(spaced)
	}
	facts.KnowsSkip = true
	_, hasComments := src.option("comment")
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, csvfile.ErrEmpty):
		facts.IsEmpty = true
	case !request.isPlain && !errors.Is(err, datafile.ErrDamaged):
		facts.IsRetold = true
		if err != nil || hasComments || len(facts.Names) < 2 { // what was read may not be the names
			facts.Header = csvfile.Header{Delimiter: request.dialect.Delimiter, Skip: request.dialect.Skip}
			facts.KnowsSkip = request.knowsSkip || err == nil && hasComments || errors.Is(err, csvfile.ErrEncoding)
		}
		// Told to skip nothing, DuckDB refuses rows that are wider than the names. It skips none that it can pad.
		if pads, _ := src.option("null_padding"); pads == "true" && facts.Skip == 0 {
			facts.KnowsSkip = false
		}
	case errors.Is(err, csvfile.ErrIrregular):
		facts.IsRetold = true
	case errors.Is(err, csvfile.ErrTitle):
		return fmt.Errorf("%s cannot be read as CSV: %w; %s, or name its delimiter", path, err, src.skipAdvice())
	case err != nil:
		return fmt.Errorf("%s cannot be read as CSV: %w", path, err)
	}
	return nil
}

// retoldNull stands for NULL in a file that is retold.
const retoldNull = "<pilotdb null>"

// retell has DuckDB write a file again as regular CSV, and scans that. So the values that are judged are those that
// DuckDB will read, and what it cannot read fails here.
func (s *Session) retell(ctx context.Context, src *Source, request csvRequest, path string, facts *textFacts) error {
	if !facts.IsRetold {
		return nil
	}
	one := Source{reader: "read_csv", options: src.optionsBut(listOptions...)}
	if slices.ContainsFunc(one.options, keepsRejects) { // only the query is to record them
		one.options = slices.DeleteFunc(one.options, keepsRejects)
		one.supply("ignore_errors", "true")
	}
	one.fixDialect(facts.Header, facts.KnowsSkip)
	one.options = append(one.options, option{"header", strconv.FormatBool(!request.dialect.NoNames)}, option{"hive_partitioning", "false"})
	if facts.IsGzip {
		one.supply("compression", "'gzip'")
	}
	knowsColumns := request.isPlain && facts.Names != nil
	if knowsColumns {
		var columns []contract.Column
		for _, name := range facts.ColumnNames() {
			columns = append(columns, contract.Column{Name: name, Type: csvfile.Text})
		}
		one.options = append(one.options, option{"auto_detect", "false"}, option{"columns", typesOf(columns)})
	} else {
		one.options = append(one.options, option{"all_varchar", "true"})
	}
	folder, err := s.scratchFolder(ctx)
	if err != nil {
		return fmt.Errorf("%s needs a temporary copy, to find its types: %w", path, err)
	}
	defer func() { _ = os.RemoveAll(folder) }() // what stays goes with the spill folder
	copied := filepath.Join(folder, "copy.csv")
	err = s.ExecUnrecorded(ctx, fmt.Sprintf("COPY (FROM %s) TO %s (FORMAT csv, HEADER, NULLSTR %s)",
		one.call(engine.Literal(datafile.Escape(path))), engine.Literal(copied), engine.Literal(retoldNull)))
	if err != nil {
		return src.explainCSV(path, err)
	}
	var retold csvfile.Facts
	_, err = datafile.ReadText(ctx, copied, func(content io.Reader) (err error) {
		retold, err = csvfile.Scan(ctx, path, content, csvfile.Dialect{Delimiter: ",", Decimal: request.dialect.Decimal, Nulls: []string{retoldNull}})
		return err
	})
	if err != nil {
		return fmt.Errorf("%s cannot be read as CSV: %w", path, err)
	}
	if !knowsColumns {
		facts.Names = retold.Names
	}
	facts.Facts = retold.InPlaceOf(facts.Header)
	return nil
}

// scratchFolder makes a folder where DuckDB spills or, if it does not, in the system's temporary folder.
func (s *Session) scratchFolder(ctx context.Context) (string, error) {
	spill, err := s.SpillFolder(ctx)
	if err != nil || spill == "" || os.MkdirAll(spill, 0o700) != nil {
		spill = os.TempDir()
	}
	return os.MkdirTemp(spill, "pilotdb-csv-")
}

func keepsRejects(o option) bool { return strings.Contains(o.name, "rejects") }

// explainCSV shortens DuckDB's error, most of which lists the options that we gave it.
func (src *Source) explainCSV(path string, err error) error {
	message, _, _ := strings.Cut(err.Error(), "Possible ")
	message, _, _ = strings.Cut(message, "The search space")
	message, isInput := strings.CutPrefix(message, "Invalid Input Error: ")
	if !isInput {
		return fmt.Errorf("%s: %w", path, err)
	}
	message = strings.ReplaceAll(strings.TrimSpace(message), "\n", "; ")
	return fmt.Errorf("%s cannot be read as CSV: %.400s; mend it, or write read_csv with options such as null_padding or encoding in the SQL; %s",
		path, message, src.skipAdvice())
}
