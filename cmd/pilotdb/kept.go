package main

import (
	"strings"

	"github.com/pilotdb/pilotdb/taqa"
)

// kept says what an answer took from settled history, or why it could not.
func (p *printer) kept(d taqa.Decision) {
	if k := d.Kept; k != nil {
		sentence := "Kept totals of " + strings.Join(k.Tables, " and ") + " before " + k.Until + ", "
		if k.Checked {
			sentence += "checked against the rows."
		} else {
			sentence += "not checked (check: none)."
		}
		if k.Built != nil {
			sentence += " Built " + k.BuiltDays() + "."
		}
		p.prose(faint, sentence)
		if k.Revised != nil {
			p.prose(yellow, "Revised "+k.RevisedDays()+": the data behind those days had changed.")
		}
		if k.Unsaved != "" {
			p.prose(yellow, "The totals could not be saved, so the next run will build them again: "+k.Unsaved)
		}
	}
	p.notKept(d)
}

// wouldKeep is [printer.kept] for a query that has not run.
func (p *printer) wouldKeep(d taqa.Decision) {
	if k := d.Kept; k != nil {
		p.prose(plain, "Will keep totals of "+strings.Join(k.Tables, " and ")+" before "+k.Until+", and read later rows afresh.")
	}
	p.notKept(d)
}

func (p *printer) notKept(d taqa.Decision) {
	switch {
	case d.NotKept == "":
	case d.Kept == nil:
		p.prose(plain, "Not kept: "+d.NotKept+".")
	default:
		p.prose(plain, "Another of its aggregations is not kept: "+d.NotKept+".")
	}
}
