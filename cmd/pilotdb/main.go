// Command pilotdb runs SQL reports on a sample of a warehouse, with a guaranteed error bound.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/pilotdb/pilotdb/internal/redact"
)

// The exit statuses.
const (
	exitFailed = 1 // a query or a sink failed
	exitUsage  = 2 // bad usage or a bad report file, and nothing ran
)

// failure is an error that came after work began. Any other error from a command is bad usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// errReported fails a command whose faults the user has already been shown.
var errReported = failure{errors.New("failed")}

func main() { os.Exit(execute(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	message := withoutPasswords(err.Error(), args)
	if !errors.Is(err, errReported) {
		_, _ = fmt.Fprintln(stderr, printableLines(message))
	}
	if _, ok := errors.AsType[failure](err); ok {
		return exitFailed
	}
	if cmd.Name() == runName && asksForJSON(args) {
		objects{&printer{out: stdout}}.refused(message)
	}
	return exitUsage
}

// withoutPasswords covers a DSN in the wrong place on the command line, which an error would quote.
func withoutPasswords(message string, args []string) string {
	for _, arg := range args {
		if _, value, joined := strings.Cut(arg, "="); joined && strings.HasPrefix(arg, "-") {
			arg = value
		}
		if strings.Contains(arg, "://") || strings.Contains(strings.ToLower(arg), "password=") {
			message = redact.Text(message, arg)
		}
	}
	return message
}
