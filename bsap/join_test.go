package bsap

import (
	"math/rand/v2"
	"testing"
)

const blocksPerTable = 3

// joined is a row of a join: its block in each table, and its value.
type joined struct {
	blocks []int
	value  float64
}

func squaresOf(rows []joined, tables int) Squares {
	q := make(Squares, 1<<tables)
	for set := range q {
		totals := map[[3]int]float64{}
		for _, row := range rows {
			var key [3]int
			for i, block := range row.blocks {
				key[i] = block * (set >> i & 1)
			}
			totals[key] += row.value
		}
		for _, total := range totals {
			q[set] += total * total
		}
	}
	return q
}

// everySample visits each possible sample with its probability. Its rows are divided by their chance.
func everySample(rows []joined, rates []float64, visit func(sample []joined, probability float64)) {
	for drawn := range 1 << (blocksPerTable * len(rates)) {
		probability := 1.0
		for bit := range blocksPerTable * len(rates) {
			probability *= []float64{1 - rates[bit/blocksPerTable], rates[bit/blocksPerTable]}[drawn>>bit&1]
		}
		var sample []joined
		for _, row := range rows {
			for i, block := range row.blocks {
				row.value *= float64(drawn>>(i*blocksPerTable+block)&1) / rates[i]
			}
			sample = append(sample, row)
		}
		visit(sample, probability)
	}
}

func TestVarianceEqualsAnEnumeration(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 3))
	for tables := 1; tables <= 3; tables++ {
		rates, rows, truth := []float64{0.3, 0.6, 0.1}[:tables], make([]joined, 12), 0.0
		for i := range rows {
			rows[i].value = 10*random.Float64() - 2
			for range tables {
				rows[i].blocks = append(rows[i].blocks, random.IntN(blocksPerTable))
			}
			truth += rows[i].value
		}
		var variance, estimated float64
		everySample(rows, rates, func(sample []joined, probability float64) {
			off := -truth
			for _, row := range sample {
				off += row.value
			}
			variance += probability * off * off
			estimated += probability * squaresOf(sample, tables).Population(rates).Variance(rates)
		})
		near(t, "variance", squaresOf(rows, tables).Variance(rates), variance, 1e-10)
		if estimated < variance*(1-1e-10) || estimated > variance*1.02 {
			t.Errorf("with %d tables, the mean estimated variance is %v and the true one %v", tables, estimated, variance)
		}
	}
}

func TestCheapestRates(t *testing.T) {
	// Lagrange: θ₁ + 4θ₂ is least on 1/θ₁ + 1/θ₂ = 100 at θ = (0.03, 0.015).
	enough := func(rates []float64) bool { return 1/rates[0]+1/rates[1] <= 100 }
	rates, ok := CheapestRates([]float64{1, 4}, []float64{0.001, 0.001}, 0.1, enough)
	if !ok || !enough(rates) {
		t.Fatal(rates, ok)
	}
	near(t, "cost", rates[0]+4*rates[1], 0.09, 0.03)
	if _, ok := CheapestRates([]float64{1, 4}, []float64{0.001, 0.001}, 0.019, enough); ok {
		t.Error("found rates where none are enough")
	}
}
