package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func (a *app) validateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "validate REPORT...",
		Short: "Check report files without connecting",
		Long: `Check report files, their SQL files and their sink paths, without connecting.
The SQL itself is for the warehouse to judge: see pilotdb explain.`,
		Example:           "  pilotdb validate reports/*.yaml",
		Args:              needs("a report file", 1, anyNumber),
		ValidArgsFunction: completeReports,
		RunE: func(_ *cobra.Command, paths []string) error {
			all, err := a.loadReports(paths)
			if err != nil {
				return err
			}
			for i, report := range all {
				_, _ = fmt.Fprintf(a.stdout, "%s: ok (%s, %s)\n", printable(paths[i]),
					counted(len(report.Queries), "query", "queries"), counted(len(report.Sinks), "sink", "sinks"))
			}
			return nil
		},
	}
}
