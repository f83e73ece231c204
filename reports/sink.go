package reports

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/objectstore"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

const (
	maxSinks     = 20
	maxPathBytes = 500
	maxPathParts = 20 // folders and placeholders
	htmlSink     = "html"
	manifestSink = "manifest"
	tableSink    = "table"
	byS3Key      = "AES256"
	byKMSKey     = "aws:kms"
	// sampleRunID is as long as every run's id.
	sampleRunID = "20010203T120000Z-00000000"
)

var (
	// fileKeys are those that every sink but a table may have.
	fileKeys = []string{"path", "encryption", "kms_key"}
	sinkKeys = slices.Concat([]string{"type", "delimiter", "bom", "escape_formulas", "compression", "types", "warehouse", "table", "replace"}, fileKeys)
	// sinkOptionOwner is the type of sink that each option belongs to.
	sinkOptionOwner = map[string]string{
		"delimiter": "csv", "bom": "csv", "escape_formulas": "csv", "compression": "parquet", "types": "parquet",
		"warehouse": tableSink, "table": tableSink, "replace": tableSink,
	}
	kmsKeyForm       = regexp.MustCompile(`^[\w:/-]+$`)
	pathPlaceholders = []string{"{report}", "{query}", "{date}", "{yesterday}", "{time}", "{run_id}"}
)

// SinkPath returns the absolute path, or the s3:// path, at which a sink puts a query's result, for
// the run with the given logical time and id. An html or a manifest sink ignores query. For a table sink it
// is the DuckDB file, or "" if there is none or a variable in its DSN is not set.
func (r *Report) SinkPath(s Sink, query string, at time.Time, runID string) string {
	if s.Type == tableSink {
		file, _ := s.Warehouse.file()
		return file
	}
	at = at.In(r.Location)
	path := strings.NewReplacer(
		"{report}", r.Name, "{query}", query, "{run_id}", runID,
		"{date}", at.Format(time.DateOnly), "{yesterday}", dayBefore(at), "{time}", at.Format("1504"),
	).Replace(withSlashes(s.Path))
	if objectstore.IsURL(s.Path) {
		return path
	}
	return inFolder(filepath.Dir(r.Path), path)
}

func (s Sink) has(placeholder string) bool { return strings.Contains(s.Path, placeholder) }

// withSlashes lets a path written on Windows mean the same everywhere.
func withSlashes(path string) string { return strings.ReplaceAll(path, `\`, "/") }

// readSinks returns the place of each sink's path or table.
func (r *Report) readSinks(list yamlfile.Value) (paths []yamlfile.Value) {
	for _, item := range list.List(maxSinks) {
		fields := item.Fields(sinkKeys...)
		var s Sink
		yamlfile.Set(&s.Type, fields["type"], yamlfile.OneOf("parquet", "csv", htmlSink, manifestSink, tableSink))
		for option, owner := range sinkOptionOwner {
			if fields[option].Present() && s.Type != "" && s.Type != owner {
				fields[option].Failf("applies to %s sinks, and this one is %s", owner, s.Type)
			}
		}
		if s.Type == tableSink {
			r.Sinks, paths = append(r.Sinks, r.readTableSink(item, fields)), append(paths, fields["table"])
			continue
		}
		item.Require(fields, "type", "path")
		yamlfile.Set(&s.Path, fields["path"], parsePath)
		switch s.Type {
		case "csv":
			s.Delimiter, s.EscapeFormulas = readDelimiter(fields["delimiter"]), true
			yamlfile.Set(&s.BOM, fields["bom"], yamlfile.Bool)
			yamlfile.Set(&s.EscapeFormulas, fields["escape_formulas"], yamlfile.Bool)
		case "parquet":
			s.Compression = "snappy"
			yamlfile.Set(&s.Compression, fields["compression"], yamlfile.OneOf("snappy", "zstd", "gzip", "none"))
			var types string
			yamlfile.Set(&types, fields["types"], yamlfile.OneOf("native", "portable"))
			s.Portable = types == "portable"
		case htmlSink:
			if s.has("{query}") {
				fields["path"].Failf("an html sink writes one page for the whole run, so its path cannot have {query}")
			}
		case manifestSink:
			if s.has("{query}") {
				fields["path"].Failf("a manifest lists the whole run, so its path cannot have {query}")
			}
		}
		s.readEncryption(fields)
		if s.Type != "" && s.Path != "" {
			r.warnings = append(r.warnings, s.readName(fields["path"])...)
		}
		r.Sinks, paths = append(r.Sinks, s), append(paths, fields["path"])
	}
	return paths
}

func (s *Sink) readEncryption(fields yamlfile.Fields) {
	method, key := fields["encryption"], fields["kms_key"]
	yamlfile.Set(&s.Encryption, method, func(text string) (string, error) {
		method, err := yamlfile.OneOf(strings.ToLower(byS3Key), byKMSKey, byKMSKey+":dsse")(text)
		if strings.EqualFold(method, byS3Key) {
			return byS3Key, nil
		}
		return method, err
	})
	yamlfile.Set(&s.KMSKey, key, func(text string) (string, error) {
		if !kmsKeyForm.MatchString(text) {
			return "", errors.New("must be a key's id, its ARN or an alias such as alias/reports")
		}
		return text, nil
	})
	if s.KMSKey != "" {
		s.Encryption = cmp.Or(s.Encryption, byKMSKey)
	}
	switch {
	case s.Encryption != "" && s.Path != "" && !objectstore.IsURL(s.Path):
		fields["path"].Failf("is a local file, but encryption and kms_key apply only to an s3:// path")
	case s.Encryption == byS3Key && s.KMSKey != "":
		key.Failf("%s takes no key; write encryption: %s", byS3Key, byKMSKey)
	}
}

// checkSinkPaths judges each path with its placeholders filled in. places are those of the paths.
func (r *Report) checkSinkPaths(places []yamlfile.Value) {
	longest := slices.MaxFunc(r.Queries, func(a, b Query) int { return len(a.Name) - len(b.Name) })
	for i, s := range r.Sinks {
		if s.Type == tableSink {
			r.checkTableNames(s, places[i])
			continue
		}
		path := r.SinkPath(s, longest.Name, sampleTime, sampleRunID)
		if objectstore.IsURL(path) {
			if err := objectstore.CheckURL(path); err != nil {
				places[i].Failf("%v", err)
			}
			continue
		}
		switch err := atomicfile.CheckNames(path); {
		case err == nil:
		case s.Type == manifestSink: // every query must withdraw the manifest, so none could publish
			places[i].Failf("with its placeholders filled in, %v", err)
		default:
			r.faults = append(r.faults, places[i].Warning("with its placeholders filled in, %v", err))
		}
	}
}

func readDelimiter(v yamlfile.Value) rune {
	text, ok := v.Text()
	if !ok {
		return ','
	}
	if strings.EqualFold(text, "tab") || text == `\t` {
		return '\t'
	}
	// Any of the refused characters can be part of an unquoted number, date or boolean.
	delimiter, size := utf8.DecodeRuneInString(text)
	if size != len(text) || delimiter == utf8.RuneError || delimiter != '\t' && unicode.IsControl(delimiter) ||
		unicode.IsLetter(delimiter) || unicode.IsDigit(delimiter) || strings.ContainsRune("\".-+\ufeff", delimiter) {
		v.Failf(`must be one punctuation character in quotes, such as ";" or "|", or the word tab`)
	}
	return delimiter
}

func parsePath(path string) (string, error) {
	slashed := withSlashes(path)
	switch last := slashed[strings.LastIndexByte(slashed, '/')+1:]; {
	case len(path) > maxPathBytes:
		return "", fmt.Errorf("a path has at most %d bytes", maxPathBytes)
	case strings.Count(slashed, "/")+strings.Count(path, "{") > maxPathParts:
		return "", fmt.Errorf("a path has at most %d folders and placeholders", maxPathParts)
	case last == "" || last == "." || last == "..":
		return "", errors.New("must end in a file's name, such as out/{query}.csv")
	case strings.ContainsFunc(path, unicode.IsControl):
		return "", errors.New("has a control character; inside double quotes a backslash starts an escape, so write / between folders")
	case strings.Contains(strings.TrimPrefix(path, "s3://"), "://"):
		return "", errors.New("is a URL, but a sink writes only to a local file or to s3://bucket/key")
	case strings.HasPrefix(slashed, "~/") || strings.Contains(path, "${"):
		return "", errors.New("~ and ${VAR} are not expanded in a path; write it in full, or relative to the report's folder")
	case len(slashed) > 2 && slashed[1:3] == ":/" && !filepath.IsAbs(path):
		return "", errors.New("starts with a Windows drive, which this system does not have")
	case strings.Contains(path, "{{"):
		return "", fmt.Errorf("a path takes no parameters, only %s, in single braces", strings.Join(pathPlaceholders, ", "))
	}
	for rest := path; ; {
		open := strings.IndexAny(rest, "{}")
		if open < 0 {
			return path, nil
		}
		length := strings.IndexByte(rest[open:], '}') + 1
		if length < 2 {
			return "", errors.New("has a brace without its partner")
		}
		if found := rest[open : open+length]; !slices.Contains(pathPlaceholders, found) {
			return "", fmt.Errorf("unknown placeholder %s; %s", yamlfile.Quote(found), yamlfile.Suggest(found, pathPlaceholders))
		}
		rest = rest[open+length:]
	}
}
