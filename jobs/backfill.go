package jobs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/reports"
)

// target is a sink with its path for one query, or for the whole run.
type target struct {
	reports.Sink
	path string
}

// targets returns where the sinks of some types write, and apart from those the paths that the run must leave alone.
// query is empty for the types that write one file for the whole run.
func (r *run) targets(query string, types ...string) (written []target, leftAlone []string) {
	for _, sink := range r.report.Sinks {
		if !slices.Contains(types, sink.Type) {
			continue
		}
		path := r.report.SinkPath(sink, query, r.At, r.id)
		if sink.Type == tableSink {
			path = r.tablePath(sink, query)
		}
		if r.isSuperseded(sink, query) {
			leftAlone = append(leftAlone, path)
		} else {
			written = append(written, target{sink, path})
		}
	}
	return written, leftAlone
}

// chooseRunSinks finds the sinks that write one file for the whole run. Only a run of every query has a page.
func (r *run) chooseRunSinks(everyQuery bool) {
	var leftAlone []string
	if everyQuery {
		r.pages, leftAlone = r.targets("", htmlSink)
		r.leaveAlone(leftAlone)
	}
	r.manifestSinks, leftAlone = r.targets("", manifestSink)
	r.leaveAlone(leftAlone)
}

func pathsOf(targets []target) (paths []string) {
	for _, to := range targets {
		paths = append(paths, to.path)
	}
	return paths
}

// leaveAlone notes paths that the run does not replace.
func (r *run) leaveAlone(paths []string) {
	for _, path := range paths {
		r.log.Info().Str("path", path).Time("logical_time", r.At).Msg("left alone, since it holds the results of a later time")
	}
	r.outcome.LeftAlone = append(r.outcome.LeftAlone, paths...)
}

// isSuperseded reports whether a run for a later time has written to the sink's path, while another sink keeps this
// run's results apart from that one's.
func (r *run) isSuperseded(sink reports.Sink, query string) bool {
	if r.elsewhere(sink, keepsDates) && r.ranLater(r.laterDates(), query) {
		return true
	}
	sharedToday := r.elsewhere(sink, keepsSlots) || r.elsewhere(sink, keepsDates) && !keepsSlots(sink)
	return sharedToday && r.report.SeveralADay() && r.ranLater(manifestsIn(r.slotFolder()), query)
}

// elsewhere reports whether another sink keeps apart the results that this one does not.
func (r *run) elsewhere(sink reports.Sink, keepsApart func(reports.Sink) bool) bool {
	return !keepsApart(sink) && slices.ContainsFunc(r.report.Sinks, func(other reports.Sink) bool {
		return other.Type != manifestSink && keepsApart(other)
	})
}

func keepsDates(s reports.Sink) bool {
	return s.Replace == byDate || strings.Contains(s.Path, "{date}") || strings.Contains(s.Path, "{yesterday}") || strings.Contains(s.Path, "{run_id}")
}

func keepsSlots(s reports.Sink) bool {
	return strings.Contains(s.Path, "{time}") || strings.Contains(s.Path, "{run_id}")
}

// laterDates lists the manifests of the dates after the run's.
func (r *run) laterDates() []string {
	own := r.manifestPath()
	return slices.DeleteFunc(manifestsIn(filepath.Dir(own)), func(path string) bool { return path <= own })
}

// manifestsIn lists a folder's manifests by name, and so by time.
func manifestsIn(folder string) (paths []string) {
	entries, _ := os.ReadDir(folder) // a report that has never run has none
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".json" {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

// ranLater reports whether one of the manifests shows a query, or any if none is named, published for a later time
// than the run's. A run ahead of its time does not count, or it would hold back all the runs until then.
func (r *run) ranLater(manifests []string, query string) bool {
	published := func(q manifestQuery) bool { return (query == "" || q.Name == query) && q.lastPublisher() != "" }
	for _, path := range slices.Backward(manifests) {
		var m manifest
		if readJSON(path, &m) == nil && m.LogicalTime.After(r.At) && !m.LogicalTime.After(m.Started) && slices.ContainsFunc(m.Queries, published) {
			return true
		}
	}
	return false
}

// warnOfClock is for SQL that answers for today in a run that stands for an earlier date.
func (r *run) warnOfClock(q reports.Query) {
	date := r.At.Format(time.DateOnly)
	if date >= r.started.In(r.report.Location).Format(time.DateOnly) {
		return
	}
	if reads := sqltext.ClockReads(r.report.Warehouse.Type, q.SQL); len(reads) > 0 {
		r.log.Warn().Str("query", q.Name).Strs("reads_clock", reads).
			Msgf("the run is for %s, but the SQL reads today's clock; write {{date}} or {{logical_time}} in its place", date)
	}
}
