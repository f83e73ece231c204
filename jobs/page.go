package jobs

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/sinks"
	"github.com/pilotdb/pilotdb/taqa"
)

const (
	htmlSink = "html"
	// spotChecked is the page's reason for a spot check, which the audit log counts as requested.
	spotChecked = "spot_checked"
)

// writePages keeps the earlier pages if this run has nothing to show.
func (r *run) writePages(ctx context.Context) (err error) {
	if !slices.ContainsFunc(r.outcome.Results, func(result Result) bool { return result.Status == audit.OK }) {
		return nil
	}
	for i, result := range r.outcome.Results {
		describe(r.sections[i], result.Record)
	}
	for _, to := range r.pages {
		err = errors.Join(err, r.writePage(ctx, to))
	}
	return err
}

func (r *run) writePage(ctx context.Context, to target) error {
	file, err := r.create(ctx, to)
	if err != nil {
		return err
	}
	defer file.Abort()
	page := sinks.Page{Title: cmp.Or(r.report.Title, r.report.Name), Description: r.report.Description, Date: r.At, RunID: r.id, Sections: r.sections}
	if err := sinks.WriteHTML(file, page); err != nil {
		return err
	}
	if err := file.Publish(ctx); err != nil {
		return err
	}
	r.outcome.Pages = append(r.outcome.Pages, to.path)
	r.pageOutputs = append(r.pageOutputs, file.output())
	return nil
}

func describe(s *sinks.Section, record audit.Record) {
	s.Name, s.Failure = record.Query, record.Message
	s.Approximate, s.Reason, s.Detail = record.Mode == taqa.Approximate, string(record.Reason), record.Detail
	if record.SpotCheck != nil {
		s.Reason = spotChecked
	}
	s.Error, s.Confidence, s.AchievedError = record.Error, record.Confidence, record.AchievedError
	for _, column := range record.ColumnSpecs {
		s.ColumnErrors = append(s.ColumnErrors, sinks.ColumnError{Name: column.Name, Error: column.Error, Within: column.Within})
	}
	if cut := record.Cut; cut != nil {
		s.CutColumn, s.CutIsClose = cut.Column, cut.Close
	}
	s.SmallestGroup, s.ExemptGroups, s.Unchecked = record.SmallestGroup, record.ExemptGroups, record.Unchecked
	s.EngineApproximates = record.EngineApproximates
	s.Duration = time.Duration(record.DurationMS * float64(time.Millisecond))
	s.Zone = sessionZone(record.SessionTimezone)
	if kept := record.Kept; kept != nil {
		s.KeptUntil, s.KeptChecked, s.Revised = kept.Until, kept.Checked, kept.RevisedDays()
	}
	if record.Plan != nil {
		describePlan(s, record.Plan.Tables)
	}
}

// sessionZone is nil for a zone that only the warehouse can read, such as one in POSIX's notation.
func sessionZone(name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if name == "" || err != nil {
		return nil
	}
	return zone
}

// describePlan names keys only if every table was sampled by one. Otherwise the page speaks of the table.
func describePlan(s *sinks.Section, tables []taqa.SampledTable) {
	var keys []string
	for _, table := range tables {
		s.ShareRead, s.ExactRows = max(s.ShareRead, table.Rate), s.ExactRows+table.ExactRows
		if !slices.Contains(keys, table.Key) {
			keys = append(keys, table.Key)
		}
	}
	if !slices.Contains(keys, "") {
		s.Key = strings.Join(keys, " or ")
	}
}
