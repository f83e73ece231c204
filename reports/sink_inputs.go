package reports

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/duckfile"
	"github.com/pilotdb/pilotdb/internal/objectstore"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

var (
	// ownKeys finds a key that only a report or the settings have, in block or in flow style. A manifest has queries too.
	ownKeys    = regexp.MustCompile(`(?m)(^\s*|[{,]\s*)["']?(warehouses?|state_dir)["']?:(\s|$)`)
	queryStart = regexp.MustCompile(`(?i)^[\s(]*(select|with|from)[\s(*]`)
)

// checkNotInputs refuses a sink that would destroy a file of a kind that PilotDB reads, or whose own file a run would
// remove. That covers the settings and the other reports, which this one does not know of.
func (r *Report) checkNotInputs(places []yamlfile.Value) {
	for i, s := range r.Sinks {
		for _, q := range r.Queries {
			file := r.SinkPath(s, q.Name, sampleTime, sampleRunID)
			if s.Type == tableSink || objectstore.IsURL(file) {
				break
			}
			if harm := harmOfWriting(file); harm != "" {
				places[i].Failf("%s: %s; choose another path", s.Path, harm)
				break
			}
		}
	}
}

// harmOfWriting also looks behind a symbolic link.
func harmOfWriting(file string) string {
	for _, file := range []string{file, atomicfile.Target(file)} {
		name := strings.ToLower(filepath.Base(file))
		if strings.HasPrefix(name, ".pilotdb-") && strings.HasSuffix(name, ".tmp") {
			return "has the name of a run's temporary file, which the next run removes"
		}
		if kind := kindOfInput(file, name); kind != "" {
			return "would overwrite " + kind
		}
	}
	return ""
}

// kindOfInput goes by what a file holds, since one with such a name may be the sink's own earlier output.
func kindOfInput(file, name string) string {
	switch extension := filepath.Ext(name); {
	case name == "pilotdb.yaml": // which is read wherever it appears
		return "the settings, pilotdb.yaml"
	case (extension == ".yaml" || extension == ".yml") && ownKeys.MatchString(textOf(file)):
		return "a report or settings file"
	case extension == ".sql" && queryStart.MatchString(sqltext.BlankComments(sqltext.Postgres, textOf(file))):
		return "an SQL file"
	case (extension == ".duckdb" || extension == ".ddb") && isDuckDB(file):
		return "a DuckDB database"
	case extension == ".wal" && isDuckDB(strings.TrimSuffix(file, filepath.Ext(file))):
		return "a DuckDB database's log"
	}
	return ""
}

// textOf is empty for a file that could not be read as a report or as SQL either.
func textOf(file string) string {
	if !isRegular(file) {
		return ""
	}
	text, _ := yamlfile.ReadText(file)
	return text
}

func isRegular(file string) bool {
	info, err := os.Stat(file)
	return err == nil && info.Mode().IsRegular()
}

// isDuckDB looks for the word that follows a database's first checksum.
func isDuckDB(file string) bool {
	if !isRegular(file) {
		return false
	}
	release, err := duckfile.Own(file)
	if err != nil {
		return true // a run has it open as one
	}
	defer release()
	f, err := os.Open(file)
	if err != nil {
		return true // it cannot be told from one
	}
	defer func() { _ = f.Close() }()
	var header [12]byte
	_, err = io.ReadFull(f, header[:])
	return err == nil && string(header[8:]) == "DUCK"
}
