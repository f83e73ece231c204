package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/caveat"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/taqa"
)

// eachTable describes a plan's tables, and leaves out repeats.
func eachTable(plan *taqa.Plan, describe func(taqa.SampledTable) string) (texts []string) {
	if plan == nil {
		return nil
	}
	for _, table := range plan.Tables {
		if text := describe(table); !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return texts
}

func sampledTables(plan *taqa.Plan) string {
	return strings.Join(eachTable(plan, func(table taqa.SampledTable) string {
		if table.Key != "" {
			return percent.Up(table.Rate) + " of " + table.Key + " values in " + table.Name
		}
		if table.Method == "row" {
			return percent.Up(table.Rate) + " of the rows of " + table.Name
		}
		return percent.Up(table.Rate) + " of " + table.Name
	}), " and ")
}

func (p *printer) exactRows(plan *taqa.Plan) {
	for _, sentence := range eachTable(plan, func(table taqa.SampledTable) string {
		if table.ExactRows == 0 {
			return ""
		}
		return "Read " + counted(table.ExactRows, "row", "rows") + " of " + table.Name + " exactly, beside the sample."
	}) {
		if sentence != "" {
			p.prose(plain, sentence)
		}
	}
}

// caveats says what a sampled answer does not promise.
func (p *printer) caveats(d taqa.Decision) {
	if d.ExemptGroups > 0 {
		p.prose(plain, fmt.Sprintf("%s exempt from that error (small_groups), with wider bounds, or with NULLs where there is too little evidence.",
			counted(d.ExemptGroups, "small group is", "small groups are")))
	}
	if d.SmallestGroup > 0 {
		units := eachTable(d.Plan, func(table taqa.SampledTable) string {
			if table.Key != "" {
				return "the " + table.Key + " values"
			}
			return "the table's blocks"
		})
		p.prose(faint, fmt.Sprintf("A group in under %s of %s may be absent.", percent.Up(d.SmallestGroup), cmp.Or(strings.Join(units, " or of "), "the table's blocks")))
	}
	p.unchecked(d.Unchecked)
}

// unchecked warns of the columns whose outliers could not be ruled out, if there are any.
func (p *printer) unchecked(columns []string) {
	if len(columns) > 0 {
		p.prose(yellow, "Not checked for outliers: "+strings.Join(columns, ", ")+". "+caveat.Unchecked)
	}
}

// parts prints how each set of rows is read.
func (p *printer) parts(plan *taqa.Plan) {
	if plan == nil || len(plan.Parts) == 0 {
		return
	}
	var rows [][]string
	for _, part := range plan.Parts {
		read := percent.Up(part.Rate)
		switch part.Rate {
		case 0:
			read = "skipped"
		case 1:
			read = "exactly"
		}
		rows = append(rows, []string{part.Table, read, part.Rows})
	}
	(&grid{margin: indent, headings: []string{"table", "read", "part"}, right: []bool{false, true, false}}).print(p, rows)
}

// workings prints the pilots, the candidates, the parts and the statements behind a decision.
func (p *printer) workings(d taqa.Decision, statements []taqa.Statement) {
	for _, pilot := range d.Pilots {
		blocks := int64(0)
		for _, table := range pilot.Tables {
			blocks += table.Blocks
		}
		p.prose(plain, fmt.Sprintf("pilot: %s (%s drawn)", sampledTables(&pilot), numbers.Sprint(blocks)))
	}
	var rows [][]string
	for _, candidate := range d.Candidates {
		row := []string{cmp.Or(sampledTables(&candidate.Plan), "exact"), numbers.Sprintf("%.0f", candidate.Cost), ""}
		if candidate.Chosen {
			row[2] = "chosen"
		}
		rows = append(rows, row)
	}
	if len(rows) > 0 {
		(&grid{margin: indent, headings: []string{"candidate", "cost", ""}, right: []bool{false, true}}).print(p, rows)
	}
	p.parts(d.Plan)
	for _, statement := range statements {
		p.prose(faint, statement.Stage+":")
		p.block(plain, indent+indent, statement.SQL)
	}
}

// sharedScans says which other queries a query's samples share a scan with.
func (p *printer) sharedScans(query string, d taqa.Decision) {
	for _, scan := range d.SharedScans {
		others := slices.DeleteFunc(slices.Clone(scan.Queries), func(name string) bool { return name == query })
		if len(others) == 0 {
			others = []string{"its own other aggregations"}
		}
		p.prose(faint, "Shares a scan of "+scan.Table+" with "+strings.Join(others, ", ")+".")
	}
}
