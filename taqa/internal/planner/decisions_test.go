package planner

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

var update = flag.Bool("update", false, "rewrite testdata/decisions.golden")

// TestDecisions plays two nights of each world, so that any change of decision shows in the golden file's diff.
func TestDecisions(t *testing.T) {
	var got strings.Builder
	for _, w := range worlds(t) {
		fmt.Fprintf(&got, "%s\n", w.Name)
		memory := w.play(t, &got, Memory{})
		got.WriteString("  the next night\n")
		w.play(t, &got, Decode(memory.Encode()))
		got.WriteString("\n")
	}
	const golden = "testdata/decisions.golden"
	if *update {
		check(t, os.WriteFile(golden, []byte(got.String()), 0o644))
	}
	want, err := os.ReadFile(golden)
	check(t, err)
	if got.String() != string(want) {
		t.Errorf("the decisions differ from %s; run this test with -update, and read the diff", golden)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func worlds(t *testing.T) (all []world) {
	file, err := os.Open("testdata/decisions.yaml")
	check(t, err)
	defer func() { _ = file.Close() }()
	decoder := yaml.NewDecoder(file)
	decoder.KnownFields(true)
	check(t, decoder.Decode(&all))
	return all
}

var methodWords = map[contract.Method]string{
	contract.Blocks: "of blocks", contract.IndependentBlocks: "of joined blocks", contract.SingleRows: "of rows", contract.Keys: "of keys",
}

// play writes the steps of one night, and returns what it leaves in memory.
func (w world) play(t *testing.T, log *strings.Builder, memory Memory) Memory {
	p, why := w.problem()
	if why != nil {
		fmt.Fprintf(log, "    exact, %s: %s\n", why.Reason, why.Detail)
		return Memory{}
	}
	var step Step
	var err error
	if w.Key == nil {
		step, err = p.First(memory, cmp.Or(w.Hope, UsualHope), w.price)
	} else if step = p.RecallExact(memory); !step.Remembered {
		census := Census{Key: p.keys[0], Values: w.Key.Values, Fewest: w.Key.Fewest, FewestAtMost: 2 * w.Key.Fewest, Cells: 10, OnlyCounts: w.Key.OnlyCounts}
		step, err = p.FirstByKey(memory, census, w.price)
	}
	spent, risk := 0.0, 0.0
	for err == nil && (step.Draw != nil || w.Shared && step.Bid != nil) {
		a, how := step.Draw, ""
		if w.Shared && step.Bid != nil {
			a, how = cmp.Or(step.Bid.Look, step.Bid.Attempt), " in a shared scan"
			spent -= a.ScanCost
		}
		if a.IsLook {
			how = " to look"
		}
		sample := w.sample(a)
		spent, risk = spent+a.Cost, risk+a.risk
		fmt.Fprintf(log, "    sample %.3g%% %s%s for %.3f, with %.2f of the risk\n", 100*a.share(), methodWords[a.Method], how, a.Cost, a.risk)
		if risk > 1+1e-9 {
			t.Errorf("%s spends more than all of the risk", w.Name)
		}
		verdict := p.Certify(a, sample)
		if verdict.Flaw == formula.Sound {
			fmt.Fprintf(log, "    published, for %.2f in all\n", spent)
			return p.AfterSample(a, sample)
		}
		step, err = p.Next(a, sample, verdict, cmp.Or(w.Hope, UsualHope), w.price)
	}
	check(t, err)
	fmt.Fprintf(log, "    exact, for %.2f in all, %s: %s\n", spent+1, step.Exact.Reason, step.Exact.Detail)
	switch {
	case step.Remembered && memory.Reason != "":
		return memory.Used()
	case spent > 0 || w.Key != nil:
		return Remember(step.Exact, p.Size())
	}
	return Memory{}
}
