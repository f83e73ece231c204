package planner

// role is what a sample is drawn for.
type role uint8

const (
	// scout only informs the plan, and is never published.
	scout role = iota
	// pilot informs it, and is published if it certifies.
	pilot
	// final is sized to be the answer.
	final
	// likely is a first sample that is expected to be the answer, by plan memory or by a count of keys.
	likely
)

// LikelyShare is the part of a risk for a first try that is expected to succeed. One more try has the rest.
const LikelyShare = 0.8

// Risk shares out 1 − confidence among all the samples that could become a query's answer, so that the chance of
// any of them certifying wrongly is within it. Each field is the part that is left for one sample.
type Risk struct{ firstPilot, laterPilot, final, retry float64 }

// wholeRisk gives the final sample the most, since it is the largest and so gains most from a smaller quantile.
// A second pilot seldom certifies.
var wholeRisk = Risk{firstPilot: 0.35, laterPilot: 0.05, final: 0.5, retry: 0.1}

// spend returns a sample's part, and what it leaves. A sample whose part is 0 cannot be published.
func (r Risk) spend(on role) (part float64, left Risk) {
	switch {
	case on == scout:
		// What it shows makes the final sample likelier to be the answer than a pilot is.
		return 0, Risk{laterPilot: r.laterPilot, final: r.firstPilot + r.final, retry: r.retry}
	case on == likely:
		return LikelyShare, Risk{final: 1 - LikelyShare}
	case on == final:
		return r.firstPilot + r.final, Risk{final: r.retry}
	case r.firstPilot > 0:
		return r.firstPilot, Risk{laterPilot: r.laterPilot, final: r.final, retry: r.retry}
	}
	return r.laterPilot, Risk{final: r.final, retry: r.retry}
}

// finals counts the final samples that may still be drawn.
func (r Risk) finals() int {
	switch {
	case r.final == 0:
		return 0
	case r.retry == 0:
		return 1
	}
	return 2
}
