package settled

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// Kept says what an answer took from kept totals. Its JSON form is part of the audit log.
type Kept struct {
	Tables []string `json:"tables"`
	// Until is the date before which they reach. The rows from then on were read afresh.
	Until string `json:"until"`
	// Checked is set if their rows were found to be unchanged, and not only trusted to be.
	Checked bool `json:"checked"`
	// Built are the slices that were read for the first time, and Revised those that were read again because they had changed.
	Built   []Slice `json:"built,omitempty"`
	Revised []Slice `json:"revised,omitempty"`
	// Unsaved says why the totals could not be stored for the next run.
	Unsaved string `json:"unsaved,omitempty"`
}

// Slice is the days from one date up to, and not including, another.
type Slice struct {
	From  string `json:"from"`
	Until string `json:"until"`
}

// BuiltDays lists those slices for people, each with its first and last day. It is "" if there is none.
func (k Kept) BuiltDays() string { return inWords(k.Built) }

// RevisedDays is like [Kept.BuiltDays].
func (k Kept) RevisedDays() string { return inWords(k.Revised) }

func inWords(all []Slice) string {
	const mostListed = 6
	var words []string
	for _, s := range all[:min(len(all), mostListed)] {
		until, _ := time.Parse(time.DateOnly, s.Until) // it is as we wrote it
		if last := until.AddDate(0, 0, -1).Format(time.DateOnly); last == s.From {
			words = append(words, s.From)
		} else {
			words = append(words, s.From+" to "+last)
		}
	}
	if len(all) > mostListed {
		return fmt.Sprintf("%s and %d more", list(words), len(all)-mostListed)
	}
	return list(words)
}

func (a *asking) account(done []*keeping) *Kept {
	kept := &Kept{Checked: true}
	var built, revised []contract.Days
	var until contract.Date
	for _, k := range done {
		if !slices.Contains(kept.Tables, k.table.Name) {
			kept.Tables = append(kept.Tables, k.table.Name)
		}
		kept.Checked = kept.Checked && !k.table.Unchecked
		built, revised, until = append(built, k.built...), append(revised, k.revised...), max(until, k.until)
	}
	kept.Until, kept.Built, kept.Revised = until.String(), dated(built), dated(revised)
	if a.unsaved != nil {
		kept.Unsaved = a.unsaved.Error()
	}
	return kept
}

// dated lists stretches of days in order, as few.
func dated(stretches []contract.Days) (all []Slice) {
	slices.SortFunc(stretches, func(x, y contract.Days) int { return cmp.Compare(x.From, y.From) })
	for _, days := range contract.Joined(stretches) {
		all = append(all, Slice{days.From.String(), days.To.String()})
	}
	return all
}
