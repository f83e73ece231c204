package contract

import "errors"

// Reason is why a query runs exactly, as the audit log spells it. Package taqa explains each.
type Reason string

// The reasons.
const (
	Requested     Reason = "requested"
	Unsupported   Reason = "unsupported"
	SmallTable    Reason = "small_table"
	ExactCheaper  Reason = "exact_cheaper"
	RateTooHigh   Reason = "rate_too_high"
	NotCertified  Reason = "not_certified"
	UncertainRows Reason = "uncertain_rows"
	OutlierRisk   Reason = "outlier_risk"
	MissingGroups Reason = "missing_groups"
	RewriteFailed Reason = "rewrite_failed"
	TimedOut      Reason = "timed_out"
	Incremental   Reason = "incremental"
)

// Fallback is a decision to run exactly. A step that decides returns it as a value. It is also an error, so that
// a dialect or a rewrite can return one from any depth.
type Fallback struct {
	Reason Reason
	// Detail names the obstacle, and what would remove it.
	Detail string
	// Reachable is an error that a sample could meet, or 0 if none is known.
	Reachable float64
}

func (f *Fallback) Error() string { return f.Detail }

// Because returns a fallback.
func Because(reason Reason, detail string) *Fallback {
	return &Fallback{Reason: reason, Detail: detail}
}

// Refusal says why something cannot be sampled soundly.
func Refusal(detail string) error { return Because(Unsupported, detail) }

// Decided tells a fallback from a failure. At most one of its results is set.
func Decided(err error) (*Fallback, error) {
	if f, decided := errors.AsType[*Fallback](err); decided {
		return f, nil
	}
	return nil, err
}
