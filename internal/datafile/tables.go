package datafile

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// IsData reports whether a path is a folder, a Parquet file, or is named as CSV files are.
func IsData(path string) bool {
	info, err := os.Stat(path)
	format, _ := Identify(path) // which goes by the name if it cannot read the file
	return err == nil && info.IsDir() || format != Unknown
}

// Tables gives names to the tables in a file, a pattern or a folder, and returns the pattern of each. A folder
// of Hive partitions or of numbered parts is one table. In any other, each file and each folder is one.
func Tables(path string) (map[string]string, error) {
	info, err := os.Stat(path)
	exists := err == nil
	if exists {
		path = Escape(path)
	}
	root, _ := split(path)
	listing, listErr := List(path)
	files := listing.Paths
	switch {
	case IsRemote(path):
		return map[string]string{tableName(filepath.Base(path)): path}, nil
	case listErr != nil:
		return nil, listErr
	case len(files) == 0:
		return nil, fmt.Errorf("there is no Parquet or CSV file at %s", path)
	case !exists || !info.IsDir():
		return map[string]string{tableName(filepath.Base(absolute(root))): path}, nil
	}
	var entries []string
	for _, file := range files {
		relative, _ := filepath.Rel(root, file) // it was found there
		entry, _, _ := strings.Cut(filepath.ToSlash(relative), "/")
		entries = append(entries, entry)
	}
	if entries = slices.Compact(entries); areParts(entries) {
		return map[string]string{tableName(filepath.Base(absolute(root))): path}, nil
	}
	tables := map[string]string{}
	for _, entry := range entries {
		name := tableName(entry)
		if other, taken := tables[name]; taken {
			return nil, fmt.Errorf("%s and %s would both be the table %s; give one of them, or name each with --table", other, entry, name)
		}
		tables[name] = filepath.Join(path, Escape(entry))
	}
	return tables, nil
}

// serial matches what tells one part of a table from the next: a UUID or a number.
var serial = regexp.MustCompile(`[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|[0-9]+`)

// writersPart matches the names that Hive and Spark give to the parts of a table.
var writersPart = regexp.MustCompile(`^(\d{6}_\d|part-(\w-)?\d{5})`)

// areParts reports whether the entries of a folder are Hive partitions or a writer's parts, or differ only in their numbers.
func areParts(entries []string) bool {
	shape := serial.ReplaceAllString(entries[0], "0")
	lone := len(entries) == 1 && !strings.HasPrefix(shape, "part") && !strings.HasPrefix(shape, "data_0")
	return !slices.ContainsFunc(entries, func(entry string) bool { return !strings.Contains(entry, "=") }) ||
		!slices.ContainsFunc(entries, func(entry string) bool { return !writersPart.MatchString(entry) }) ||
		!lone && !slices.ContainsFunc(entries, func(entry string) bool { return serial.ReplaceAllString(entry, "0") != shape })
}

// tableName makes a name that needs no quotes from that of a file or a folder.
func tableName(entry string) string {
	stem, _, _ := strings.Cut(strings.ToLower(entry), ".")
	name := strings.Join(strings.FieldsFunc(stem, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "_")
	if name == "" || unicode.IsDigit(rune(name[0])) {
		return strings.TrimSuffix("data_"+name, "_")
	}
	return name
}
