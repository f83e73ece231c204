package datafile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Format is a kind of data file.
type Format string

// The formats.
const (
	Unknown Format = ""
	Parquet Format = "Parquet"
	CSV     Format = "CSV"
)

// codecs are the endings that writers put after a format's own, as in sales.parquet.gzip.
var codecs = []string{".gz", ".gzip", ".zst", ".zstd", ".snappy", ".lz4", ".brotli", ".bz2", ".xz"}

// FormatOf tells a file's format by its name.
func FormatOf(path string) Format {
	if path = strings.ToLower(path); slices.Contains(codecs, filepath.Ext(path)) {
		path = strings.TrimSuffix(path, filepath.Ext(path))
	}
	switch filepath.Ext(path) {
	case ".parquet", ".parq", ".pq":
		return Parquet
	case ".csv", ".tsv":
		return CSV
	}
	return Unknown
}

// MayBeText reports whether a file's name, less any .gz, has no extension or is a text file's.
func MayBeText(path string) bool {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
	return extension == "" || extension == ".txt"
}

// IsPackedOtherwise reports whether a file is named as one that is compressed, but not with gzip.
func IsPackedOtherwise(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return slices.Contains(codecs, extension) && !strings.HasPrefix(extension, ".gz")
}

// parquetMagic starts and ends every Parquet file.
const parquetMagic = "PAR1"

// Identify tells a file's format by its name or, unless that says Parquet, by its bytes. Hive and Spark write Parquet
// under names such as 000000_0 and part-0.c000.
func Identify(path string) (Format, error) {
	named := FormatOf(path)
	if named == Parquet {
		return named, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return named, err
	}
	if !info.Mode().IsRegular() || info.Size() < int64(len(parquetMagic)) {
		return named, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return named, err
	}
	defer func() { _ = file.Close() }() // it was only read
	hasMagic := func(at int64) bool {
		found := make([]byte, len(parquetMagic))
		_, readErr := file.ReadAt(found, at)
		if !errors.Is(readErr, io.EOF) {
			err = errors.Join(err, readErr)
		}
		return string(found) == parquetMagic
	}
	// A column's name may start as Parquet does. Any other file with only that start has been cut short, and fails when it is read.
	if hasMagic(0) && (named == Unknown || hasMagic(info.Size()-int64(len(parquetMagic)))) {
		return Parquet, nil
	}
	if err != nil {
		return named, fmt.Errorf("cannot tell the format of %s: %w", path, err)
	}
	return named, nil
}

// spareEndings are those of copies, and of files that are still being written.
var spareEndings = []string{".tmp", ".temp", ".part", ".partial", ".inprogress", "._copying_", ".crdownload", ".filepart", ".bak", ".old", ".orig"}

// isSpare reports whether a file is named as one that a folder's table must not have, whatever its bytes.
func isSpare(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return slices.Contains(spareEndings, filepath.Ext(name)) || strings.HasSuffix(name, "~") ||
		FormatOf(name) == Unknown && FormatOf(strings.TrimSuffix(name, filepath.Ext(name))) != Unknown
}
