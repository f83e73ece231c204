package main

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"
)

const anyNumber = math.MaxInt

// needs checks the number of arguments. It never repeats one, since a stray word may be a password.
func needs(what string, least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return withHelpHint(cmd, fmt.Errorf("%s takes %s, and got %s", cmd.Name(), what, counted(len(args), "argument", "arguments")))
		}
		return nil
	}
}

var completeReports = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
