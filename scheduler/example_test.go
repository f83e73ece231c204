package scheduler_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/scheduler"
)

func Example() {
	state, err := os.MkdirTemp("", "state")
	if err != nil {
		log.Fatal(err)
	}
	var s *scheduler.Scheduler
	s, err = scheduler.New(scheduler.Config{
		Paths: []string{"testdata/heartbeat.yaml"}, StateDir: state, MaxRuns: 4,
		Load: func(path string) (*reports.Report, error) { return reports.Load(path, nil) },
		Run: func(_ context.Context, report *reports.Report, _ time.Time) error {
			fmt.Println("due:", report.Name) // a service passes the report and its slot to a jobs.Runner
			s.Stop()
			return nil
		},
		Missed: func(*reports.Report, time.Time, string) error { return nil },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Run(context.Background()), os.RemoveAll(state))
	// Output:
	// due: heartbeat
	// <nil> <nil>
}
