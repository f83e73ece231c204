package sinks

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/internal/rounding"
	"github.com/pilotdb/pilotdb/sinks/internal/timeline"
)

// reasons puts the audit log's reasons in words for a reader who did not write the query. A
// decision's detail is never shown, because it names options and SQL.
var reasons = map[string]string{
	"requested":       "no estimate was asked for",
	"unsupported":     "this kind of query or table cannot be sampled safely",
	"small_table":     "the tables are too small to be worth sampling: even the smallest sound sample would be much of them",
	"exact_cheaper":   "that was expected to be quicker than sampling",
	"rate_too_high":   "the accuracy asked for would need too large a sample",
	"not_certified":   "the sample turned out less accurate than was asked",
	"uncertain_rows":  "a sample could not tell which rows belong in the result",
	"outlier_risk":    "a few very large values could have misled a sample",
	"missing_groups":  "the sample missed some of the groups",
	"rewrite_failed":  "the warehouse rejected the sampling query",
	"timed_out":       "the warehouse ran out of time for the sample",
	"check_undecided": "an estimate could not show whether the figures pass their checks",
	"spot_checked":    "this run was chosen to test an estimate against the exact answer",
}

func summary(sections []*Section) string {
	var estimated, approximated, exact, failed int
	for _, s := range sections {
		switch {
		case s.Failure != "":
			failed++
		case s.Approximate:
			estimated++
		case len(s.EngineApproximates) > 0:
			approximated++
		default:
			exact++
		}
	}
	var parts []string
	for _, part := range []struct {
		count int
		what  string
	}{{estimated, "estimated from a sample"}, {approximated, "approximated by the warehouse"}, {exact, "exact"}, {failed, "failed"}} {
		if part.count > 0 {
			parts = append(parts, fmt.Sprint(part.count, " ", part.what))
		}
	}
	return strings.Join(parts, " · ")
}

// notes says how the section's result was reached. The first sentence is the main one.
func (s *Section) notes() []string {
	took := ""
	if s.Duration > 0 {
		took = " in " + readableDuration(s.Duration)
	}
	if len(s.EngineApproximates) > 0 {
		return []string{
			fmt.Sprintf("Approximated by the warehouse itself%s, with %s.", took, strings.Join(s.EngineApproximates, " and ")),
			"The result is not exact, and how far it may be from the truth is unknown.",
		}
	}
	if !s.Approximate {
		sentence := "Computed exactly" + took
		if words, known := reasons[s.Reason]; known {
			sentence += ", because " + words
		}
		notes := []string{sentence + "."}
		if (s.Error > 0 || len(s.ColumnErrors) > 0) && s.Reason != "requested" && s.Reason != "incremental" {
			notes = append(notes, s.allowanceNote())
		}
		return append(notes, s.keptNotes()...)
	}
	return append(s.sampleNotes(took), s.keptNotes()...)
}

func (s *Section) sampleNotes(took string) []string {
	source, whole := percent.Up(s.ShareRead)+" of the table", "the table"
	if s.Key != "" {
		source, whole = "a sample of "+percent.Up(s.ShareRead)+" of "+s.Key+" values", "the "+s.Key+" values"
	}
	exception := ""
	if s.ExemptGroups > 0 {
		exception = ", except in " + counted(int64(s.ExemptGroups), "small group", "small groups")
	}
	notes := []string{fmt.Sprintf("Estimated from %s%s. With %s confidence, %s%s.", source, took, percent.Given(s.Confidence), s.promise(), exception)}
	if s.CutColumn != "" {
		notes = append(notes, s.cutNote())
	}
	if s.ExemptGroups > 0 {
		notes = append(notes, "A small group has a wider margin. Where the sample says too little about it, the margin is unknown or the figure is NULL.")
	}
	if s.AchievedError > 0 {
		notes = append(notes, s.widestNote())
	}
	if s.ExactRows > 0 {
		notes = append(notes, counted(s.ExactRows, "row was", "rows were")+" read exactly, beside the sample.")
	}
	if s.SmallestGroup > 0 {
		notes = append(notes, fmt.Sprintf("A group found in less than %s of %s may be absent.", percent.Up(s.SmallestGroup), whole))
	}
	if len(s.Unchecked) > 0 {
		notes = append(notes, fmt.Sprintf("The table was not searched for unusually large or small values of %s. "+
			"If the sample missed a few such rows, a true value could lie outside its margin.", strings.Join(s.Unchecked, ", ")))
	}
	return notes
}

func unfinishedNote(t timeline.Timeline) string {
	i := slices.IndexFunc(t.Moments, func(m timeline.Moment) bool { return m.Unfinished })
	if i < 0 {
		return ""
	}
	return fmt.Sprintf("The last %s, %s, had not ended at the time of this report, so its figures cover only part of it.", t.Period, t.Moments[i].Label)
}

func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return rounding.Grouped(fmt.Sprint(n)) + " " + many
}

func readableDuration(d time.Duration) string {
	switch {
	case d < time.Second:
		return fmt.Sprintf("%d ms", max(d.Milliseconds(), 1))
	case d < time.Minute:
		return fmt.Sprintf("%.1f s", d.Seconds())
	default:
		return fmt.Sprintf("%.1f min", d.Minutes())
	}
}
