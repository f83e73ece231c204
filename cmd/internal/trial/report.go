package trial

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// Connection is a report's way to its warehouse, as jobs.Connection describes it.
type Connection interface {
	Try(context.Context, reports.Query, func(context.Context, dialects.Warehouse, taqa.Options) error) error
	Options(reports.Query) taqa.Options
	RedactDetail(*taqa.Decision)
	Close() error
}

// Query is one query of a report.
type Query struct {
	Spec reports.Query
	// SQL has its parameters bound, unless Unbound says why not.
	SQL     string
	Unbound error
	// Stored is the plan memory that a run would start from, or nil.
	Stored []byte
}

func (q Query) hasSpec() bool { return !q.Spec.IsExact() }

// Setup says how a report is tried.
type Setup struct {
	// Runs is the number of answers in each night.
	Runs int
	// Later asks for a later night. A query starts it from its stored memory, or else from what the first night learnt.
	Later bool
	// ExactTwice asks for an exact run before the others, as well as the one after them.
	ExactTwice bool
	// Progress is told of each stage of a query as it starts.
	Progress func(query, stage string)
}

// Report is how one version of a report did.
type Report struct {
	Queries []Outcome
	// Total is nil if a query failed, or if none has an error spec.
	Total *Total
}

// Outcome is how one query did. Trial is nil if it failed or has no error spec.
type Outcome struct {
	Name    string
	Err     error
	ExactMS float64
	Trial   *Trial
}

// Total has the times of a whole report, from connecting to the last row of the last query.
type Total struct {
	ExactMS float64 `json:"exact_ms"`
	// Timing is that of the first night. Later is nil if no query has a later one.
	Timing
	Later *Timing `json:"later_night,omitempty"`
}

// HasFault says whether a query failed, or missed more often than chance explains.
func (r Report) HasFault() bool {
	return slices.ContainsFunc(r.Queries, func(q Outcome) bool { return q.Err != nil || q.Trial != nil && q.Trial.AnyBroken })
}

// Try answers each version of a report several times. The versions have the same queries, and differ only in the size of
// their errors, so one exact run serves them all. It comes last, when the warehouse's caches are warm.
func Try(ctx context.Context, connection Connection, versions [][]Query, setup Setup) []Report {
	queries := versions[0]
	b := &bench{Setup: setup, connection: connection, faults: make([]error, len(queries)), wider: map[string]verify.Result{}}
	for i, q := range queries {
		b.faults[i] = q.Unbound
	}
	if !slices.ContainsFunc(queries, Query.hasSpec) {
		return slices.Repeat([]Report{{Queries: b.outcomes(queries)}}, len(versions))
	}
	var cold pass
	if setup.ExactTwice {
		cold = b.pass(ctx, exactly(queries, Query.hasSpec))
	}
	var attempts []attempt
	for _, version := range versions {
		attempts = append(attempts, b.attempt(ctx, version))
	}
	asks := exactly(queries, func(Query) bool { return true })
	for i, ask := range asks {
		ask.keepsRows = slices.ContainsFunc(attempts, func(a attempt) bool { return a.sampled(i) })
	}
	exact := b.pass(ctx, asks)
	for i, run := range cold.runs {
		if run != nil && exact.runs[i] != nil {
			exact.runs[i].DurationMS = min(exact.runs[i].DurationMS, run.DurationMS)
		}
	}
	for _, a := range attempts {
		b.compare(ctx, a, exact)
	}
	var all []Report
	for _, a := range attempts {
		all = append(all, b.report(a, exact))
	}
	return all
}

// exactly asks for the exact answers of the wanted queries.
func exactly(queries []Query, wanted func(Query) bool) []*ask {
	asks := make([]*ask, len(queries))
	for i, q := range queries {
		if wanted(q) {
			asks[i] = &ask{Query: q, isExact: true}
		}
	}
	return asks
}

// attempt is the nights of one version. A pass has no run of a query that has no error spec.
type attempt struct {
	queries      []Query
	trials       []Trial
	first, later []pass
}

func (a attempt) sampled(query int) bool {
	return slices.ContainsFunc(a.trials[query].Nights(), func(n *Night) bool { return n.Sampled > 0 })
}

func (b *bench) attempt(ctx context.Context, queries []Query) attempt {
	a := attempt{queries: queries, trials: make([]Trial, len(queries))}
	asks := make([]*ask, len(queries))
	for i, q := range queries {
		a.trials[i] = Trial{Error: q.Spec.Error, Confidence: q.Spec.Confidence, Columns: q.Spec.ColumnSpecs(), NearTies: q.Spec.NearTies}
		if q.hasSpec() {
			asks[i] = &ask{Query: q, night: &a.trials[i].Night}
		}
	}
	a.first = b.night(ctx, asks)
	anyMemory := false
	for i, first := range asks {
		if first == nil || !b.Later {
			continue
		}
		memory, source := first.Stored, Stored
		if memory == nil {
			memory, source = first.night.learnt(), FirstNight
		}
		if memory == nil {
			first.night = &Night{} // it is like the first night, and runs only for its part in the report's time
			continue
		}
		a.trials[i].Later, anyMemory = &Night{Memory: source}, true
		asks[i] = &ask{Query: first.Query, memory: memory, night: a.trials[i].Later}
	}
	if anyMemory {
		a.later = b.night(ctx, asks)
	}
	return a
}

func (b *bench) night(ctx context.Context, asks []*ask) (passes []pass) {
	for range b.Runs {
		p := b.pass(ctx, asks)
		if len(passes) > 0 && p.isRepeat {
			break
		}
		passes = append(passes, p)
	}
	return passes
}

// compare measures each sampled answer against the exact one.
func (b *bench) compare(ctx context.Context, a attempt, exact pass) {
	for i, q := range a.queries {
		for _, n := range a.trials[i].Nights() {
			for j, run := range n.Runs {
				if b.faults[i] == nil && run.isSampled() {
					n.Runs[j].Comparison, b.faults[i] = b.measure(ctx, q.Spec, run, exact.runs[i].result)
				}
			}
		}
	}
}

// measure judges a run by its own promise. That may take the true values of rows beyond a LIMIT.
func (b *bench) measure(ctx context.Context, q reports.Query, run Run, truth verify.Result) (verify.Comparison, error) {
	d := run.Decision
	promise := verify.Promise{Error: q.Error, Columns: d.ColumnErrors, Exempts: d.ExemptGroups > 0, Cut: d.Cut}
	return promise.Compare(truth, run.result, func(sql string) (rowset.Rows, error) {
		if _, known := b.wider[sql]; !known {
			answer, err := b.answer(ctx, &ask{Query: Query{Spec: q, SQL: sql}, isExact: true, keepsRows: true}, nil)
			if err != nil {
				return nil, err
			}
			b.wider[sql] = answer.result
		}
		return rowset.Of(b.wider[sql].Columns, b.wider[sql].Rows), nil
	})
}

func (b *bench) outcomes(queries []Query) (all []Outcome) {
	for i, q := range queries {
		all = append(all, Outcome{Name: q.Spec.Name, Err: b.faults[i]})
	}
	return all
}

func (b *bench) report(a attempt, exact pass) Report {
	r := Report{Queries: b.outcomes(a.queries)}
	for i, q := range a.queries {
		if b.faults[i] != nil {
			continue
		}
		r.Queries[i].ExactMS = exact.runs[i].DurationMS
		if q.hasSpec() {
			a.trials[i].ExactMS = exact.runs[i].DurationMS
			a.trials[i].judge()
			r.Queries[i].Trial = &a.trials[i]
		}
	}
	if slices.ContainsFunc(b.faults, func(err error) bool { return err != nil }) {
		return r
	}
	r.Total = &Total{ExactMS: exact.totalMS(exact), Timing: timingOf(a.first, exact)}
	if a.later != nil {
		r.Total.Later = new(timingOf(a.later, exact))
	}
	return r
}

func timingOf(passes []pass, exact pass) Timing {
	var times []float64
	for _, p := range passes {
		times = append(times, p.totalMS(exact))
	}
	return timing(times, exact.totalMS(exact))
}
