package jobs

import (
	"encoding/json"
	"os"
	"path/filepath"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/objectstore"
)

// The folders that runs keep in the state folder.
const (
	runningFolder  = "running"
	manifestFolder = "manifests"
	memoryFolder   = "memory"
	uploadsFolder  = "uploads" // in a report's part of runningFolder
)

// statePath is absolute where it can be, because it goes into records that outlive the process.
func (r *run) statePath(elements ...string) string {
	path := filepath.Join(r.runner.StateDir, filepath.Join(elements...))
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

// sinkPaths lists the local files that the run writes, behind any symbolic links to them.
func (r *run) sinkPaths() (paths []string) {
	for _, sink := range r.report.Sinks {
		for _, q := range r.report.Queries {
			if path := r.report.SinkPath(sink, q.Name, r.At, r.id); path != "" && !objectstore.IsURL(path) {
				paths = append(paths, atomicfile.Target(path))
			}
		}
	}
	return paths
}

// stored is the formats that a run keeps in the state folder, beside the audit log.
type stored interface {
	marker | manifest | memory | outputTypes
}

func readJSON[T stored](path string, value *T) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, value)
}

func writeJSON[T stored](path string, value T) error {
	data, err := encodeJSON(value)
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, data)
}

func encodeJSON[T stored](value T) ([]byte, error) {
	data, err := json.MarshalIndent(value, "", "  ")
	return append(data, '\n'), err
}
