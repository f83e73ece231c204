package main

import (
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/cmd/internal/settings"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/reports"
)

// completeQueries offers the queries of the reports named so far. A report that does not load has none.
func completeQueries(cmd *cobra.Command, paths []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	known, _ := settings.Load(cmd.Flags()) // a report with a warehouse of its own needs none
	for _, path := range paths {
		report, err := reports.Load(path, known.Warehouses)
		if err != nil {
			continue
		}
		for _, q := range report.Queries {
			names = append(names, q.Name)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// completionCommand replaces cobra's own, which answers an unknown shell with help and status 0.
func (a *app) completionCommand() *cobra.Command {
	scripts := map[string]func(*cobra.Command, io.Writer) error{
		"bash":       func(root *cobra.Command, w io.Writer) error { return root.GenBashCompletionV2(w, true) },
		"fish":       func(root *cobra.Command, w io.Writer) error { return root.GenFishCompletion(w, true) },
		"powershell": (*cobra.Command).GenPowerShellCompletionWithDesc,
		"zsh":        (*cobra.Command).GenZshCompletion,
	}
	shells := slices.Sorted(maps.Keys(scripts))
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print a completion script for bash, zsh, fish or powershell",
		Example: `  pilotdb completion bash > ~/.local/share/bash-completion/completions/pilotdb
  pilotdb completion zsh > "${fpath[1]}/_pilotdb"
  pilotdb completion fish > ~/.config/fish/completions/pilotdb.fish`,
		Args:      needs("the name of a shell", 1, 1),
		ValidArgs: shells,
		RunE: func(cmd *cobra.Command, args []string) error {
			shell, err := yamlfile.OneOf(shells...)(args[0])
			if err != nil {
				return err
			}
			if err := scripts[shell](cmd.Root(), a.stdout); err != nil {
				return failure{err}
			}
			return nil
		},
	}
}
