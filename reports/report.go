// Package reports reads report files: a file goes in, and a validated value comes out.
//
// It never connects to a warehouse. Every error names the file, the line and the cause, and none
// repeats a DSN.
package reports

import (
	"fmt"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// Report is a validated report file. Build one with [Load] or [AdHoc].
type Report struct {
	Name string
	// Title and Description are text for the HTML page, and may be empty.
	Title, Description string
	// Path is the report file's absolute path. It is empty for an ad hoc report.
	Path string
	// Schedule is five cron fields, a descriptor such as @daily, or empty.
	Schedule string
	// Location is the time zone of the schedule and of the logical date. It is never nil.
	Location *time.Location
	// Timezone is Location's IANA name if the file gives one, and otherwise empty. Only a zone that is
	// written becomes the zone in which the SQL runs.
	Timezone string
	// CatchUp says which of the slots missed during downtime still run.
	CatchUp CatchUp
	// CatchUpLimit is the most missed slots that [CatchUpAll] runs. It keeps the newest.
	CatchUpLimit int
	Warehouse    Warehouse
	// Params holds each parameter's value as text, and a list's as a line of CSV. Change them
	// with [Report.WithParams].
	Params  map[string]string
	Sinks   []Sink
	Queries []Query
	// Incremental lists the tables whose settled history is kept.
	Incremental []Incremental

	values   params
	declared params               // as the file has them, before WithParams
	inputs   []string             // the report file and its SQL files
	named    map[string]Warehouse // the warehouses of pilotdb.yaml
	warnings []string             // those that do not depend on the parameters
	faults   []string             // mistakes that fail one query or one sink, each with its place

	// patterns are the values of the files keys.
	patterns []string
	// confidences has the confidence that each query would have if it were given an error, unless it has exact: true.
	confidences map[string]float64
}

// Files returns the paths of the report file and of the SQL files that it was read from, and then of any others that
// its files keys match at this moment.
func (r *Report) Files() []string {
	files := slices.Clone(r.inputs)
	for _, pattern := range r.patterns {
		matches, _ := r.matchSQL(pattern) // Load says what is wrong
		files = append(files, slices.DeleteFunc(matches, func(path string) bool { return slices.Contains(r.inputs, path) })...)
	}
	return files
}

// Select returns the named queries in the report's order, or all of them if none is named.
func (r *Report) Select(only []string) ([]Query, error) {
	var names []string
	var chosen []Query
	for _, q := range r.Queries {
		names = append(names, q.Name)
		if len(only) == 0 || slices.Contains(only, q.Name) {
			chosen = append(chosen, q)
		}
	}
	for _, name := range only {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("report %s has no query named %s; %s", r.Name, yamlfile.Quote(name), yamlfile.Suggest(name, names))
		}
	}
	return chosen, nil
}

// CatchUp is a policy for slots that were missed.
type CatchUp string

// The policies, as report files spell them.
const (
	CatchUpLatest CatchUp = "latest"
	CatchUpAll    CatchUp = "all"
	CatchUpNone   CatchUp = "none"
)

// Query is one query, with the report's defaults applied. Shares are fractions: 0.05 is 5%.
type Query struct {
	Name string
	// Title and Description are text for the HTML page, and may be empty.
	Title, Description string
	// SQL still has its placeholders, but no ERROR WITHIN clause. See [Report.Bind].
	SQL string
	// Error and Confidence are both zero for an exact query. Otherwise both are set, but Error is zero if only
	// single columns have one. See [Query.ColumnSpecs] and [Query.IsExact].
	Error, Confidence float64
	// Timeout is zero for no limit.
	Timeout time.Duration
	// Retries is how many more attempts a passing fault earns.
	Retries int
	// MaxRate, MinShare, PilotRate and MinRows are zero where the sampler's default applies.
	MaxRate, MinShare, PilotRate float64
	MinRows                      int64
	AllGroups                    bool
	// RowSampling is set by "sampling: row".
	RowSampling bool
	// SpotCheck is the share of runs that also run the exact query.
	SpotCheck float64
	// AllOutliers reads the rows outside the sample's range exactly, even where that takes a scan.
	AllOutliers bool
	// SmallGroups is the share of the matching rows below which a group is exempt from Error, or zero.
	SmallGroups float64
	// NotIncremental is set by "incremental: false".
	NotIncremental bool
	// NearTies lets a LIMIT keep either of two rows whose true values are within the error of each other.
	NearTies bool

	// These are pointers, so that queries can be compared with ==.
	checks  *[]Check
	columns *[]ColumnSpec
}

// Sink is a file, an object or a table that each result is written to. An html or a manifest sink is one
// file for the whole run.
type Sink struct {
	// Type is "parquet", "csv", "html", "manifest" or "table".
	Type string
	// Path is the template as written. See [Report.SinkPath].
	Path string
	// Delimiter, BOM and EscapeFormulas are set for csv. Their defaults are ',', false and true.
	Delimiter      rune
	BOM            bool
	EscapeFormulas bool
	// Compression is set for parquet: "snappy" (the default), "zstd", "gzip" or "none". For the other
	// types it is that of the whole file: "gzip" or "zstd" if the path ends so, and otherwise empty.
	Compression string
	// Portable is set for parquet by "types: portable".
	Portable bool
	// Encryption is what S3 is asked to encrypt the object with: "AES256", "aws:kms", "aws:kms:dsse", or
	// empty to leave it to the bucket. KMSKey names the key for the second and the third, and may be empty.
	Encryption, KMSKey string
	// Warehouse, Table and Replace are set for a table sink, which has no Path. Table is the template as written,
	// and Replace is "all" or "date".
	Warehouse      Warehouse
	Table, Replace string
}
