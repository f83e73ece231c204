// Package caveat words the warnings that come with an answer, so that the log and the screen say the same.
package caveat

// Each warning is a whole message of the log, whose fields name the columns or the constructs.
const (
	// Unchecked is for a sampled answer with columns whose outliers could not be ruled out.
	Unchecked = "A few extreme rows outside the sample could put the truth beyond the bounds. " +
		"In a report, all_outliers: true either closes this gap or runs the query exactly."
	// EngineApproximates is for an answer that the engine itself approximates.
	EngineApproximates = "The answer is not exact, because the engine approximates it with an error that PilotDB cannot bound. " +
		"The figures that depend on that have NULL bounds, or none."
)

// Is reports whether a message of the log is one of these warnings.
func Is(message string) bool { return message == Unchecked || message == EngineApproximates }
