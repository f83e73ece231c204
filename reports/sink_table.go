package reports

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// namePart is a name in double quotes, or any text that has no dot and does not start with a quote.
const namePart = `("(?:[^"]|"")+"|[^".][^.]*)`

var (
	tableForm   = regexp.MustCompile(`^(?:` + namePart + `\.)?` + namePart + `$`)
	placeholder = regexp.MustCompile(`\{[^{}]*\}`)
)

// SinkTable returns the table in which a table sink puts a query's result. schema is empty for the connection's default.
// Both are text, with no quotes around them.
func (r *Report) SinkTable(s Sink, query string) (schema, name string) {
	parts := tableForm.FindStringSubmatch(s.Table)
	if parts == nil {
		return "", ""
	}
	// Filled in last, so that a dot or a quote in a query's name is part of the table's.
	fill := strings.NewReplacer("{report}", r.Name, "{query}", query)
	return fill.Replace(unquoted(parts[1])), fill.Replace(unquoted(parts[2]))
}

func unquoted(part string) string {
	if !strings.HasPrefix(part, `"`) {
		return part
	}
	return strings.ReplaceAll(part[1:len(part)-1], `""`, `"`)
}

func (r *Report) readTableSink(item yamlfile.Value, fields yamlfile.Fields) Sink {
	item.Require(fields, "warehouse", "table")
	for _, key := range fileKeys {
		if fields[key].Present() {
			fields[key].Failf("applies to a sink that writes files; a table sink takes warehouse, table and replace")
		}
	}
	s := Sink{Type: tableSink, Replace: "all", Warehouse: r.readSinkWarehouse(fields["warehouse"])}
	yamlfile.Set(&s.Table, fields["table"], parseTable)
	yamlfile.Set(&s.Replace, fields["replace"], yamlfile.OneOf("all", "date"))
	return s
}

func (r *Report) readSinkWarehouse(v yamlfile.Value) (w Warehouse) {
	if v.IsMapping() {
		fields := v.Fields("type", "dsn")
		v.Require(fields, "type", "dsn")
		engine, hasType := fields["type"].Text()
		dsn, hasDSN := fields["dsn"].Text()
		if !hasType || !hasDSN {
			return w
		}
		var err error
		if w, err = NewWarehouse(engine, dsn, filepath.Dir(r.Path)); err != nil {
			v.Failf("%v", err)
			return Warehouse{}
		}
	} else if !yamlfile.Set(&w, v, func(name string) (Warehouse, error) { return findWarehouse(name, r.named) }) {
		return w
	}
	switch file, _ := w.file(); {
	case w.Type != sqltext.Postgres && w.Type != sqltext.DuckDB:
		v.Failf("a table sink writes to postgres or duckdb, and this is %s", w.Type)
	case strings.HasPrefix(file, noDatabase):
		v.Failf("has no database file, so a table would be gone when the run ends; give a dsn such as dashboards.duckdb")
	case file != "" && datafile.FormatOf(file) != datafile.Unknown:
		v.Failf("the dsn names a data file, and a table needs a database; give one such as dashboards.duckdb, or use a csv or parquet sink")
	}
	return w
}

func parseTable(table string) (string, error) {
	for _, found := range placeholder.FindAllString(table, -1) {
		if found != "{report}" && found != "{query}" {
			return "", fmt.Errorf("a table's name takes only {report} and {query}, not %s; replace: date keeps each date's rows in one table", yamlfile.Quote(found))
		}
	}
	switch {
	case strings.ContainsFunc(table, unicode.IsControl):
		return "", errors.New("has a control character")
	case strings.Contains(table, "${"):
		return "", errors.New("${VAR} is not expanded in a table's name")
	case strings.ContainsAny(placeholder.ReplaceAllString(table, ""), "{}"):
		return "", errors.New("has a brace without its partner")
	case !tableForm.MatchString(table):
		return "", errors.New("must be a name or schema.name, such as kpi.{query}; put double quotes around a part that has a dot")
	}
	return table, nil
}

// checkTableNames refuses a name that PostgreSQL would cut, and so might give to two tables.
func (r *Report) checkTableNames(s Sink, place yamlfile.Value) {
	if s.Warehouse.Type != sqltext.Postgres {
		return
	}
	for _, q := range r.Queries {
		schema, name := r.SinkTable(s, q.Name)
		for _, part := range []string{schema, name} {
			if len(part) > sqltext.PostgresNameBytes {
				place.Failf("%q has %d bytes, and PostgreSQL would cut it to %d; shorten it", part, len(part), sqltext.PostgresNameBytes)
				return
			}
		}
	}
}
