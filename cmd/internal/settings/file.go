package settings

import (
	"cmp"
	"errors"
	"path/filepath"
	"strings"

	"github.com/spf13/viper"

	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/reports"
)

const maxConcurrent = 1000

// readFile puts the file's settings beneath the flags and variables in layers, and returns its
// warehouses. Viper does not read the file itself: it would lose the line numbers, lower-case the
// warehouses' names and split them at dots.
func readFile(path string, layers *viper.Viper) (map[string]reports.Warehouse, error) {
	file, root, err := yamlfile.Read(path)
	if errors.Is(err, yamlfile.ErrEmpty) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if yamlfile.CheckVersion(root); file.Err() != nil {
		return nil, file.Err()
	}
	topKeys, schedulerKeys := []string{"version", "warehouses", "scheduler"}, []string{}
	for _, o := range options {
		if key, ok := strings.CutPrefix(o.key, "scheduler."); ok {
			schedulerKeys = append(schedulerKeys, key)
		} else {
			topKeys = append(topKeys, key)
		}
	}
	fields := root.Fields(topKeys...)
	for key, value := range fields["scheduler"].Fields(schedulerKeys...) {
		fields["scheduler."+key] = value
	}
	dir := filepath.Dir(path)
	for _, o := range options {
		var text string
		if yamlfile.Set(&text, fields[o.key], func(text string) (string, error) { return text, o.set(&Settings{}, text) }) {
			if o.key == "state_dir" && !filepath.IsAbs(text) {
				text = filepath.Join(dir, text)
			}
			layers.SetDefault(o.key, text)
		}
	}
	warehouses := map[string]reports.Warehouse{}
	for _, entry := range fields["warehouses"].Entries() {
		warehouses[entry.Key] = readWarehouse(entry, dir, layers)
	}
	return warehouses, file.Err()
}

func readWarehouse(entry yamlfile.Value, dir string, layers *viper.Viper) reports.Warehouse {
	name := entry.Key
	entry.Key = "warehouse " + yamlfile.Quote(name)
	fields := entry.Fields("type", "dsn", "tables", "max_concurrent")
	warehouseType, _ := fields["type"].Text()
	written, _ := fields["dsn"].Text()
	dsn := cmp.Or(layers.GetString("warehouses."+name+".dsn"), written)
	tables, declarations := datafile.ReadTables(fields["tables"])
	if !entry.Require(fields, "type") || dsn == "" && tables == nil && !entry.Require(fields, "dsn") {
		return reports.Warehouse{}
	}
	w, err := reports.NewFileWarehouse(warehouseType, dsn, dir, tables)
	if err != nil {
		entry.Failf("%v", err)
	}
	w = w.Declaring(declarations)
	w.Name = name
	yamlfile.Set(&w.MaxConcurrent, fields["max_concurrent"], yamlfile.Count(1, maxConcurrent))
	return w
}
