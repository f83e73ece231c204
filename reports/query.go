package reports

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

const (
	defaultConfidence = 0.95
	defaultRetries    = 2
	maxRetries        = 20
	maxQueries        = 1000
	maxTotalSQL       = 8 << 20 // bytes in a report, with its files read and its parameters bound
)

var (
	// optionKeys may be given for the report, and again for a query.
	optionKeys = []string{
		"error", "confidence", "timeout", "retries", "max_rate", "min_rows", "min_share",
		"all_groups", "all_outliers", "small_groups", "pilot_rate", "sampling", "spot_check", "near_ties",
	}
	queryKeys = slices.Concat([]string{"name", "title", "description", "sql", "file", "files", "exact", "checks", "incremental", "columns"}, optionKeys)
)

// withOptions returns q with the options among fields applied.
func withOptions(q Query, fields yamlfile.Fields) Query {
	yamlfile.Set(&q.Error, fields["error"], parseError)
	yamlfile.Set(&q.Confidence, fields["confidence"], parseConfidence)
	yamlfile.Set(&q.Timeout, fields["timeout"], yamlfile.Duration)
	yamlfile.Set(&q.Retries, fields["retries"], yamlfile.Count(0, maxRetries))
	yamlfile.Set(&q.MaxRate, fields["max_rate"], parseRate)
	yamlfile.Set(&q.MinShare, fields["min_share"], parseRate)
	yamlfile.Set(&q.PilotRate, fields["pilot_rate"], parseRate)
	yamlfile.Set(&q.AllGroups, fields["all_groups"], yamlfile.Bool)
	yamlfile.Set(&q.AllOutliers, fields["all_outliers"], yamlfile.Bool)
	yamlfile.Set(&q.NearTies, fields["near_ties"], yamlfile.Bool)
	yamlfile.Set(&q.SmallGroups, fields["small_groups"], parseSmallGroups)
	yamlfile.Set(&q.SpotCheck, fields["spot_check"], parseSpotCheck)
	if yamlfile.Set(&q.MinRows, fields["min_rows"], yamlfile.Count[int64](0, 1e15)) {
		q.MinRows = max(q.MinRows, 1) // zero would ask for the default
	}
	var sampling string
	if yamlfile.Set(&sampling, fields["sampling"], yamlfile.OneOf("block", "row")) {
		q.RowSampling = sampling == "row"
	}
	return q
}

func (r *Report) readQueries(file *yamlfile.File, list yamlfile.Value, defaults Query) {
	taken, totalSQL := map[string]string{}, 0
	r.confidences = map[string]float64{}
	for _, item := range list.List(maxQueries) {
		fields := item.Fields(queryKeys...)
		e := readEntry(fields, defaults)
		for _, named := range r.readNamedSQL(item, fields, taken) {
			totalSQL += r.addQuery(e, named)
			if totalSQL > maxTotalSQL {
				item.Failf("the report's SQL adds up to more than the limit of 8 MB")
				return
			}
		}
		if len(r.Queries) > maxQueries {
			item.Failf("with these files, the report has more than the limit of %d queries", maxQueries)
			return
		}
		if file.Full() {
			return
		}
	}
}

// entry is what an item of the queries list says, apart from names and SQL.
type entry struct {
	// query has the report's defaults applied, and own has only the item's options.
	query, own Query
	exact      bool
}

func readEntry(fields yamlfile.Fields, defaults Query) entry {
	q := withOptions(defaults, fields)
	q.Title, q.Description = readWording(fields)
	q.checks = readChecks(fields["checks"])
	q.columns = readColumnSpecs(fields["columns"])
	q.NotIncremental = readOptOut(fields["incremental"])
	e := entry{query: q, own: withOptions(Query{}, fields)}
	yamlfile.Set(&e.exact, fields["exact"], yamlfile.Bool)
	for _, key := range []string{"error", "columns"} {
		if e.exact && fields[key].Present() {
			fields["exact"].Failf("true contradicts this query's %s key; remove one of them", key)
		}
	}
	return e
}

// namedSQL is a query before its entry's other keys apply.
type namedSQL struct {
	name   string
	source sqlSource
}

// readNamedSQL returns the queries of one item. taken says what has each name so far, and gains theirs.
func (r *Report) readNamedSQL(item yamlfile.Value, fields yamlfile.Fields, taken map[string]string) []namedSQL {
	if fields["files"].Present() {
		for _, key := range []string{"name", "sql", "file"} {
			if fields[key].Present() {
				fields[key].Failf("cannot stand beside files, which gives each query its name and its SQL; remove one of them")
			}
		}
		return r.readFiles(fields["files"], taken)
	}
	item.Require(fields, "name")
	var name string
	if yamlfile.Set(&name, fields["name"], parseName) && taken[name] != "" {
		fields["name"].Failf("another query is already named %q", name)
	}
	taken[name] = "an earlier entry"
	source, ok := r.readSQL(item, fields)
	if !ok {
		return nil
	}
	return []namedSQL{{name, source}}
}

// addQuery returns the size of the query's SQL, once it is bound.
func (r *Report) addQuery(e entry, named namedSQL) int {
	q, source := e.query, named.source
	q.Name = named.name
	size, err := r.takeSQL(&q, source.text, e.own, e.exact)
	if err != nil {
		at, cause := source.blame(err)
		at.Failf("%s", cause)
	} else if err := sqltext.RefuseSetting(r.Warehouse.Type, q.SQL); err != nil {
		at, cause := source.blame(err)
		r.faults = append(r.faults, at.Warning("%s", cause))
	}
	if !e.exact {
		r.confidences[q.Name] = cmp.Or(e.query.Confidence, defaultConfidence)
	}
	r.Queries = append(r.Queries, q)
	return max(size, len(source.text))
}

// WithError returns a copy of the report in which every query has the given error, but for those with exact: true.
// A column with a spec of its own keeps it.
func (r *Report) WithError(share float64) *Report {
	changed := *r
	changed.Queries = slices.Clone(r.Queries)
	for i, q := range r.Queries {
		if confidence := cmp.Or(q.Confidence, r.confidences[q.Name]); confidence > 0 {
			changed.Queries[i].Error, changed.Queries[i].Confidence = share, confidence
		}
	}
	return &changed
}

// sqlSource is a query's SQL and the place to blame for a mistake in it.
type sqlSource struct {
	text string
	at   yamlfile.Value
	file string // empty for inline SQL
}

func (s sqlSource) blame(err error) (at yamlfile.Value, cause string) {
	var located *sqltext.Error
	switch {
	case !errors.As(err, &located):
		return s.at, err.Error()
	case s.file != "":
		return s.at, fmt.Sprintf("%s:%d: %s", s.file, located.Line, located.Cause)
	default:
		return s.at.AtTextLine(located.Line), located.Cause
	}
}

func (r *Report) readSQL(item yamlfile.Value, fields yamlfile.Fields) (sqlSource, bool) {
	inline, file := fields["sql"], fields["file"]
	if inline.Present() == file.Present() {
		item.Failf(`a query needs either "sql" or "file", and not both`)
		return sqlSource{}, false
	}
	if inline.Present() {
		text, ok := inline.Text()
		if ok && inline.Folds(sqltext.LineComments(r.Warehouse.Type, text)) {
			inline.Failf(`YAML joins these lines into one, so the -- comment would swallow the SQL after it; write "sql: |"`)
		}
		return sqlSource{text: text, at: inline}, ok
	}
	source := sqlSource{at: file}
	ok := yamlfile.Set(&source.text, file, func(path string) (string, error) {
		source.file = inFolder(filepath.Dir(r.Path), withSlashes(path))
		r.inputs = append(r.inputs, source.file)
		return yamlfile.ReadText(source.file)
	})
	return source, ok
}

// takeSQL gives q its SQL and settles its error spec. own holds the spec written beside the SQL,
// which a clause may repeat but not contradict. It returns the size of the SQL once bound.
func (r *Report) takeSQL(q *Query, text string, own Query, exact bool) (int, error) {
	sql, clause, err := sqltext.CutClause(r.Warehouse.Type, text)
	if err != nil {
		return 0, err
	}
	q.SQL = sql
	for _, part := range []struct {
		keyword, key, text string
		parse              func(string) (float64, error)
		own                float64
		target             *float64
	}{
		{"ERROR WITHIN", "error", clause.Error, parseError, own.Error, &q.Error},
		{"PROBABILITY", "confidence", clause.Probability, parseConfidence, own.Confidence, &q.Confidence},
	} {
		if part.text == "" {
			continue
		}
		*part.target, err = part.parse(part.text)
		switch {
		case err != nil:
		case exact:
			err = errors.New("contradicts exact: true; remove one of them")
		case part.own != 0 && part.own != *part.target:
			err = fmt.Errorf("%s disagrees with the query's own %s of %.6g%%; remove one of them", part.text, part.key, 100*part.own)
		}
		if err != nil {
			return 0, &sqltext.Error{Line: clause.Line, Cause: part.keyword + " " + err.Error()}
		}
	}
	q.Confidence = cmp.Or(q.Confidence, defaultConfidence)
	if exact || q.IsExact() {
		q.Error, q.Confidence = 0, 0
	}
	bound, err := r.bind(*q, sampleTime)
	return len(bound), err
}

// AdHoc builds a report of one query, named "query", with no sinks. errorSpec and confidence are
// percentages as a user types them, or empty. Each parameter takes the type that it looks like.
func AdHoc(warehouse Warehouse, sql, errorSpec, confidence string, parameters map[string]string) (*Report, error) {
	q := Query{Name: "query", Retries: defaultRetries}
	var err error
	if errorSpec != "" {
		if q.Error, err = parseError(errorSpec); err != nil {
			return nil, fmt.Errorf("error: %w", err)
		}
	}
	if confidence != "" {
		if q.Confidence, err = parseConfidence(confidence); err != nil {
			return nil, fmt.Errorf("confidence: %w", err)
		}
	}
	values := params{}
	for name, text := range parameters {
		values[name], err = sqltext.Infer(text)
		if err = cmp.Or(checkParamName(name), err); err != nil {
			return nil, fmt.Errorf("parameter %s: %w", yamlfile.Quote(name), err)
		}
	}
	r := &Report{Name: "ad-hoc", Location: time.UTC, Warehouse: warehouse}
	r.setParams(values)
	if _, err := r.takeSQL(&q, strings.TrimPrefix(sql, "\ufeff"), q, false); err != nil {
		return nil, err
	}
	r.Queries = []Query{q}
	return r, nil
}
