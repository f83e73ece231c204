package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// windUpTime is how long a cancelled process has to end its statements and audit them, before another signal may kill it.
// Signals often come in pairs, as when both a process and its group are sent one.
const windUpTime = 10 * time.Second

// interruptible ends a context at the first SIGINT, SIGTERM or SIGHUP.
func interruptible(parent context.Context) (context.Context, context.CancelFunc) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancelCause(parent)
	go func() {
		select {
		case received := <-signals:
			cancel(fmt.Errorf("%v signal received", received))
			releaseAfterWindUp(signals)
		case <-ctx.Done():
			signal.Stop(signals)
		}
	}()
	return ctx, func() { cancel(nil) }
}

// releaseAfterWindUp lets one more signal kill a process that cannot stop.
func releaseAfterWindUp(signals chan<- os.Signal) {
	time.AfterFunc(windUpTime, func() { signal.Stop(signals) })
}
