package settled

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
)

const ledgerFile = "ledger"

// ledger is what a leaf's last run found. It decides only what is worth doing and what is reported: whether a slice may
// be used shows in its own name.
type ledger struct {
	// Shape is the leaf's SQL, as a digest. Period, IsSmall and Refusal hold for that alone.
	Shape  string
	Period period
	// IsSmall is set once its groups are known to be few enough.
	IsSmall bool
	// Refusal is not looked into again before RefusedUntil, since finding it took a look at the rows.
	Refusal      string
	RefusedUntil contract.Date
	// Hashed says what the check hashed. Seen can be compared only with what the same check sees.
	Hashed string
	Seen   sight
	// Wasted counts the runs in a row that found most of the history changed.
	Wasted int
}

const (
	// refusalDays is how long a refusal lasts.
	refusalDays = 30
	// mostWasted is how many runs in a row may find most of the history changed, before keeping is given up.
	mostWasted = 3
)

// sight is all that a run knows of a leaf's settled rows.
type sight struct {
	// Identity is a digest of all that the totals depend on, but for the table's rows.
	Identity string
	// Days are the settled days in the range. First is the earliest with rows, or an earlier one.
	Days  contract.Days
	First contract.Date
	// Prints are nil if the table is not checked.
	Prints contract.Prints
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

// fileName names the totals of some days as they now are.
func (s sight) fileName(days contract.Days) string {
	state := []byte(s.Identity)
	for day := days.From; day < days.To; day++ {
		state = binary.BigEndian.AppendUint64(state, uint64(s.Prints[day].Rows))
		state = binary.BigEndian.AppendUint64(state, uint64(s.Prints[day].Sum))
	}
	sum := sha256.Sum256(state)
	return fmt.Sprintf("%d_%d_%x", days.From, days.To, sum[:16])
}

// daysOf returns the days whose totals a file has, if they are still right.
func (s sight) daysOf(name string) (days contract.Days, valid bool) {
	const mostDays = 100_000
	if _, err := fmt.Sscanf(name, "%d_%d_", &days.From, &days.To); err != nil || days.From < 0 || days.To <= days.From || days.To > mostDays {
		return days, false
	}
	return days, s.fileName(days) == name
}

// changedSince reports whether an earlier run saw any of some days otherwise.
func (s sight) changedSince(earlier sight, days contract.Days) bool {
	for day := max(days.From, earlier.Days.From); day < min(days.To, earlier.Days.To); day++ {
		if s.Identity != earlier.Identity || s.Prints[day] != earlier.Prints[day] {
			return true
		}
	}
	return false
}

// mostlyChanged reports whether over half of the rows that both runs saw lie in slices that have changed.
func (s sight) mostlyChanged(earlier sight, slices []contract.Days) bool {
	var changed, all int64
	for _, slice := range slices {
		var rows int64
		for day := max(slice.From, earlier.Days.From); day < min(slice.To, earlier.Days.To); day++ {
			rows += max(s.Prints[day].Rows, 1)
		}
		all += rows
		if s.changedSince(earlier, slice) {
			changed += rows
		}
	}
	return 2*changed > all
}
