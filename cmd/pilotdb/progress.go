package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/internal/caveat"
)

const (
	redrawEvery = 250 * time.Millisecond
	logEvery    = 15 * time.Second
	statusWidth = 79 // a line that wraps cannot be erased
	eraseLine   = "\r\x1b[K"
)

// console is the screen of a command that someone waits for. On a terminal it keeps a status line
// below the output. Elsewhere it logs now and then that work goes on.
type console struct {
	printer
	log    zerolog.Logger
	stderr io.Writer
	// live is set when the status line can be drawn, and shared when results go to a terminal too.
	live, shared bool

	mutex         sync.Mutex
	task, stage   string
	since, logged time.Time
	drawn         bool
}

// foreground calls work with a console, and a context that ends on an interrupt.
func (a *app) foreground(cmd *cobra.Command, work func(context.Context, *console) error) error {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // a reader that leaves early must not kill a run before its audit
	c := &console{stderr: a.stderr, live: a.logsText() && isTerminal(a.stderr) && os.Getenv("TERM") != "dumb"}
	c.shared = a.logsText() && isTerminal(a.stderr) && isTerminal(a.stdout)
	c.printer = printer{out: &erasing{c, a.stdout}, colour: wantsColour(a.stdout)}
	c.log = a.newLog(&erasing{c, a.stderr})
	a.runner.Log = c.log
	if c.shared && a.settings.LogLevel > zerolog.DebugLevel {
		// The summary on the same screen already tells of results, their caveats and failures.
		a.runner.Log = c.log.Hook(zerolog.HookFunc(func(event *zerolog.Event, level zerolog.Level, message string) {
			if level != zerolog.WarnLevel || caveat.Is(message) {
				event.Discard()
			}
		}))
	}
	ticker, done := time.NewTicker(redrawEvery), make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for {
			select {
			case now := <-ticker.C:
				c.tick(now)
			case <-done:
				return
			}
		}
	})
	err := work(ctx, c)
	close(done)
	drawing.Wait()
	c.erase()
	return c.firstError(err)
}

// working says what is going on. An empty task is nothing.
func (c *console) working(task, stage string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if task != c.task {
		c.since = time.Now()
		c.logged = c.since
	}
	c.task, c.stage = task, stage
}

// queryProgress suits [jobs.Options.Progress].
func (c *console) queryProgress(query, stage string, rows int64) {
	if rows > 0 {
		stage += ", " + numbers.Sprint(rows) + " rows"
	}
	c.working(query, stage)
}

func (c *console) tick(now time.Time) {
	c.mutex.Lock()
	task, stage, elapsed := c.task, c.stage, now.Sub(c.since).Truncate(time.Second)
	due := task != "" && !c.live && now.Sub(c.logged) >= logEvery
	if due {
		c.logged = now
	}
	if task != "" && c.live && elapsed > 0 {
		line := printable(fmt.Sprintf("%v  %s: %s", elapsed, task, stage))
		_, _ = io.WriteString(c.stderr, eraseLine+runewidth.Truncate(line, statusWidth, "…"))
		c.drawn = true
	}
	c.mutex.Unlock()
	if due {
		c.log.Info().Str("task", task).Str("stage", stage).Stringer("elapsed", elapsed).Msg("still working")
	}
}

func (c *console) erase() {
	if c.drawn {
		_, _ = io.WriteString(c.stderr, eraseLine)
		c.drawn = false
	}
}

// erasing takes the status line off the screen before each write.
type erasing struct {
	console *console
	to      io.Writer
}

func (e *erasing) Write(p []byte) (int, error) {
	e.console.mutex.Lock()
	defer e.console.mutex.Unlock()
	e.console.erase()
	return e.to.Write(p)
}
