package reports

import (
	"path"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// A reader goes by a file's name, so the name must not promise what the file is not.
var (
	// wrappers are the compressions that a sink of text is written in, by their extensions.
	wrappers = map[string]string{".gz": "gzip", ".gzip": "gzip", ".zst": "zstd", ".zstd": "zstd"}
	// otherPackings are the compressions that no sink writes.
	otherPackings = strings.Fields(".7z .br .bz .bz2 .bzip2 .deflate .lz .lz4 .lzma .lzo .rar .snappy .sz .tbz2 .tgz .txz .xz .z .zip .zlib")
	// formats has the type of sink that writes the format of each extension, or "" if none does.
	formats = map[string]string{
		".csv": "csv", ".tsv": "csv", ".tab": "csv", ".psv": "csv", ".parquet": "parquet", ".parq": "parquet", ".pq": "parquet",
		".html": htmlSink, ".htm": htmlSink, ".json": manifestSink,
		".arrow": "", ".avro": "", ".db": "", ".doc": "", ".docx": "", ".feather": "", ".jpg": "", ".jsonl": "", ".md": "", ".ndjson": "", ".ods": "",
		".orc": "", ".pdf": "", ".pkl": "", ".png": "", ".sqlite": "", ".svg": "", ".tar": "", ".xls": "", ".xlsb": "", ".xlsm": "", ".xlsx": "", ".xml": "",
		".yaml": "", ".yml": "", ".sql": "", ".duckdb": "", ".ddb": "", ".wal": "",
	}
	// delimiters are those that an extension promises.
	delimiters = map[string]rune{".tsv": '\t', ".tab": '\t', ".psv": '|'}
)

// readName takes a sink's compression from its name, and judges that name. It returns any warning.
func (s *Sink) readName(place yamlfile.Value) (warnings []string) {
	name := strings.ToLower(withSlashes(s.Path))
	packing := path.Ext(name)
	switch {
	case s.Type == "parquet" && isPacking(packing):
		// Some tools name a Parquet file by the codec inside it.
		name = strings.TrimSuffix(name, packing)
		warnings = append(warnings, place.Warning("a Parquet file is compressed inside, by the compression key, so a reader that unpacks %s will fail; end the path in .parquet", packing))
	case wrappers[packing] != "":
		name = strings.TrimSuffix(name, packing)
		s.Compression = wrappers[packing]
	}
	extension := path.Ext(name)
	format, known := formats[extension]
	switch delimiter := delimiters[extension]; {
	case s.Type != "parquet" && isPacking(extension):
		place.Failf("no sink writes %s; a csv, html or manifest sink is compressed if its path ends in .gz or .zst", extension)
	case known && format != s.Type:
		warnings = append(warnings, place.Warning("the name says %s, but the sink's type is %s, and that is what it writes; change one of them", extension, s.Type))
	case delimiter != 0 && delimiter != s.Delimiter:
		warnings = append(warnings, place.Warning("the name says %s, but the delimiter is %q; add delimiter: %q", extension, s.Delimiter, string(delimiter)))
	}
	return warnings
}

func isPacking(extension string) bool {
	return wrappers[extension] != "" || slices.Contains(otherPackings, extension)
}
