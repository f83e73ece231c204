package datafile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Listing is what a pattern stands for.
type Listing struct {
	// Paths are in order.
	Paths []string
	// IsFolder is set if the pattern is a folder. Formats then has that of each path.
	IsFolder bool
	Formats  []Format
	// LeftOut has the files and folders that were passed over, and that may hold data.
	LeftOut []string
	// Versioned says why some of the files may hold rows that are not the table's, or is "".
	Versioned string
}

// List returns the files of a pattern. A folder stands for all the Parquet and CSV files below it. Wildcards pass
// over the names that writers give to markers and unfinished work, which start with a dot or an underscore.
func List(pattern string) (Listing, error) {
	root, rest := split(pattern)
	info, err := os.Stat(root)
	switch {
	case isAbsent(err):
		return Listing{}, nil
	case err != nil:
		return Listing{}, err
	case rest == nil && !info.IsDir():
		return Listing{Paths: []string{root}}, nil
	}
	w := walk{Listing: Listing{IsFolder: rest == nil, Versioned: versionedAbove(root)}}
	if w.IsFolder {
		rest = []string{anyFolders}
	}
	if err := w.below(root, rest, ""); err != nil {
		return Listing{}, err
	}
	slices.Sort(w.Paths)
	w.Paths = slices.Compact(w.Paths)
	if w.IsFolder {
		err = w.keepData()
	}
	if err == nil && w.linked {
		err = checkDistinct(w.Paths)
	}
	slices.Sort(w.LeftOut)
	w.LeftOut = slices.Compact(w.LeftOut)
	return w.Listing, err
}

// keepData leaves a folder its Parquet and CSV files. An empty file of another name is a marker.
func (l *Listing) keepData() error {
	found := l.Paths
	l.Paths = nil
	for _, path := range found {
		format, err := Identify(path)
		switch {
		case isAbsent(err) && (format == Unknown || isSpare(path)):
		case err != nil && !isAbsent(err):
			return err
		case format != Unknown && !isSpare(path):
			l.Paths, l.Formats = append(l.Paths, path), append(l.Formats, format)
		case !isMarker(path):
			l.LeftOut = append(l.LeftOut, path)
		}
	}
	return nil
}

func isMarker(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Size() == 0
}

// Only leaves a folder the files of one format.
func (l *Listing) Only(format Format) {
	if !l.IsFolder {
		return
	}
	var paths []string
	for i, path := range l.Paths {
		if l.Formats[i] == format {
			paths = append(paths, path)
		} else {
			l.LeftOut = append(l.LeftOut, path)
		}
	}
	l.Paths, l.Formats = paths, slices.Repeat([]Format{format}, len(paths))
}

// checkDistinct refuses two paths to one file. A link such as latest would count its rows twice, while a link that
// stands for an unchanged copy must, and nothing tells which is meant.
func checkDistinct(paths []string) error {
	seen := make(map[string]string, len(paths))
	for _, path := range paths {
		target := resolved(absolute(path))
		if other, taken := seen[target]; taken {
			return fmt.Errorf("%s and %s are one file through a link, and its rows would count twice; narrow the pattern, or start the link's name with _", other, path)
		}
		seen[target] = path
	}
	return nil
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// isHidden does not hold for a Hive partition such as _day=1.
func isHidden(name string) bool {
	return name[0] == '.' || name[0] == '_' && !strings.Contains(name, "=")
}

// writersFolders are the hidden ones that are known to hold none of a table's rows.
var writersFolders = []string{"_temporary", "_delta_log", "_spark_metadata", "__pycache__", "__MACOSX"}

// mayHoldData reports whether a hidden entry is worth naming when it is left out.
func mayHoldData(entry fs.DirEntry) bool {
	name := entry.Name()
	if entry.IsDir() {
		return name[0] == '_' && !slices.Contains(writersFolders, name)
	}
	return name[0] == '_' && entry.Type().IsRegular() && FormatOf(name) != Unknown
}

// walk is a listing in progress.
type walk struct {
	Listing
	// linked is set once it has followed a link.
	linked bool
}

// below lists the files in a folder that match the rest of a pattern. versioned is what the folders above it have said.
func (w *walk) below(folder string, elements []string, versioned string) error {
	entries, err := os.ReadDir(folder)
	if isAbsent(err) {
		return nil
	}
	if err != nil {
		return err
	}
	if versioned == "" {
		versioned = versionedIn(folder, entries)
	}
	return w.among(folder, entries, elements, versioned)
}

func (w *walk) among(folder string, entries []fs.DirEntry, elements []string, versioned string) (err error) {
	element, rest := elements[0], elements[1:]
	if element == anyFolders && len(rest) > 0 {
		err = w.among(folder, entries, rest, versioned)
	}
	for _, entry := range entries {
		if err != nil {
			return err
		}
		name := entry.Name()
		if element != anyFolders && !matchName(element, name) {
			continue
		}
		path, isFolder, marks := filepath.Join(folder, name), entry.IsDir(), versioned
		if isHidden(name) && name[0] != element[0] {
			if mayHoldData(entry) && (isFolder == (len(rest) > 0) || len(rest) == 0 && element == anyFolders) {
				w.LeftOut = append(w.LeftOut, path)
			}
			continue
		}
		if entry.Type()&fs.ModeSymlink != 0 {
			info, err := os.Stat(path)
			if err != nil && (element == anyFolders || len(rest) > 0) {
				return fmt.Errorf("a link that may stand for a folder of data cannot be followed; mend or remove it: %w", err)
			}
			isFolder, w.linked = err == nil && info.IsDir(), true
			if isFolder && element == anyFolders && leadsBack(path) {
				continue
			}
			if isFolder && marks == "" {
				marks = versionedAbove(path)
			}
		}
		switch {
		case isFolder && element == anyFolders:
			err = w.below(path, elements, marks)
		case isFolder && len(rest) > 0:
			err = w.below(path, rest, marks)
		case !isFolder && len(rest) == 0:
			w.Paths = append(w.Paths, path)
			if w.Versioned == "" {
				w.Versioned = marks
			}
		}
	}
	return err
}

// leadsBack reports whether a link points to a folder on its own path.
func leadsBack(link string) bool {
	target := resolved(link)
	for folder := link; folder != filepath.Dir(folder); {
		if folder = filepath.Dir(folder); resolved(folder) == target {
			return true
		}
	}
	return false
}
