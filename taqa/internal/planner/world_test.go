package planner

import (
	"cmp"
	"math"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// world is a made-up query on a made-up table.
type world struct {
	Name  string `yaml:"name"`
	Table string `yaml:"table"`
	// Need is the least rate that meets the spec. A small sample takes it for Luck times that, and one below it has Flaw.
	Need float64 `yaml:"need"`
	Luck float64 `yaml:"luck"`
	Flaw string  `yaml:"flaw"`
	// Thinnest is the share of the blocks that hold the smallest group.
	Thinnest float64 `yaml:"thinnest"`
	Fixed    float64 `yaml:"fixed"`
	Slope    float64 `yaml:"slope"`
	Window   float64 `yaml:"window"`
	// Skips is how many periods each one of a look stands for.
	Skips float64 `yaml:"skips"`

	OneRow    bool `yaml:"one_row"`
	Series    bool `yaml:"series"`
	Local     bool `yaml:"local"`
	LeftOut   bool `yaml:"left_out"`
	Variances bool `yaml:"variances"`

	MaxRate     float64 `yaml:"max_rate"`
	PilotRate   float64 `yaml:"pilot_rate"`
	RowSampling bool    `yaml:"row_sampling"`

	// Scan, if set, is the cost of a scan for single rows, which then need RowNeed. Shared is set if other queries pay for it.
	Scan    float64 `yaml:"scan"`
	RowNeed float64 `yaml:"row_need"`
	Shared  bool    `yaml:"shared"`
	// Joined adds a second large table, and Counting is the cost of counting the groups.
	Joined   bool    `yaml:"joined"`
	Counting float64 `yaml:"counting"`
	Hope     float64 `yaml:"hope"`

	Key *struct {
		Values     float64 `yaml:"values"`
		Fewest     float64 `yaml:"fewest"`
		OnlyCounts bool    `yaml:"only_counts"`
		Totals     bool    `yaml:"totals"`
	} `yaml:"key"`
}

var (
	scans = map[string]contract.Scan{
		"pages":   {Rows: 4e7, Blocks: 5e5, FixedCount: true},
		"vectors": {Rows: 4e7, Blocks: 2e4},
		"small":   {Rows: 2e6, Blocks: 1e3},
		"files":   {Rows: 4e7, Blocks: 2e4, ScansAll: true},
	}
	flaws = map[string]formula.Flaw{"": formula.Wide, "thin": formula.Thin, "unsure": formula.Unsure, "skewed": formula.Skewed}
)

func (w world) problem() (*Problem, *contract.Fallback) {
	table := &Table{Label: "t", Scan: scans[w.Table]}
	table.Window, table.Selected = w.Window, table.Rows*cmp.Or(w.Window, 1)
	var keys []*Key
	if w.Key != nil {
		table.Refusal, keys = "it counts distinct values", []*Key{{Column: "k", Tables: []*Table{table}, Sorts: true, Totals: w.Key.Totals}}
	}
	limits := Limits{Error: 0.05, Confidence: 0.95, MinShare: 0.01, MinRows: 1e6, MaxRate: w.MaxRate, PilotRate: w.PilotRate, RowSampling: w.RowSampling}
	query := Query{Grouped: !w.OneRow, Series: w.Series, Variances: w.Variances, Regroups: true, MayExempt: !w.LeftOut, CanLeaveOut: w.LeftOut}
	if w.LeftOut {
		query.Selected = 10
	}
	table.HasSieves = w.Scan > 0
	tables := []*Table{table}
	if w.Joined {
		table.JoinedTo = []int{0, 1}
		tables = append(tables, &Table{Number: 1, Label: "u", Scan: table.Scan, JoinedTo: table.JoinedTo})
	}
	p, why := New(limits, query, tables, keys, 1)
	if p != nil {
		p.PublishingCost = w.Counting
	}
	return p, why
}

// stratified is a design that draws whatever is asked.
type stratified contract.Strata

func (s stratified) Strata() contract.Strata { return contract.Strata(s) }

func (w world) price(p Proposal) (Quote, error) {
	var quote Quote
	for _, strata := range p.Strata {
		quote.Statement.Draws = append(quote.Statement.Draws, contract.Draw{Design: stratified(strata)})
	}
	rate := p.Strata[0].Share()
	switch {
	case p.Key != nil:
		quote.Cost = 1 // as the engines price a scan
	case p.Method == contract.SingleRows && !p.IsLook && w.Scan > 0:
		quote.Cost, quote.ScanCost = w.Scan+rate, w.Scan
	case p.IsJoin():
		quote.Cost = rate + p.Strata[1].Share()
	default:
		quote.Cost = w.Fixed + cmp.Or(w.Slope, 2.5)*rate
	}
	return quote, nil
}

// evidence is what a sample of a world shows.
type evidence struct {
	world
	strata []contract.Strata
}

func (w world) sample(a *Attempt) evidence {
	if a.Method == contract.SingleRows && w.Scan > 0 {
		w.Need, w.Thinnest = w.RowNeed, 0
	}
	return evidence{w, a.Strata}
}

// joint is the strata of the only table, or the share of a join that several have.
func joint(strata []contract.Strata) contract.Strata {
	if len(strata) == 1 {
		return strata[0]
	}
	return contract.Uniform(strata[0].Share() * strata[1].Share())
}

func (e evidence) blocks() float64 { return e.strata[0].Share() * scans[e.Table].Blocks }

func (e evidence) Strata() []contract.Strata { return e.strata }
func (e evidence) IsSeries() bool            { return e.Series }
func (e evidence) ReadsEnds() bool           { return e.Series }
func (e evidence) WidestStep() float64       { return cmp.Or(e.Skips, 1) }

func (e evidence) Summary(int) estimate.Summary {
	return estimate.Summary{Drawn: e.blocks(), Hits: e.blocks(), Holding: scans[e.Table].Blocks, Last: 1}
}

func (e evidence) Groups() estimate.Groups {
	return estimate.Groups{Count: 10, PerBlock: 1, Rows: 1e7, LeftOut: e.LeftOut, Local: e.Local, LongTail: e.Thinnest > 0 && !e.Series}
}

// early is the stretch that has a local series' small periods. The others need a quarter of their rate.
const early = 0.2

func (e evidence) verdict(strata contract.Strata, need float64) estimate.Verdict {
	rate := strata.Least()
	if e.Local {
		rate = min(strata.At(early/2), 4*strata.At(0.5))
	}
	v := estimate.Verdict{Error: 0.05 * math.Sqrt(need/rate), Thinnest: e.blocks() * cmp.Or(e.Thinnest, 1), Where: "column x"}
	if rate < need {
		v.Flaw = flaws[e.Flaw]
	}
	return v
}

func (e evidence) Certify(estimate.Spec) estimate.Verdict { return e.verdict(joint(e.strata), e.Need) }

// seen is the need by this sample, with some caution.
func (e evidence) seen(caution float64) float64 {
	spread := math.Sqrt(4/(e.blocks()*cmp.Or(e.Thinnest, 1)) + 0.01)
	luck := 1.0
	if e.strata[0].Share() < e.Need/4 {
		luck = cmp.Or(e.Luck, 1)
	}
	return e.Need * luck * math.Exp(caution*spread)
}

func (e evidence) Foresee(_ estimate.Spec, strata []contract.Strata, caution float64) estimate.Verdict {
	return e.verdict(joint(strata), e.seen(caution))
}

func (e evidence) Needs(_ estimate.Spec, least, caution float64) contract.Strata {
	return contract.Strata{{End: early, Rate: max(least, e.seen(caution))}, {End: 1, Rate: max(least, e.seen(caution)/4)}}
}
