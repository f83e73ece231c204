package planner

import "math"

// A report is either an ordinary one, or a hard one that sampling seldom helps. How its first queries fare tells which.

const (
	// UsualHope is the chance that some sample will meet a query's spec, if nothing is known of the report's others.
	// hardHope is that in a hard report, where a scout's promise also holds only with the chance hardPromise.
	UsualHope, hardHope, hardPromise = 0.9, 0.15, 0.5
	// hardOdds are those of a hard report before any sample. One that is in vain is inVainRatio times as likely
	// there, and one that promises or gives an answer helpedRatio times.
	hardOdds, inVainRatio, helpedRatio = 0.2, 3, 0.5
)

// Hope takes the place of [UsualHope] once samples have helped so many of a report's queries, and been in vain for so many.
func Hope(helped, inVain int) float64 {
	odds := hardOdds * math.Exp(float64(inVain)*math.Log(inVainRatio)+float64(helped)*math.Log(helpedRatio))
	ordinary := min(1, (1+hardOdds)/(1+odds))
	return UsualHope - (1-ordinary)*(UsualHope-hardHope)
}

// promise is the chance that a sample can do what a scout has foreseen, in a report that has some hope.
func promise(hope float64) float64 {
	return 1 - (1-hardPromise)*(UsualHope-hope)/(UsualHope-hardHope)
}
