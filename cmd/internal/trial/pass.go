package trial

import (
	"context"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// bench runs a report again and again. A query that fails once is left out from then on.
type bench struct {
	Setup
	connection Connection
	faults     []error
	// wider has the exact answers that near ties are judged by, under their SQL.
	wider map[string]verify.Result
}

// ask is a query's part in some passes.
type ask struct {
	Query
	isExact bool
	memory  []byte
	// keepsRows keeps those of an exact answer too, which may have any size.
	keepsRows bool
	// night, if set, is given each run.
	night *Night
	// foregone, once set, stands for every further run.
	foregone *Run
}

// pass is one run of a report.
type pass struct {
	// runs has nil for a query that was not asked, or that failed.
	runs []*Run
	// sharedMS is the time that went to no one query, such as that of connecting.
	sharedMS float64
	// isRepeat is set if no query had to be run.
	isRepeat bool
}

// totalMS takes the time of a query that was not asked from the exact pass.
func (p pass) totalMS(exact pass) float64 {
	total := p.sharedMS
	for i, run := range p.runs {
		if run == nil {
			run = exact.runs[i]
		}
		total += run.DurationMS
	}
	return total
}

// pass answers the queries that are not nil as a run does: on a fresh connection, with their samples drawn together.
func (b *bench) pass(ctx context.Context, asks []*ask) pass {
	p := pass{runs: make([]*Run, len(asks))}
	var due []int
	var queries []taqa.Query
	for i, ask := range asks {
		switch {
		case ask == nil || b.faults[i] != nil:
		case ask.foregone != nil:
			p.runs[i] = ask.foregone
		default:
			due, queries = append(due, i), append(queries, b.forTaqa(ask))
		}
	}
	if due == nil {
		p.isRepeat = true
		return p
	}
	defer func() { _ = b.connection.Close() }() // nothing was written
	start := time.Now()
	prepared := b.prepare(ctx, asks[due[0]].Spec, queries)
	shared := time.Since(start)
	for _, one := range prepared {
		shared -= took(one)
	}
	p.sharedMS = inMilliseconds(shared)
	for j, i := range due {
		p.runs[i], b.faults[i] = b.answer(ctx, asks[i], prepared[j])
	}
	return p
}

func (b *bench) forTaqa(ask *ask) taqa.Query {
	options := b.connection.Options(ask.Spec)
	if ask.isExact {
		options = taqa.Options{TimeZone: options.TimeZone}
	}
	options.Memory = ask.memory
	options.Progress = func(stage string) { b.Progress(ask.Spec.Name, stage) }
	return taqa.Query{Name: ask.Spec.Name, SQL: ask.SQL, Options: options, Timeout: ask.Spec.Timeout, Clock: time.Now}
}

// prepare connects under the first query's timeout and retries. If that fails, or a driver panics, it returns nils:
// each query then tries by itself, and says what is wrong.
func (b *bench) prepare(ctx context.Context, first reports.Query, queries []taqa.Query) []*taqa.Prepared {
	prepared := make([]*taqa.Prepared, len(queries))
	b.Progress(first.Name, "connect")
	if b.connection.Try(ctx, first, func(context.Context, dialects.Warehouse, taqa.Options) error { return nil }) != nil {
		return prepared
	}
	_ = b.connection.Try(ctx, reports.Query{}, func(ctx context.Context, w dialects.Warehouse, _ taqa.Options) error {
		prepared = taqa.Prepare(ctx, w, queries)
		return nil
	})
	return prepared
}

func took(prepared *taqa.Prepared) time.Duration {
	if prepared == nil {
		return 0
	}
	return prepared.Took()
}

// answer completes one query, and notes the run in what was asked.
func (b *bench) answer(ctx context.Context, ask *ask, prepared *taqa.Prepared) (*Run, error) {
	var run Run
	err := b.connection.Try(ctx, ask.Spec, func(ctx context.Context, w dialects.Warehouse, _ taqa.Options) error {
		start := time.Now().Add(-took(prepared))
		if prepared == nil {
			prepared = taqa.Prepare(ctx, w, []taqa.Query{b.forTaqa(ask)})[0]
		}
		a, err := prepared.Run(ctx, w)
		if err != nil {
			return err
		}
		run = Run{Decision: a.Decision, result: verify.Result{Columns: a.Rows.Columns()}, learnt: a.Memory}
		if ask.keepsRows || run.isSampled() {
			run.result.Rows, err = rowset.Collect(a.Rows)
		} else {
			err = rowset.Discard(a.Rows)
		}
		run.DurationMS = inMilliseconds(time.Since(start))
		return err
	})
	if err != nil {
		return nil, err
	}
	if run.isForegone() {
		ask.foregone = &run
	}
	b.connection.RedactDetail(&run.Decision)
	run.Decision.Statements = nil // explain shows them
	if ask.night != nil {
		ask.night.add(run)
	}
	return &run, nil
}

func inMilliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
