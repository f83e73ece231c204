package sinks

import (
	"fmt"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/percent"
)

// reasons puts the audit log's reasons in words for a reader who did not write the query.
var reasons = map[string]string{
	"requested":      "no estimate was asked for",
	"unsupported":    "this kind of query or table cannot be sampled safely",
	"small_table":    "the tables are too small to be worth sampling",
	"exact_cheaper":  "that was expected to be quicker than sampling",
	"rate_too_high":  "the accuracy asked for would need too large a sample",
	"not_certified":  "the sample turned out less accurate than was asked",
	"uncertain_rows": "a sample could not tell which rows belong in the result",
	"outlier_risk":   "a few very large values could have misled a sample",
	"missing_groups": "the sample missed some of the groups",
	"rewrite_failed": "the warehouse rejected the sampling query",
}

func summary(sections []*Section) string {
	var estimated, exact, failed int
	for _, s := range sections {
		switch {
		case s.Failure != "":
			failed++
		case s.Approximate:
			estimated++
		default:
			exact++
		}
	}
	var parts []string
	for _, part := range []struct {
		count int
		what  string
	}{{estimated, "estimated from a sample"}, {exact, "exact"}, {failed, "failed"}} {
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
	if !s.Approximate {
		sentence := "Computed exactly" + took
		if words, known := reasons[s.Reason]; known {
			sentence += ", because " + words
		} else if s.Reason != "" {
			sentence += " (" + s.Reason + ")"
		}
		notes := []string{sentence + "."}
		if s.Error > 0 && s.Reason != "requested" {
			notes = append(notes, fmt.Sprintf("The report allows an error of %s at %s confidence.", percent.Given(s.Error), percent.Given(s.Confidence)))
		}
		if s.Detail != "" {
			notes = append(notes, "Detail: "+s.Detail)
		}
		return notes
	}
	notes := []string{fmt.Sprintf("Estimated from %s of the table%s. With %s confidence, every figure is within %s of its true value.",
		percent.Up(s.ShareRead), took, percent.Given(s.Confidence), percent.Given(s.Error))}
	if s.AchievedError > 0 {
		notes = append(notes, fmt.Sprintf("The widest margin is %s.", percent.Up(s.AchievedError)))
	}
	if s.SmallestGroup > 0 {
		notes = append(notes, fmt.Sprintf("A group found in less than %s of the table may be absent.", percent.Up(s.SmallestGroup)))
	}
	return notes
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
