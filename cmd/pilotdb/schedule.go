package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotdb/pilotdb/cmd/internal/monitor"
	"github.com/pilotdb/pilotdb/cmd/internal/settings"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/scheduler"
)

func (a *app) scheduleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schedule DIR-OR-REPORT...",
		Short: "Run reports on their schedules",
		Long: `Run reports on their schedules until stopped, and catch up on what downtime missed.

Changed report files are picked up; a broken edit is logged while the last good
version keeps running. SIGHUP also reads the warehouses in pilotdb.yaml again.
SIGTERM or Ctrl-C lets running reports finish within --grace; a second one cancels them.`,
		Example: `  pilotdb schedule reports/
  pilotdb schedule nightly.yaml --state-dir /var/lib/pilotdb --listen 127.0.0.1:9464`,
		Args:              needs("a folder or a report file", 1, anyNumber),
		ValidArgsFunction: completeReports,
		RunE: func(cmd *cobra.Command, paths []string) error {
			return (&service{app: a, flags: cmd.Flags(), metrics: monitor.NewMetrics()}).serve(cmd.Context(), paths)
		},
	}
	settings.AddSchedulerFlags(cmd.Flags())
	return cmd
}

// service joins the scheduler to the runner, the monitors and the process's signals.
type service struct {
	*app
	flags      *pflag.FlagSet
	warehouses atomic.Pointer[map[string]reports.Warehouse]
	scheduler  *scheduler.Scheduler
	metrics    *monitor.Metrics
	webhook    *monitor.Webhook // nil if there is none
}

func (s *service) serve(ctx context.Context, paths []string) error {
	// Caught from the start, since SIGHUP's default is to kill. Each kind has its own channel, so
	// that a burst of reloads cannot crowd out a request to stop.
	stops, reloads := make(chan os.Signal, 2), make(chan os.Signal, 1)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	signal.Notify(reloads, syscall.SIGHUP)
	defer releaseAfterWindUp(reloads)
	defer releaseAfterWindUp(stops)

	address, err := s.settings.Scheduler.Webhook()
	if err != nil {
		return err
	}
	s.warehouses.Store(&s.settings.Warehouses)
	s.scheduler, err = scheduler.New(scheduler.Config{
		Paths: paths, StateDir: s.settings.StateDir, MaxRuns: s.settings.Scheduler.MaxRuns,
		Load: s.load, Run: s.runSlot, Missed: s.recordMissed, Log: s.log,
	})
	if err != nil {
		return err
	}
	if s.settings.Scheduler.Listen != "" {
		server, err := s.listen()
		if err != nil {
			return err
		}
		defer func() { _ = server.Close() }()
	}
	if address != "" {
		s.webhook = monitor.NewWebhook(address, http.DefaultTransport, s.log)
		defer s.webhook.Close()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		cancel(s.obey(ctx, stops, reloads))
		releaseAfterWindUp(stops)
	}()
	s.log.Info().Int("reports", len(s.scheduler.Status().Reports)).Str("state_dir", s.settings.StateDir).Msg("scheduler started")
	defer func() { s.log.Info().Msg("scheduler stopped") }()
	if err := s.scheduler.Run(ctx); err != nil {
		return failure{err}
	}
	return nil
}

// obey acts on signals, and returns the reason for cancelling the runs in progress.
func (s *service) obey(ctx context.Context, stops, reloads <-chan os.Signal) error {
	var graceOver <-chan time.Time
	for grace := s.settings.Scheduler.Grace; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-reloads:
			s.reload()
		case <-graceOver:
			return fmt.Errorf("the scheduler was stopped, and its grace time of %s ran out", grace)
		case <-stops:
			if graceOver != nil {
				return errors.New("the scheduler was stopped by a second signal")
			}
			graceOver = time.After(grace)
			s.scheduler.Stop()
			s.log.Info().Stringer("grace", grace).Msg("stopping once the running reports end; signal again to cancel them")
		}
	}
}

func (s *service) reload() {
	s.log.Info().Msg("reloading")
	if fresh, err := settings.Load(s.flags); err != nil {
		s.log.Error().Str("cause", err.Error()).Msg("the settings are broken; the earlier warehouses stay in use")
	} else {
		s.warehouses.Store(&fresh.Warehouses)
	}
	s.scheduler.Reload()
}

// load also finds a secret that is not set, which would otherwise show only at the first slot.
func (s *service) load(path string) (*reports.Report, error) {
	report, err := s.loadReport(path, *s.warehouses.Load())
	if err != nil {
		return nil, err
	}
	if _, err := report.Warehouse.ResolveDSN(); err != nil && report.Schedule != "" {
		return nil, fmt.Errorf("%s: warehouse: %w", path, err)
	}
	for _, sink := range report.Sinks {
		if _, err := sink.Warehouse.ResolveDSN(); err != nil && sink.Table != "" && report.Schedule != "" {
			return nil, fmt.Errorf("%s: the warehouse of the table %s: %w", path, sink.Table, err)
		}
	}
	return report, nil
}

func (s *service) runSlot(ctx context.Context, report *reports.Report, slot time.Time) error {
	start := time.Now()
	// A slot waits for a run started by hand, which may well be for another date.
	outcome := s.runner.Run(ctx, report, jobs.Options{At: slot, Wait: true})
	s.metrics.Ran(report.Name, outcome, time.Since(start))
	if s.webhook != nil {
		s.webhook.Ran(report.Name, slot, outcome)
	}
	return outcome.Err
}

func (s *service) recordMissed(report *reports.Report, slot time.Time, why string) error {
	err := s.runner.RecordMissed(report, slot, why)
	if err == nil {
		s.metrics.Missed(report.Name)
	}
	return err
}

func (s *service) listen() (*http.Server, error) {
	listener, err := net.Listen("tcp", s.settings.Scheduler.Listen)
	if err != nil {
		return nil, fmt.Errorf("cannot serve /healthz and /metrics: %w", err)
	}
	server := &http.Server{
		Handler:     monitor.Handler(s.metrics, s.scheduler.Status, time.Now),
		ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute,
	}
	s.log.Info().Stringer("address", listener.Addr()).Msg("serving /healthz and /metrics")
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error().Str("cause", err.Error()).Msg("no longer serving /healthz and /metrics")
		}
	}()
	return server, nil
}
