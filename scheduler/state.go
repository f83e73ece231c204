package scheduler

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/calendar"
	"github.com/pilotdb/pilotdb/reports"
)

const stateVersion = 1

var errDamaged = errors.New("the state is damaged")

// timing is all that a report's slots depend on.
type timing struct {
	Schedule string `json:"schedule"`
	Timezone string `json:"timezone"`
}

func timingOf(report *reports.Report) timing {
	return timing{report.Schedule, report.Location.String()}
}

func (t timing) schedule() (*calendar.Schedule, error) {
	location, err := time.LoadLocation(t.Timezone)
	if err != nil {
		return nil, err
	}
	return calendar.Parse(t.Schedule, location)
}

// state is what is stored about one report.
type state struct {
	V int `json:"v"` // zero if the state did not come from a file
	timing
	// Through is the time up to which every slot is settled.
	Through     time.Time `json:"through"`
	LastSuccess time.Time `json:"last_success,omitzero"`
}

func readState(path string) (state, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return state{}, err
	}
	var s state
	err = json.Unmarshal(data, &s)
	if s.V > stateVersion {
		return state{}, fmt.Errorf("%s is in format %d, and this program reads format %d; upgrade pilotdb", path, s.V, stateVersion)
	}
	if _, badTiming := s.schedule(); err != nil || badTiming != nil || s.V < 1 || s.Through.IsZero() {
		return state{}, errDamaged
	}
	return s, nil
}

func (s state) write(path string) error {
	s.V, s.Through, s.LastSuccess = stateVersion, s.Through.UTC(), s.LastSuccess.UTC()
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, append(data, '\n'))
}
