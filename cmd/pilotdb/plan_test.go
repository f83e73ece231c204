package main

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestTheSummarySaysHowATableWasRead(t *testing.T) {
	decision := taqa.Decision{
		Mode: taqa.Approximate, SmallestGroup: 0.002, ExemptGroups: 1, Unchecked: []string{"events.amount"},
		Plan: &taqa.Plan{
			Tables: []taqa.SampledTable{{Name: "events", Rate: 0.03, Method: "key", Key: "user_id", ExactRows: 1200}},
			Parts:  []taqa.Part{{Table: "events", Rows: "user_id IS NULL", Rate: 1}, {Table: "events", Rows: "the rest", Rate: 0.03}},
		},
	}
	var out strings.Builder
	p := &printer{out: &out}
	p.verdict(audit.Record{Query: "q", Status: audit.OK, Confidence: 0.95, Decision: decision})
	p.workings(decision, nil)
	got := strings.Join(strings.Fields(out.String()), " ")
	for _, want := range []string{
		"sampled 3% of user_id values in events", "Read 1,200 rows of events exactly", "1 small group is exempt", "under 0.2% of the user_id values",
		"Not checked for outliers: events.amount.", "events exactly user_id IS NULL", "events 3% the rest",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("the summary lacks %q:\n%s", want, &out)
		}
	}
}

func TestFiguresOfExemptGroups(t *testing.T) {
	number, null := rowset.Type{Kind: rowset.Decimal}, rowset.Value{Null: true}
	same(t, figure(number, rowset.Value{Text: "12345.678"}, null, null, false), "12,300 ± unknown")
	same(t, figure(number, rowset.Value{Text: "0.123456"}, rowset.Value{Text: "0"}, null, false), "0.123 ± unknown")
	same(t, figure(number, rowset.Value{Text: "40"}, rowset.Value{Text: "1"}, rowset.Value{Text: "900"}, false), "40 ± 2150%")
}
