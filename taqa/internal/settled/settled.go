// Package settled keeps the exact totals of old rows from one run to the next.
//
// It is a step from SQL to SQL. Each aggregation of an incremental table is totalled for each slice of settled time, and
// the totals are stored under a name that has the fingerprints of their rows and a digest of all else that they depend on.
// A later run checks the table, reads what it has no totals for, and puts a merge of all in the aggregation's place. What is
// in doubt is left as it was written, with a reason.
package settled

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/settled/store"
)

// Table is a table whose old rows seldom change.
type Table struct {
	// Name is as SQL has it, without quotes. Time names a column of dates or timestamps.
	Name, Time string
	// SettlesAfter is the age from which a row's day is kept.
	SettlesAfter time.Duration
	// Unchecked trusts that settled rows never change.
	Unchecked bool
}

// Config describes one run of one report.
type Config struct {
	Tables []Table
	// Folder holds the totals of all reports, and Report names this one's among them.
	Folder, Report string
	// At is the run's logical time, in the report's zone, and Now is the clock.
	At, Now time.Time
	// Refresh builds all totals anew.
	Refresh bool
	// Queries has the SQL of all of the report's queries. The check hashes the columns that they name.
	Queries []string
}

// Run is what the queries of one run share: above all, one check of each table. It is not safe for concurrent use.
type Run struct {
	Config
	text      string
	checks    map[checkID]*checked
	firstDays map[string]contract.Date
	// cleared has the folders that a refresh has emptied.
	cleared map[store.Folder]bool
}

// NewRun touches neither the warehouse nor the folder.
func NewRun(config Config) *Run {
	text := strings.ToLower(strings.Join(config.Queries, "\n"))
	return &Run{Config: config, text: text, checks: map[checkID]*checked{}, firstDays: map[string]contract.Date{}, cleared: map[store.Folder]bool{}}
}

// Sweep removes the totals that no report has used for long.
func (r *Run) Sweep() { store.Folder(r.Folder).Sweep(time.Now()) }

func (r *Run) folder() store.Folder { return store.Folder(r.Folder).In(r.Report) }

// movesDaily reports whether some SQL has the run's date or the day before, although no query spells that out.
func (r *Run) movesDaily(sql string) bool {
	today := contract.DateOf(r.At)
	return slices.ContainsFunc([]contract.Date{today, today - 1}, func(day contract.Date) bool {
		return strings.Contains(sql, "'"+day.String()) && !strings.Contains(r.text, day.String())
	})
}

// mentions reports whether a word is in any query of the report.
func (r *Run) mentions(word string) bool {
	word = strings.ToLower(word)
	isLetter := func(at int) bool {
		return 0 <= at && at < len(r.text) && (r.text[at] == '_' || 'a' <= r.text[at] && r.text[at] <= 'z')
	}
	for at := 0; at < len(r.text); at++ {
		next := strings.Index(r.text[at:], word)
		if next < 0 {
			break
		}
		at += next
		if !isLetter(at-1) && !isLetter(at+len(word)) {
			return true
		}
	}
	return false
}

// Query is a query that a session has accepted.
type Query struct {
	Session contract.Session
	// Zone is the session's.
	Zone string
	// Key is the same for the query from run to run, and differs from those of the report's other queries.
	Key string
	SQL string
	*bind.Binding
	Columns []rowset.Column
	// DryRun decides what would be kept, and neither checks, builds nor stores. The result's SQL then has no rows to read.
	DryRun bool
}

// Result is a query with its aggregations replaced, as far as they could be.
type Result struct {
	// SQL gives the query's rows in the same session, though its columns may have other names. It is empty if Kept is nil.
	SQL string
	// ReadsTables is set if SQL still reads a table.
	ReadsTables bool
	Kept        *Kept
	// NotKept says why an aggregation, or the whole query, was left as it is.
	NotKept string
}

func refuse(words ...string) error { return contract.Refusal(strings.Join(words, "")) }

// asking is the work on one query.
type asking struct {
	Query
	run     *Run
	history contract.History
	basis   string
	tables  []*table
	unsaved error
	// foresees is set if no table is to be checked, and no totals are to be built.
	foresees bool
	// isGivenUp is set if an aggregation's history has changed too often. Only a check can show that it has come to rest.
	isGivenUp bool
}

// saved notes a failure to store. The answer is right all the same.
func (a *asking) saved(err error) { a.unsaved = cmp.Or(a.unsaved, err) }

// isFatal reports whether an error ends the query's attempt. After any other it runs as it was written.
func (a *asking) isFatal(ctx context.Context, err error) bool {
	return ctx.Err() != nil || dialects.Transient(err)
}

// reason says why an error kept something from being kept.
func reason(err error) string {
	if refusal, ok := errors.AsType[*contract.Fallback](err); ok {
		return refusal.Detail
	}
	if refusal, ok := errors.AsType[lasting](err); ok {
		return refusal.reason
	}
	message, _, _ := strings.Cut(err.Error(), "\n")
	return "a statement for its totals failed: " + message
}

// Rewrite replaces each aggregation that can be kept. It fails only if the report names a table or a column wrongly, or
// the session is lost.
func (r *Run) Rewrite(ctx context.Context, q Query) (Result, error) {
	a := &asking{Query: q, run: r, foresees: q.DryRun}
	result, err := a.answer(ctx)
	if err == nil && !q.DryRun && a.history != nil {
		_ = store.Write(r.folder().In("query "+q.Key), keptFile, result.Kept != nil || a.isGivenUp) // it only saves time
	}
	return result, err
}

const keptFile = "kept"

// WasKept reports whether [Run.Rewrite] was of use to a query when it was last called.
func (r *Run) WasKept(key string) bool {
	was, _ := store.Read[bool](r.folder().In("query "+key), keptFile)
	return was
}

// WhyNot says why [Run.Rewrite] would keep nothing of a query, or returns "" if it may. It checks no table.
func (r *Run) WhyNot(ctx context.Context, q Query) (string, error) {
	a := &asking{Query: q, run: r, foresees: true}
	result, err := a.answer(ctx)
	if result.Kept != nil || a.isGivenUp {
		return "", err
	}
	return result.NotKept, err
}

func (a *asking) answer(ctx context.Context) (Result, error) {
	a.history = a.Session.History()
	if a.history == nil {
		return Result{NotKept: "totals are kept only on DuckDB and PostgreSQL"}, nil
	}
	if err := a.findTables(ctx); err != nil {
		return Result{}, err
	}
	result, err := a.rewrite(ctx)
	if err != nil && !a.isFatal(ctx, err) {
		return Result{NotKept: reason(err)}, nil
	}
	return result, err
}

// unprintable matches what a query would lose or confuse if it were written out again.
var unprintable = regexp.MustCompile(`(?i)` + prefix + `|` + sqltree.Prefix + `|using\s+key\s*\(`)

func (a *asking) screen() error {
	if found := unprintable.FindString(a.SQL); found != "" {
		return refuse("the SQL contains ", found, ", which cannot be combined with kept totals")
	}
	for _, q := range a.Queries {
		if names := q.Approximated(); names != nil {
			return refuse("the engine approximates it by ", names[0], ", and only exact totals are kept")
		}
	}
	if obstacle := a.Root.OtherObstacle(); obstacle != "" {
		return refuse("the query uses ", obstacle, ", which cannot be combined with kept totals")
	}
	return nil
}

func (a *asking) rewrite(ctx context.Context) (result Result, err error) {
	if err := a.screen(); err != nil {
		return result, err
	}
	replaced := map[*sqltree.Query]*sqltree.Query{}
	var done []*keeping
	var reasons []string
	var fatal error
	a.each([]*sqltree.Query{a.Root}, func(q *sqltree.Query) *sqltree.Query {
		if fatal == nil && a.aggregates(q) && a.isFed(q, map[*sqltree.Query]bool{}) {
			k, err := a.keepOne(ctx, q)
			switch {
			case err == nil:
				replaced[q], done = k.above, append(done, k)
				return k.above
			case a.isFatal(ctx, err):
				fatal = err
			case !slices.Contains(reasons, reason(err)):
				reasons = append(reasons, reason(err))
			}
		}
		result.ReadsTables = result.ReadsTables || slices.ContainsFunc(bind.Sources(q), a.isStored)
		return q
	})
	result.NotKept = strings.Join(reasons, "; and ")
	if fatal != nil || done == nil {
		result.NotKept = cmp.Or(result.NotKept, "it has no aggregation of a table that is named under incremental")
		return result, fatal
	}
	if result.SQL, err = a.print(replaced); err != nil {
		return result, err
	}
	result.Kept = a.account(done)
	return result, a.checkColumns(ctx, result.SQL)
}

func (a *asking) isStored(s *sqltree.Source) bool { return s.Table != nil && a.inside(s) == nil }

func (a *asking) print(replaced map[*sqltree.Query]*sqltree.Query) (string, error) {
	p := &printer{Binding: a.Binding, replaced: replaced}
	sql := p.query(a.Root)
	return sql, p.err
}

func (a *asking) keepOne(ctx context.Context, q *sqltree.Query) (*keeping, error) {
	l, err := a.newLeaf(q)
	if err != nil {
		return nil, err
	}
	// No work is done for an aggregation whose place cannot be taken.
	if _, err := a.print(map[*sqltree.Query]*sqltree.Query{q: l.above}); err != nil {
		return nil, err
	}
	if a.basis == "" {
		if a.basis, err = a.history.Basis(ctx); err != nil {
			return nil, err
		}
	}
	k := &keeping{leaf: l, folder: a.run.folder().In(fmt.Sprintf("leaf %q %d", a.Key, slices.Index(a.Queries, q)))}
	return k, k.keep(ctx)
}

// checkColumns makes sure that the engine accepts the new SQL, and gives its columns the query's own types.
func (a *asking) checkColumns(ctx context.Context, sql string) error {
	columns, err := a.Session.Describe(ctx, sql)
	if err == nil && !slices.EqualFunc(columns, a.Columns, func(x, y rowset.Column) bool { return x.Type == y.Type }) {
		return refuse("merged totals would not have the types of its columns")
	}
	return err
}
