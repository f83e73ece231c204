package sinks

import (
	"bufio"
	"cmp"
	_ "embed" // for the page template
	"html/template"
	"io"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks/internal/timeline"
)

const (
	// pageRows is the most rows of one result that a table shows.
	pageRows = 200
	// keptRows is the most that a chart can show.
	keptRows = mostLines * pageRows
)

// Page is one run of a report, for [WriteHTML].
type Page struct {
	// Title is the report's title, or else its name.
	Title string
	// Description is plain text to show under the title.
	Description string
	// Date is the run's logical time, in the report's time zone. A period that has not ended by then is marked as unfinished.
	Date time.Time
	// RunID leads to the run's audit records.
	RunID string
	// Sections are the queries, in order.
	Sections []*Section
}

// Section is one query's part of a [Page]. Shares are fractions: 0.05 is 5%. The fields may be set
// before or after the rows are written.
type Section struct {
	// Name is the query's name.
	Name string
	// Title, if set, is shown in place of Name. Description is plain text to show under it.
	Title, Description string
	// Failure, if set, is why the query has no result. It is shown in place of all else.
	Failure string
	// Approximate says that the result comes from a sample.
	Approximate bool
	// Reason is why the result is exact, as the audit log spells it: "small_table", for one.
	Reason string
	// Detail adds to Reason for the report's author. The page is for readers, and leaves it out.
	Detail string
	// Error and Confidence are the error spec, and AchievedError is the most that the bounds allow.
	Error, Confidence, AchievedError float64
	// ColumnErrors take the place of Error for their columns. AchievedError leaves out those that are absolute.
	ColumnErrors []ColumnError
	// CutColumn, if set, is the column by which a LIMIT was free to keep either of two nearly tied rows.
	// CutIsClose says that there may be such rows.
	CutColumn  string
	CutIsClose bool
	// ShareRead is the share of the sampled table that was read.
	ShareRead float64
	// SmallestGroup, if not 0, is the share of the table below which a group may be absent.
	SmallestGroup float64
	// Key, if set, is the column whose values were sampled. ShareRead and SmallestGroup are then shares
	// of those values.
	Key string
	// ExactRows counts the rows that were read exactly, beside the sample.
	ExactRows int64
	// ExemptGroups counts the rows that are exempt from Error. Their bounds are wider, or NULL.
	ExemptGroups int
	// Unchecked names the columns whose outliers could not be ruled out.
	Unchecked []string
	// EngineApproximates names what the engine itself approximates the result by. The figures that depend on
	// it have NULL bounds.
	EngineApproximates []string
	// KeptUntil, if set, is the date before which kept totals were used, and KeptChecked says that their rows were checked.
	// Revised lists the days among them that had changed.
	KeptUntil   string
	KeptChecked bool
	Revised     string
	// Zone, if set, is the time zone in which the SQL ran.
	Zone *time.Location
	// Duration is how long the query took.
	Duration time.Duration

	result pageResult
}

// Rows returns the Writer for the section's result, in place of any earlier one. The section keeps
// the first 1,600 rows, with as much of each text as a page shows, and counts the rest.
func (s *Section) Rows(columns []rowset.Column) Writer {
	s.result = pageResult{columns: columns}
	return &checked{format: &s.result, columns: len(columns)}
}

type pageResult struct {
	columns []rowset.Column
	rows    [][]rowset.Value
	total   int64
}

// shownResult is a result with all that decides how it is shown.
type shownResult struct {
	pageResult
	timeline timeline.Timeline
	// zone is that in which instants are written.
	zone *time.Location
	// fromEngine says that NULL bounds mark the engine's own approximation, and not a small group.
	fromEngine bool
}

func (r *pageResult) Write(row []rowset.Value) error {
	r.total++
	if r.total > keptRows {
		return nil
	}
	kept := make([]rowset.Value, len(row))
	for i, value := range row {
		kept[i] = abridged(r.columns[i].Type, value)
	}
	r.rows = append(r.rows, kept)
	return nil
}

func (r *pageResult) Close() error { return nil }

// WriteHTML writes page as one HTML document that needs no other file, no script and no network.
func WriteHTML(w io.Writer, page Page) error {
	view := pageView{Page: page, Summary: summary(page.Sections)}
	for _, s := range page.Sections {
		view.Views = append(view.Views, s.view(page.Date))
		view.Sampled = view.Sampled || s.Approximate && s.Failure == ""
	}
	out := bufio.NewWriter(w)
	if err := pageTemplate.Execute(out, view); err != nil {
		return err
	}
	return out.Flush()
}

func (s *Section) view(now time.Time) sectionView {
	if s.Failure != "" {
		return sectionView{Section: s, Failure: shorten(s.Failure, failureCharacters)}
	}
	r := shownResult{pageResult: s.result, zone: cmp.Or(s.Zone, now.Location()), fromEngine: len(s.EngineApproximates) > 0}
	r.timeline = timeline.Find(r.columns, r.rows, timeline.Clock{Now: now, Session: s.Zone})
	view := sectionView{Section: s, Notes: s.notes(), Unfinished: unfinishedNote(r.timeline), Table: r.table()}
	view.Charts, view.ChartNote = r.charts()
	return view
}

//go:embed page.html.tmpl
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

type pageView struct {
	Page
	Summary string
	// Sampled says that some result on the page comes from a sample.
	Sampled bool
	Views   []sectionView
}

type sectionView struct {
	*Section
	Failure string
	Notes   []string
	// Unfinished says which period has not ended, if any.
	Unfinished string
	Table      table
	Charts     []chart
	ChartNote  string
}
