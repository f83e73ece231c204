package datafile

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// tableLogs are the folders in which a table format says which of its files count.
var tableLogs = []struct{ name, format string }{
	{"_delta_log", "Delta Lake"}, {".hoodie", "Hudi"}, {"_spark_metadata", "Spark's streaming sink"}, {icebergLog, "Iceberg"},
}

// An Iceberg table has these two folders. Either name is common elsewhere.
const icebergLog, icebergData = "metadata", "data"

// versionedBy describes a folder that is a table with a log, or returns "". has reports whether it has an entry.
func versionedBy(folder string, has func(name string) bool) string {
	for _, log := range tableLogs {
		if !has(log.name) {
			continue
		}
		if log.name == icebergLog {
			if found, _ := fs.Glob(os.DirFS(folder), icebergLog+"/*.metadata.json*"); found == nil { // the pattern is well formed
				continue
			}
		}
		return fmt.Sprintf("%s is a table of %s, whose files can hold replaced, deleted and uncommitted rows", folder, log.format)
	}
	return ""
}

// versionedAbove looks for a table that a folder is a part of.
func versionedAbove(folder string) string {
	for child := resolved(absolute(folder)); child != filepath.Dir(child); child = filepath.Dir(child) {
		parent := filepath.Dir(child)
		found := versionedBy(parent, func(name string) bool {
			_, err := os.Stat(filepath.Join(parent, name))
			return err == nil && (name != icebergLog || filepath.Base(child) == icebergData)
		})
		if found != "" {
			return found
		}
	}
	return ""
}

// versionedIn looks among a folder's own entries, which are in order of their names.
func versionedIn(folder string, entries []fs.DirEntry) string {
	has := func(name string) bool {
		_, found := slices.BinarySearchFunc(entries, name, func(entry fs.DirEntry, name string) int { return strings.Compare(entry.Name(), name) })
		return found
	}
	if found := versionedBy(folder, has); found != "" {
		return found
	}
	// Databricks marks the start and the end of each write. The second mark lists the files that the write replaced.
	for _, entry := range entries {
		name := entry.Name()
		if write, started := strings.CutPrefix(name, "_started_"); started && !has("_committed_"+write) {
			return fmt.Sprintf("%s has %s and no _committed_%s, so it can hold the rows of a Databricks write that did not finish", folder, name, write)
		}
		if strings.HasPrefix(name, "_committed_") && entry.Type().IsRegular() {
			var commit struct{ Removed []string }
			data, _ := os.ReadFile(filepath.Join(folder, name))
			_ = json.Unmarshal(data, &commit) // a mark that has no list replaces nothing
			if at := slices.IndexFunc(commit.Removed, has); at >= 0 {
				return fmt.Sprintf("%s still has %s, which a Databricks write has replaced", folder, commit.Removed[at])
			}
		}
	}
	return ""
}
