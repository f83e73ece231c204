package reports

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/pilotdb/pilotdb/internal/calendar"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

const (
	defaultCatchUpLimit = 30
	maxCatchUpLimit     = 10_000
	maxNameBytes        = 120 // leaves room, in a file name of 255 bytes, for the rest of a template
)

var (
	reportKeys = slices.Concat([]string{
		"version", "name", "title", "description", "schedule", "timezone", "catch_up", "catch_up_limit", "warehouse", "params", "sinks", "queries",
		"incremental",
	}, optionKeys)
	warehouseKeys = []string{"type", "dsn", "tables"}

	// sampleTime stands in for the logical time while a report is checked.
	sampleTime = time.Date(2001, 2, 3, 12, 0, 0, 0, time.UTC)
)

// Load reads and checks a report file and the SQL files that it names. warehouses are those that
// a report may refer to by name. The error lists up to ten problems, one a line.
func Load(path string, warehouses map[string]Warehouse) (*Report, error) {
	file, root, err := yamlfile.Read(path)
	if err != nil {
		return nil, err
	}
	if yamlfile.CheckVersion(root); file.Err() != nil {
		return nil, file.Err()
	}
	if path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	r := &Report{Path: path, inputs: []string{path}}
	fields := root.Fields(reportKeys...)
	if file.Err() == nil { // a misspelt key is one mistake, not two
		root.Require(fields, "warehouse", "queries")
	}
	r.readName(root, fields["name"])
	r.Title, r.Description = readWording(fields)
	r.readSchedule(fields)
	r.readWarehouse(fields["warehouse"], warehouses)
	r.named = warehouses
	unkept := r.readIncremental(fields["incremental"])
	r.declared = readParams(fields["params"])
	r.setParams(r.declared)
	r.readQueries(file, fields["queries"], withOptions(Query{Retries: defaultRetries}, fields))
	if len(r.Queries) == 0 && file.Err() == nil {
		fields["queries"].Failf("the list is empty; add a query")
	}
	sinkPaths := r.readSinks(fields["sinks"])
	if file.Err() == nil {
		r.checkSinkPaths(sinkPaths)
	}
	if file.Err() == nil {
		if clash := findClash([]*Report{r}); clash != nil {
			sinkPaths[clash.sink].Failf("%s", clash.cause)
		}
		r.checkSources(sinkPaths)
	}
	if file.Err() == nil {
		r.checkNotInputs(sinkPaths)
		r.checkNotMatched(sinkPaths)
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	r.warnings = slices.Concat(r.warnings, r.scheduleWarnings(fields["schedule"], sinkPaths), unkept)
	return r, nil
}

func readWording(fields yamlfile.Fields) (title, description string) {
	title, _ = fields["title"].Text()
	description, _ = fields["description"].Text()
	return strings.TrimSpace(title), strings.TrimSpace(description)
}

func (r *Report) readName(root, name yamlfile.Value) {
	if name.Present() {
		yamlfile.Set(&r.Name, name, parseName)
		return
	}
	var err error
	if r.Name, err = parseName(strings.TrimSuffix(filepath.Base(r.Path), filepath.Ext(r.Path))); err != nil {
		root.Failf("the file's name cannot be the report's (%v); add a name key", err)
	}
}

// parseName accepts a name that stays one element of a path wherever a template puts it.
func parseName(name string) (string, error) {
	switch {
	case name == "":
		return "", errors.New("a name cannot be empty")
	case len(name) > maxNameBytes:
		return "", fmt.Errorf("a name has at most %d bytes", maxNameBytes)
	case strings.ContainsAny(name, `/\`) || strings.ContainsFunc(name, unicode.IsControl):
		return "", errors.New(`a name goes into file paths, so it cannot have /, \ or a control character`)
	case name[0] == '.' || name[len(name)-1] == '.':
		return "", errors.New("a name goes into file paths, so it cannot start or end with a dot")
	}
	return name, nil
}

func (r *Report) readSchedule(fields yamlfile.Fields) {
	r.Location, r.CatchUp, r.CatchUpLimit = time.UTC, CatchUpLatest, defaultCatchUpLimit
	yamlfile.Set(&r.Location, fields["timezone"], parseZone)
	if fields["timezone"].Present() {
		r.Timezone = r.Location.String()
	}
	yamlfile.Set(&r.CatchUp, fields["catch_up"], yamlfile.OneOf(CatchUpLatest, CatchUpAll, CatchUpNone))
	yamlfile.Set(&r.CatchUpLimit, fields["catch_up_limit"], yamlfile.Count(1, maxCatchUpLimit))
	yamlfile.Set(&r.Schedule, fields["schedule"], func(spec string) (string, error) {
		_, err := calendar.Parse(spec, r.Location)
		return strings.Join(strings.Fields(spec), " "), err
	})
}

func parseZone(name string) (*time.Location, error) {
	if strings.EqualFold(name, "utc") {
		return time.UTC, nil
	}
	// "Local" would give one report different dates on different machines.
	location, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("%s is not a time zone; write an IANA name, with its capitals, such as Europe/Berlin or America/New_York", yamlfile.Quote(name))
	}
	return location, nil
}

func (r *Report) readWarehouse(v yamlfile.Value, named map[string]Warehouse) {
	if !v.IsMapping() {
		yamlfile.Set(&r.Warehouse, v, func(name string) (Warehouse, error) { return findWarehouse(name, named) })
		return
	}
	fields := v.Fields(warehouseKeys...)
	tables, declarations := datafile.ReadTables(fields["tables"])
	if v.Require(fields, "type"); tables == nil {
		v.Require(fields, "dsn")
	}
	warehouseType, hasType := fields["type"].Text()
	dsn, hasDSN := fields["dsn"].Text()
	if !hasType || !hasDSN && len(tables) == 0 {
		return
	}
	var err error
	if r.Warehouse, err = NewFileWarehouse(warehouseType, dsn, filepath.Dir(r.Path), tables); err != nil {
		blamed := fields["dsn"]
		if r.Warehouse.Type == "" {
			blamed = fields["type"]
		} else if strings.HasPrefix(err.Error(), "tables:") {
			blamed = fields["tables"]
		}
		blamed.Key = v.Key
		blamed.Failf("%v", err)
	}
	r.Warehouse = r.Warehouse.Declaring(declarations)
}

func findWarehouse(name string, named map[string]Warehouse) (Warehouse, error) {
	if w, ok := named[name]; ok {
		return w, nil
	}
	if len(named) == 0 {
		return Warehouse{}, fmt.Errorf("%s is taken as a name, but no pilotdb.yaml with warehouses was found; pass --config, or give type and dsn here", yamlfile.Quote(name))
	}
	return Warehouse{}, fmt.Errorf("pilotdb.yaml has no warehouse named %s; %s", yamlfile.Quote(name), yamlfile.Suggest(name, slices.Sorted(maps.Keys(named))))
}
