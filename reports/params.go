package reports

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// The placeholders that every report has.
const (
	dateParam = "date"
	timeParam = "logical_time"
	// yesterdayParam gives way to a parameter of the same name.
	yesterdayParam = "yesterday"
)

// maxListItems keeps a list's SQL within what the engines plan in good time.
const maxListItems = 10_000

type params map[string]sqltext.Value

// WithParams returns a copy of the report with some parameters replaced. Each must be declared
// in the report, and keeps the type that it has there. A list's items are written as web,app.
func (r *Report) WithParams(overrides map[string]string) (*Report, error) {
	values := maps.Clone(r.values)
	for _, name := range slices.Sorted(maps.Keys(overrides)) {
		declared, ok := values[name]
		err := checkParamName(name)
		switch {
		case err != nil:
		case !ok && name == yesterdayParam:
			err = errors.New("{{yesterday}} is the day before {{date}}; give --at, or declare it under params")
		case !ok:
			err = values.unknown(name)
		case declared.IsList():
			values[name], err = sqltext.ParseList(declared.Type(), overrides[name])
		case declared.Type() == sqltext.Null:
			values[name], err = sqltext.Infer(overrides[name])
		default:
			values[name], err = sqltext.NewValue(declared.Type(), overrides[name])
		}
		if err != nil {
			return nil, fmt.Errorf("report %s: parameter %s: %w", r.Name, yamlfile.Quote(name), err)
		}
	}
	changed := *r
	changed.setParams(values)
	return &changed, nil
}

// Bind returns the SQL to send for a run whose logical time is at. It refuses SQL that starts by
// changing a setting.
func (r *Report) Bind(q Query, at time.Time) (string, error) {
	if err := sqltext.RefuseSetting(r.Warehouse.Type, q.SQL); err != nil {
		return "", err
	}
	return r.bind(q, at)
}

func (r *Report) bind(q Query, at time.Time) (string, error) {
	at = at.In(r.Location)
	return sqltext.Bind(r.Warehouse.Type, q.SQL, func(name string) (sqltext.Value, error) {
		switch name {
		case dateParam:
			return sqltext.NewValue(sqltext.Date, at.Format(time.DateOnly))
		case timeParam:
			return sqltext.NewValue(sqltext.TimestampTZ, at.Format(time.RFC3339))
		}
		if value, ok := r.values[name]; ok {
			return value, nil
		}
		if name == yesterdayParam {
			return sqltext.NewValue(sqltext.Date, dayBefore(at))
		}
		return sqltext.Value{}, fmt.Errorf("{{%s}}: %w", name, r.values.unknown(name))
	})
}

// dayBefore counts on the calendar, since a day in a zone need not have 24 hours.
func dayBefore(at time.Time) string {
	return time.Date(at.Year(), at.Month(), at.Day()-1, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

// Overrides returns the parameters that q uses and whose values are not the report file's own, each
// as text. In an ad hoc report these are all that q uses.
func (r *Report) Overrides(q Query) map[string]string {
	overrides := map[string]string{}
	// SQL that cannot be bound is reported by Bind.
	_, _ = sqltext.Bind(r.Warehouse.Type, q.SQL, func(name string) (sqltext.Value, error) {
		value, isParam := r.values[name]
		if declared, ok := r.declared[name]; isParam && (!ok || declared.Type() != value.Type() || declared.String() != value.String()) {
			overrides[name] = value.String()
		}
		return sqltext.NewValue(sqltext.Null, "")
	})
	return overrides
}

func (r *Report) setParams(values params) {
	r.values, r.Params = values, make(map[string]string, len(values))
	for name, value := range values {
		r.Params[name] = value.String()
	}
}

func (p params) unknown(name string) error {
	known := append(slices.Sorted(maps.Keys(p)), dateParam, timeParam)
	if _, declared := p[yesterdayParam]; !declared {
		known = append(known, yesterdayParam)
	}
	return fmt.Errorf("no such parameter is declared under params; %s", yamlfile.Suggest(name, known))
}

func checkParamName(name string) error {
	if name == dateParam || name == timeParam {
		return fmt.Errorf("{{%s}} comes from the schedule or from --at, and cannot be set as a parameter", name)
	}
	if !sqltext.IsName(name) {
		return errors.New("a parameter's name has only letters, digits and _, and does not start with a digit")
	}
	return nil
}

func readParams(v yamlfile.Value) params {
	values := params{}
	for _, entry := range v.Entries() {
		if err := checkParamName(entry.Key); err != nil {
			entry.Key = "params: " + yamlfile.Quote(entry.Key)
			entry.Failf("%v", err)
			continue
		}
		if entry.IsList() {
			values[entry.Key] = readList(entry)
		} else {
			values[entry.Key] = readSingle(entry)
		}
	}
	return values
}

func readList(v yamlfile.Value) sqltext.Value {
	var items []sqltext.Value
	for _, item := range v.List(maxListItems) {
		items = append(items, readSingle(item))
	}
	list, err := sqltext.NewList(items)
	if err != nil {
		v.Failf("%v", err)
	}
	return list
}

func readSingle(v yamlfile.Value) sqltext.Value {
	value, err := readParam(v)
	if err != nil {
		v.Failf("%v; if it is meant as text, put it in quotes", err)
	}
	return value
}

func readParam(v yamlfile.Value) (sqltext.Value, error) {
	if v.IsNull() && !v.IsBlank() {
		return sqltext.NewValue(sqltext.Null, "")
	}
	text, ok := v.Text()
	if ok && v.IsPlain() {
		return sqltext.Infer(text)
	}
	return sqltext.NewValue(sqltext.Text, text)
}
