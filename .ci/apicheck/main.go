// Command apicheck compares a module's exported names with those of its releases.
//
// apidiff alone would not do: it passes over internal packages, though programs use the fields and
// methods of the internal types that exported signatures give them.
package main

import (
	"fmt"
	"os"
)

// policy is what the check must know about one module.
type policy struct {
	// moved gives the present folder of each internal package that has moved since some release.
	moved map[string]string
	// opaque is the folder of a package whose types programs may pass on, but not look into.
	opaque string
}

var pilotDB = policy{moved: map[string]string{"internal/audit": "jobs/audit"}, opaque: "internal/contract"}

func main() {
	if len(os.Args) < 3 {
		fmt.Fprintln(os.Stderr, "usage: apicheck CHECKOUT SCRATCH-COPY-OF-A-RELEASE...")
		os.Exit(2)
	}
	problems, err := pilotDB.check(os.Args[1], os.Args[2:])
	if err != nil {
		problems = append(problems, err.Error())
	}
	for _, problem := range problems {
		fmt.Fprintln(os.Stderr, problem)
	}
	if len(problems) > 0 {
		os.Exit(1)
	}
	fmt.Println("the exported names are compatible with every release")
}
