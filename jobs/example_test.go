package jobs_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/reports"
)

func ExampleRunner_Run() {
	report, err := reports.Load("testdata/planets.yaml", nil)
	if err != nil {
		log.Fatal(err)
	}
	state, err := os.MkdirTemp("", "state")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(state) }()

	runner := &jobs.Runner{StateDir: state}
	outcome := runner.Run(context.Background(), report, jobs.Options{})
	fmt.Println(outcome.Status, outcome.Err)
	for _, result := range outcome.Results {
		fmt.Println(result.Query, result.Mode, result.Rows)
	}
	// Output:
	// ok <nil>
	// moons exact 2
}
