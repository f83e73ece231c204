package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/auditlog"
	"github.com/pilotdb/pilotdb/reports"
)

// stateEntries is all that a state folder holds. The last is the scheduler's.
var stateEntries = []string{audit.LogName, auditlog.LockName, runningFolder, manifestFolder, memoryFolder, footersFolder, typesFolder, keptFolder, "schedule"}

// usualStateFolder is the program's default. A folder of that name is taken for a state folder before it has been used.
const usualStateFolder = ".pilotdb"

// CheckSinks refuses a report with a sink that would write over what a state folder holds, or over one of the given
// files. A report file does not know of these. [Runner.Run] makes the first check itself.
func (r *Runner) CheckSinks(report *reports.Report, files ...string) error {
	return r.newRun(report, Options{}).checkSinks(files...)
}

func (r *run) checkSinks(files ...string) error {
	for _, path := range r.sinkPaths() {
		resolved := atomicfile.Resolve(path)
		if entry := r.stateEntryOf(resolved); entry != "" {
			return fmt.Errorf("the sink %s would write over the state folder's %s; choose another path", path, entry)
		}
		for _, file := range files {
			if absolute, err := filepath.Abs(file); err == nil && strings.EqualFold(atomicfile.Resolve(absolute), resolved) {
				return fmt.Errorf("the sink %s would write over %s, which PilotDB itself uses; choose another path", path, file)
			}
		}
	}
	return nil
}

// stateEntryOf names the entry of this or any other state folder that a path is, or lies in. Letter case does not
// count, since some file systems ignore it.
func (r *run) stateEntryOf(path string) string {
	var own []string
	for _, entry := range stateEntries {
		own = append(own, atomicfile.Resolve(r.statePath(entry))) // it may be a link to another disk
	}
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		if i := slices.IndexFunc(own, func(entry string) bool { return strings.EqualFold(entry, path) }); i >= 0 {
			return stateEntries[i]
		}
		if name := strings.ToLower(filepath.Base(path)); slices.Contains(stateEntries, name) && isStateFolder(filepath.Dir(path)) {
			return name
		}
	}
	return ""
}

func isStateFolder(folder string) bool {
	_, err := os.Stat(filepath.Join(folder, auditlog.LockName))
	return err == nil || filepath.Base(folder) == usualStateFolder
}
