package jobs

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/checks"
	"github.com/pilotdb/pilotdb/taqa"
)

const (
	headRows = 20
	// Rows move in batches so that the warehouse's time can be told from the sinks' without reading
	// the clock twice for each row.
	batchRows  = 512
	batchBytes = 1 << 20
)

// deliver takes rows to the query's outputs, short of publishing them, and closes rows. It fails if they fail a check.
func (q *query) deliver(ctx context.Context, rows rowset.Rows) error {
	if err := q.writeRows(ctx, rows); err != nil {
		return err
	}
	// The query's session has ended, so a load cannot wait for its locks or for its place in a pool.
	return q.loadTables(ctx)
}

func (q *query) writeRows(ctx context.Context, rows rowset.Rows) (err error) {
	defer func() {
		if closeErr := rows.Close(); err == nil {
			err = closeErr
		}
	}()
	q.result.Columns = rows.Columns()
	judge := checks.New(q.spec.Checks(), q.result.Columns, q.result.Decision)
	var batch [][]rowset.Value
	for opened, more := false, true; more; opened = true {
		if batch, more, err = q.readBatch(rows, batch); err != nil {
			return err
		}
		if judge.Add(batch); !more {
			verdict := judge.Verdict()
			q.result.Checks, err = verdict.Checks, verdict.Err()
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if judge.Failing() {
			continue // the rest is read only so that every check has its verdict
		}
		// Not opened sooner, since most failures come before the first row and should leave no trace.
		if !opened {
			if err := q.openOutputs(ctx, q.result.Columns); err != nil {
				return err
			}
		}
		if err := errors.Join(q.writeBatch(batch), ctx.Err()); err != nil {
			return err
		}
	}
	q.result.Outputs, err = q.out.finish()
	return err
}

// readBatch reuses the memory of the batch before.
func (q *query) readBatch(rows rowset.Rows, before [][]rowset.Value) (batch [][]rowset.Value, more bool, err error) {
	defer q.timed()()
	batch = slices.Grow(before[:0], batchRows)
	for size := 0; len(batch) < batchRows && size < batchBytes; {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return batch, false, nil
		}
		if err != nil {
			return nil, false, err
		}
		last := len(batch)
		batch = batch[:last+1]
		batch[last] = append(batch[last][:0], row...)
		for i := range row {
			size += len(row[i].Text)
		}
	}
	return batch, true, nil
}

func (q *query) writeBatch(batch [][]rowset.Value) error {
	for _, row := range batch {
		if err := q.out.write(row); err != nil {
			return err
		}
		if q.result.Rows++; q.result.Rows <= headRows {
			q.result.Head = append(q.result.Head, slices.Clone(row))
		}
	}
	q.progress("write")
	return nil
}

// spotCheck measures a sampled result against the exact one, which it delivers in its place.
func (q *query) spotCheck(ctx context.Context, w dialects.Warehouse, sample rowset.Rows, exactly taqa.Options) error {
	decision, columns := q.result.Decision, sample.Columns()
	sampled, err := rowset.Collect(sample)
	if err != nil {
		return err
	}
	answer, err := q.askExactly(ctx, w, exactly)
	if err != nil {
		return err
	}
	stop := q.timed()
	exact, err := rowset.Collect(answer.Rows)
	stop()
	if err != nil {
		return err
	}
	promise := verify.Promise{Error: q.spec.Error, Columns: decision.ColumnErrors, Exempts: decision.ExemptGroups > 0, Cut: decision.Cut}
	truth, approximate := verify.Result{Columns: answer.Rows.Columns(), Rows: exact}, verify.Result{Columns: columns, Rows: sampled}
	comparison, err := promise.Compare(truth, approximate, func(sql string) (rowset.Rows, error) {
		defer q.timed()()
		wider, err := taqa.Run(ctx, w, sql, exactly)
		q.result.Statements = append(q.result.Statements, wider.Decision.Statements...)
		return wider.Rows, err
	})
	if err != nil {
		return err
	}
	q.result.SpotCheck = &audit.SpotCheck{Passed: comparison.Passes(q.spec.Error, decision.SmallestGroup == 0), Comparison: comparison, Sampled: decision}
	q.result.Detail = "spot_check chose this run, so the sample was checked against the exact answer"
	return q.deliver(ctx, rowset.Of(answer.Rows.Columns(), exact))
}
