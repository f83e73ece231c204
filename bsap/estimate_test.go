package bsap

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestKnownSize(t *testing.T) {
	// The ratio is 12/6, so the residuals are 0, −1 and 1. Each is scaled by 10·√1.5.
	total, spread := KnownSize([]float64{2, 3, 7}, []float64{1, 2, 3}, 60)
	near(t, "total", total, 120, 1e-12)
	near(t, "variance", spread.Variance, 300, 1e-12)
	near(t, "fourth", spread.Fourth, 45000, 1e-12)
	near(t, "largest", spread.Largest, 12.247448714, 1e-9)
}

func TestDivideByRate(t *testing.T) {
	total, spread := DivideByRate([]float64{1, 2, 3}, 0.1)
	near(t, "total", total, 60, 1e-12)
	near(t, "variance", spread.Variance, 1400, 1e-12)
	near(t, "third", spread.Third, 36000, 1e-12)
}

func TestGrownMatchesALargerSample(t *testing.T) {
	_, small := DivideByRate([]float64{1, 5}, 0.1)
	_, large := DivideByRate([]float64{1, 5, 1, 5, 1, 5}, 0.3)
	grown := small.Grown(3)
	near(t, "variance", grown.Variance, large.Variance, 1e-12)
	near(t, "margin", grown.Margin(NewLevel(0.05)), large.Margin(NewLevel(0.05)), 1e-12)
	near(t, "twice", small.Plus(small).Variance, 5200, 1e-12)
}

func TestCochransRule(t *testing.T) {
	// Units with skewness 2 need 28 + 25·4 of them.
	for n, want := range map[float64]bool{127: false, 129: true} {
		if got := (Spread{Units: n, Variance: n, Third: 2 * n}).Normal(); got != want {
			t.Errorf("Normal with %v units = %v", n, got)
		}
	}
}

func TestMargins(t *testing.T) {
	// With kurtosis 3 the degrees of freedom are n − 1, and tables give t = 1.984 for 100.
	even := Spread{Units: 101, Variance: 101, Fourth: 303, Largest: 3}
	near(t, "margin", even.Margin(NewLevel(0.05)), 1.98397*math.Sqrt(101), 1e-5)
	skewed := even
	skewed.Third = -101
	near(t, "skew term", skewed.Margin(NewLevel(0.05))-even.Margin(NewLevel(0.05)), 1.44715, 1e-5)
	near(t, "bounded margin", even.BoundedMargin(NewLevel(0.05)), 27.29750+11.06664, 1e-5)
	near(t, "variance bound", even.VarianceBound(2), 133.8278, 1e-5)
}

func TestStudentMatchesTheExactQuantile(t *testing.T) {
	for _, df := range []float64{20, 60, 1000} {
		for _, alpha := range []float64{0.1, 0.01, 1e-6} {
			near(t, "t", student(NewLevel(alpha).z, df), distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(1-alpha/2), 1e-3)
		}
	}
}

func TestBoundsCoverASkewedMean(t *testing.T) {
	random, missed, published := rand.New(rand.NewPCG(1, 2)), 0, 0
	y, x := make([]float64, 800), make([]float64, 800)
	for range 4000 {
		for i := range y {
			y[i], x[i] = math.Exp(random.NormFloat64()), 1
		}
		if mean, spread := KnownSize(y, x, 1); spread.Normal() {
			if published++; !Around(mean, spread.Margin(NewLevel(0.05))).Holds(math.Exp(0.5)) {
				missed++
			}
		}
	}
	if published < 2000 || missed > 200 || missed < 50 {
		t.Errorf("%d of %d published bounds missed, in 4,000 runs", missed, published)
	}
}

func TestFloor(t *testing.T) {
	near(t, "Floor", Floor(0.01), 760.09, 1e-5)
	for _, share := range []float64{1e-5, 0.01, 0.9} {
		near(t, "SmallestShare", SmallestShare(Floor(share)), share, 1e-6)
	}
}

func TestIntervals(t *testing.T) {
	// The paper's rule for a quotient gives 9.5% here.
	near(t, "quotient", Around(1, 0.05).Over(Around(1, 0.05)).High, 1.10526, 1e-5)
	near(t, "relative error", Interval{95, 105}.RelativeError(100), 5.0/95, 1e-12)
	if got := (Interval{-2, 3}).Times(Interval{-5, 4}); got != (Interval{-15, 12}) {
		t.Errorf("product = %v", got)
	}
	for _, unbounded := range []Interval{{-1, 1}, Around(1, 0).Over(Interval{0, 1}), Around(math.NaN(), 1), Around(math.Inf(1), 0)} {
		if got := unbounded.RelativeError(unbounded.High); !math.IsInf(got, 1) {
			t.Errorf("the relative error in %v is %v", unbounded, got)
		}
	}
}
