package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/objectstore"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/tablesink"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/sinks"
)

// outputs is everywhere that one attempt at a query sends its rows.
type outputs struct {
	writers []sinks.Writer
	files   []destination
	// tables has a batch for each database.
	tables []*tablesink.Batch
}

func (q *query) openOutputs(ctx context.Context, columns []rowset.Column) error {
	targets, leftAlone := q.targets(q.spec.Name, "csv", parquetSink)
	q.result.LeftAlone = leftAlone
	for _, to := range targets {
		q.warnOfHiveKeys(to.path, columns)
		file, err := q.create(ctx, to)
		if err != nil {
			return err
		}
		q.out.files = append(q.out.files, file)
		writer, err := q.newWriter(to.Sink, file, columns)
		if err != nil {
			return fmt.Errorf("%s: %w", to.path, err)
		}
		q.out.writers = append(q.out.writers, writer)
	}
	if err := q.openTables(columns); err != nil {
		return err
	}
	if len(q.pages) > 0 {
		q.out.writers = append(q.out.writers, q.section.Rows(columns))
	}
	if q.Stream != nil {
		q.streamed = true
		writer, err := q.Stream(columns)
		if err != nil {
			return err
		}
		q.out.writers = append(q.out.writers, writer)
	}
	return nil
}

func (q *query) newWriter(sink reports.Sink, w io.Writer, columns []rowset.Column) (sinks.Writer, error) {
	if sink.Type == "csv" {
		return sinks.NewCSV(w, columns, sinks.CSVOptions{Delimiter: sink.Delimiter, BOM: sink.BOM, KeepFormulas: !sink.EscapeFormulas})
	}
	metadata := map[string]string{
		"pilotdb.run_id": q.id, "pilotdb.report": q.report.Name, "pilotdb.query": q.spec.Name,
		"pilotdb.mode":  string(q.result.Mode),
		"pilotdb.error": fmt.Sprint(q.spec.Error), "pilotdb.confidence": fmt.Sprint(q.spec.Confidence),
	}
	for key, names := range map[string][]string{"pilotdb.unchecked": q.result.Unchecked, "pilotdb.engine_approximates": q.result.EngineApproximates} {
		if len(names) > 0 {
			metadata[key] = strings.Join(names, ", ")
		}
	}
	if specs := q.spec.ColumnSpecs(); specs != nil {
		encoded, err := json.Marshal(specs)
		if err != nil {
			return nil, err
		}
		metadata["pilotdb.column_specs"] = string(encoded)
	}
	return sinks.NewParquet(w, columns, sinks.ParquetOptions{Compression: sink.Compression, Metadata: metadata, Portable: sink.Portable})
}

func (o *outputs) write(row []rowset.Value) error {
	for _, writer := range o.writers {
		if err := writer.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// finish makes every file durable, but not yet visible.
func (o *outputs) finish() ([]audit.Output, error) {
	for _, writer := range o.writers {
		if err := writer.Close(); err != nil {
			return nil, err
		}
	}
	var finished []audit.Output
	for _, file := range o.files {
		if err := file.Finish(); err != nil {
			return nil, err
		}
		finished = append(finished, file.output())
	}
	return finished, nil
}

// publication is one step that shows some outputs to their readers.
type publication struct {
	outputs []audit.Output
	publish func(context.Context) error
}

// publications has the objects, the tables and then the files, since a request fails more often than a rename.
func (o *outputs) publications() []publication {
	var objects, tables, files []publication
	for _, file := range o.files {
		step := publication{[]audit.Output{file.output()}, file.Publish}
		if objectstore.IsURL(file.path) {
			objects = append(objects, step)
		} else {
			files = append(files, step)
		}
	}
	for _, batch := range o.tables {
		tables = append(tables, commitOf(batch))
	}
	return slices.Concat(objects, tables, files)
}

// publish stops at the first failure.
func (o *outputs) publish(ctx context.Context) error {
	var published []audit.Output
	for _, step := range o.publications() {
		if err := step.publish(ctx); err != nil {
			failure := &unpublished{cause: err, published: published}
			if errors.Is(err, objectstore.ErrUnconfirmed) || errors.Is(err, tablesink.ErrUnconfirmed) {
				failure.unconfirmed = step.outputs
			}
			return failure
		}
		published = append(published, step.outputs...)
	}
	return nil
}

// unpublished is the failure of one output. Those before it cannot be taken back.
type unpublished struct {
	cause                  error
	published, unconfirmed []audit.Output
}

func (u *unpublished) Unwrap() error { return u.cause }

func (u *unpublished) Error() string {
	if len(u.published) == 0 {
		return u.cause.Error()
	}
	var paths []string
	for _, output := range u.published {
		paths = append(paths, output.Path)
	}
	return fmt.Sprintf("%v; already published: %s", u.cause, strings.Join(paths, ", "))
}

// publishedDespite returns the outputs that a failed query has replaced, and those that it may have.
func publishedDespite(failure error) (published, unconfirmed []audit.Output) {
	if u, ok := errors.AsType[*unpublished](failure); ok {
		return u.published, u.unconfirmed
	}
	return nil, nil
}

// discard drops whatever has not been published.
func (o *outputs) discard() {
	for _, file := range o.files {
		file.Abort()
	}
	for _, batch := range o.tables {
		batch.Abort()
	}
	*o = outputs{}
}
