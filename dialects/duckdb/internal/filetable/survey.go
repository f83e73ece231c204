package filetable

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Survey is what the exact query reads of a source that can be sampled.
type Survey struct {
	*Source
	// Kept has the files that the query's filters on partitions leave, and that have rows.
	Kept []*Footer
	// IsWhole is set if they leave every file.
	IsWhole bool
	// Options are read_parquet's, for any of them.
	Options string
	// Rows counts those of the kept files.
	Rows       int64
	partitions map[string]partition
}

// tag is a filter that marks a source's scans in a plan, where they have no name. No row fails it in a statement
// that runs, since it is only in the view while a plan is made.
func tag(source int) string { return fmt.Sprintf("hash(file_row_number) != %d", 7_000_000+source) }

// ExplainScans returns a query's plan, and what that says of each scan of a source that can be sampled. Those scans are
// hidden from [engine.Session.PlanOf], and each has one filter more than the query gives it, which is its tag.
func (s *Session) ExplainScans(ctx context.Context, sql string) (operators tree.Node, scans map[*Source][]tree.Node, err error) {
	if operators, err = s.explainTagged(ctx, s.inPlaceOf(sql)); err != nil {
		return nil, nil, err
	}
	return operators, s.takeScans(operators), nil
}

// explainTagged plans a query while each source's view has its tag.
func (s *Session) explainTagged(ctx context.Context, sql string) (operators tree.Node, err error) {
	define := func(tagged bool) (err error) {
		for i, src := range s.sources {
			view := "CREATE OR REPLACE TEMP VIEW " + sqltree.DoubleQuote(src.name) + " AS FROM " + src.call(src.list())
			if tagged {
				view += " WHERE " + tag(i)
			}
			if src.IsSampled() {
				err = errors.Join(err, s.ExecUnrecorded(ctx, view))
			}
		}
		return err
	}
	if err := s.abridge(ctx, true); err != nil {
		return nil, err
	}
	if err = define(true); err == nil {
		operators, err = s.Operators(ctx, sql)
	}
	return operators, errors.Join(err, define(false))
}

// takeScans returns what a plan says of the scans of each source, and hides them from the survey of stored tables.
func (s *Session) takeScans(operators tree.Node) map[*Source][]tree.Node {
	scans := map[*Source][]tree.Node{}
	operators.Walk(func(operator tree.Node) bool {
		info := operator.Child("extra_info")
		for i, src := range s.sources {
			if strings.Contains(strings.Join(info.Listed("Filters"), " "), tag(i)) {
				scans[src] = append(scans[src], info)
				delete(info, "Function")
			}
		}
		return true
	})
	return scans
}

// Survey finds the files that any of a source's scans reads, and their sizes.
func (s *Session) Survey(ctx context.Context, src *Source, scans []tree.Node) (*Survey, error) {
	var filters []fileFilter
	for _, info := range scans {
		filters = append(filters, fileFilter{info.Text("File Filters"), info.Text("Scanning Files")})
	}
	if slices.ContainsFunc(filters, func(f fileFilter) bool { return f.conditions == "" }) {
		filters = nil
	}
	partitions, err := s.partitions(ctx, src, filters)
	if err != nil {
		return nil, err
	}
	var places []int
	for i, file := range src.Files {
		if partitions[folderOf(file)].kept {
			places = append(places, i)
		}
	}
	if err := s.measureFiles(ctx, src, places); err != nil {
		return nil, err
	}
	f := &Survey{Source: src, IsWhole: len(places) == len(src.footers), partitions: partitions, Options: src.partitionOptions()}
	for _, at := range places {
		if file := &src.footers[at]; file.Rows() > 0 {
			f.Kept, f.Rows = append(f.Kept, file), f.Rows+file.Rows()
		}
	}
	return f, nil
}

// EachGroup visits the row groups of the kept files, with a column's extremes in each.
func (f *Survey) EachGroup(column contract.Column, visit func(file *Footer, rows float64, e Extremes)) {
	at, key := slices.Index(f.RangedNames, column.Name+" "+column.Type), engine.Fold(column.Name)
	for _, file := range f.Kept {
		e := UnknownExtremes
		if at < 0 {
			if value, isKey := f.partitions[folderOf(file.File)].values[key]; isKey {
				e = value
			}
		}
		for group, rows := range file.Groups {
			if at >= 0 {
				e = file.Ranges[group*len(f.RangedNames)+at]
			}
			if rows > 0 {
				visit(file, float64(rows), e)
			}
		}
	}
}
