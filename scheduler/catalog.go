package scheduler

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/reports"
)

// catalog keeps the last good version of each report file.
//
// It polls, because file notifications miss network folders and the swapped links of a Kubernetes
// volume. A change counts once it has stood for one poll: half of a file can be a valid report.
type catalog struct {
	load func(path string) (*reports.Report, error)
	log  zerolog.Logger
	// folders maps each folder to why it cannot be listed, or to "".
	folders map[string]string
	files   map[string]*file
}

type file struct {
	path string
	// named is true for a file that was asked for, and false for one found in a folder.
	named bool
	// good is the version in use, and candidate a newer one that has yet to fit among the others.
	good, candidate *reports.Report
	problem         string
	// loaded is the last version that could be read, whose files are watched. seen is their stamp at
	// the last poll, and read their stamp when they were last loaded.
	loaded     *reports.Report
	seen, read string
	absent     bool
}

func openCatalog(config Config) (*catalog, error) {
	c := &catalog{load: config.Load, log: zerolog.Nop(), folders: map[string]string{}, files: map[string]*file{}}
	for _, given := range config.Paths {
		path, err := filepath.Abs(given)
		if err != nil {
			return nil, err
		}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			c.folders[path] = ""
		} else {
			c.files[path] = &file{path: path, named: true}
		}
	}
	c.refresh(true)
	problems, fatal := c.problems(), len(c.scheduled(nil)) == 0
	for _, f := range c.sorted() {
		if f.named && f.good != nil && f.good.Schedule == "" {
			problems, fatal = append(problems, f.path+`: the report has no schedule; add one, such as schedule: "0 2 * * *"`), true
		}
		fatal = fatal || f.named && f.good == nil
	}
	switch {
	case fatal && len(problems) == 0:
		return nil, fmt.Errorf("no report in %s has a schedule", strings.Join(config.Paths, ", "))
	case fatal:
		return nil, errors.New(strings.Join(problems, "\n"))
	}
	c.log = config.Log
	for _, problem := range problems {
		c.logProblem(problem, false)
	}
	for _, report := range c.scheduled(nil) {
		c.logWarnings(report)
	}
	return c, nil
}

// refresh reads what has changed, or everything, and says whether any report may be different.
func (c *catalog) refresh(everything bool) (changed bool) {
	for folder := range c.folders {
		changed = c.list(folder, everything) || changed
	}
	var candidates []*file
	for _, f := range c.sorted() {
		changed = c.read(f, everything) || changed
		if f.candidate != nil {
			candidates = append(candidates, f)
		}
	}
	// Admitting one candidate can make room for another, so go on until none fits.
	for waiting := 0; changed && len(candidates) != waiting; {
		waiting = len(candidates)
		c.admit(candidates)
		candidates = slices.DeleteFunc(candidates, func(f *file) bool { return f.candidate == nil })
	}
	return changed
}

// list adds a folder's new files and drops those that have gone. A folder that cannot be listed,
// such as a lost mount, keeps its reports.
func (c *catalog) list(folder string, atOnce bool) (dropped bool) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		if c.folders[folder] != err.Error() {
			c.folders[folder] = err.Error()
			c.logProblem(err.Error(), true)
		}
		return false
	}
	c.folders[folder] = ""
	listed := map[string]bool{}
	for _, entry := range entries {
		if path := filepath.Join(folder, entry.Name()); !entry.IsDir() && isReportName(entry.Name()) {
			if listed[path] = true; c.files[path] == nil {
				c.files[path] = &file{path: path}
			}
		}
	}
	for path, f := range c.files {
		if f.named || filepath.Dir(path) != folder {
			continue
		}
		if !listed[path] && (f.absent || atOnce) {
			delete(c.files, path)
			dropped = true
		}
		f.absent = !listed[path]
	}
	return dropped
}

func isReportName(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return (extension == ".yaml" || extension == ".yml") && name[0] != '.' && name != "pilotdb.yaml"
}

// read says whether it found a new candidate. A file that failed to load is tried at every poll,
// since the cause may lie in an SQL file that is not yet watched.
func (c *catalog) read(f *file, atOnce bool) bool {
	now := f.stamp()
	steady, failed := now == f.seen, f.problem != "" && f.candidate == nil
	f.seen = now
	if !atOnce && (!steady || now == f.read && !failed) {
		return false
	}
	var err error
	f.read = now
	if f.candidate, err = c.load(f.path); err != nil {
		c.blame(f, err)
		return false
	}
	f.loaded = f.candidate // a new list changes the stamp, so an edit during the load is not lost
	return true
}

func (f *file) stamp() string {
	paths := []string{f.path}
	if f.loaded != nil {
		paths = f.loaded.Files()
	}
	var text strings.Builder
	for _, path := range paths {
		text.WriteString(path)
		if info, err := os.Stat(path); err == nil {
			fmt.Fprint(&text, info.Size(), info.ModTime().UnixNano())
		}
		text.WriteByte('\n')
	}
	return text.String()
}

// admit puts to use the candidates that share no name and no output with the reports in use. It
// finds the others by halving.
func (c *catalog) admit(candidates []*file) {
	together := c.scheduled(candidates)
	for _, f := range candidates {
		if f.candidate.Schedule != "" {
			together = append(together, f.candidate)
		}
	}
	switch err := reports.CheckTogether(together); {
	case err == nil:
		for _, f := range candidates {
			c.log.Info().Str("path", f.path).Msg("report file read")
			c.logWarnings(f.candidate)
			f.good, f.candidate, f.problem = f.candidate, nil, ""
		}
	case len(candidates) == 1:
		c.blame(candidates[0], err)
	case len(candidates) > 1:
		c.admit(candidates[:len(candidates)/2])
		c.admit(candidates[len(candidates)/2:])
	}
}

func (c *catalog) blame(f *file, err error) {
	if f.problem != err.Error() {
		f.problem = err.Error()
		c.logProblem(f.problem, f.good != nil)
	}
}

func (c *catalog) logProblem(problem string, hasGood bool) {
	message := "a report file is broken, and is not scheduled"
	if hasGood {
		message = "a report file is broken; its last good version keeps running"
	}
	c.log.Error().Str("cause", problem).Msg(message)
}

func (c *catalog) logWarnings(report *reports.Report) {
	for _, warning := range report.Warnings() {
		c.log.Warn().Str("report", report.Name).Msg(warning)
	}
}

// scheduled returns the reports in use that have a schedule, but for those of the given files.
func (c *catalog) scheduled(except []*file) []*reports.Report {
	var all []*reports.Report
	for _, f := range c.sorted() {
		if f.good != nil && f.good.Schedule != "" && !slices.Contains(except, f) {
			all = append(all, f.good)
		}
	}
	return all
}

func (c *catalog) problems() []string {
	all := slices.Collect(maps.Values(c.folders))
	for _, f := range c.files {
		all = append(all, f.problem)
	}
	all = slices.DeleteFunc(all, func(problem string) bool { return problem == "" })
	slices.Sort(all)
	return all
}

func (c *catalog) sorted() []*file {
	return slices.SortedFunc(maps.Values(c.files), func(a, b *file) int { return strings.Compare(a.path, b.path) })
}
