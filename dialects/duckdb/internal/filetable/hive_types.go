package filetable

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/internal/contract"
)

// hiveAliases gives the name that is used here for each option for Hive keys that has two.
var hiveAliases = map[string]string{"hive_type": "hive_types", "hive_type_autocast": "hive_types_autocast"}

// typeKeys tells the reader the type of each Hive key. Left to guess, DuckDB takes 13-02-24 for a day of the year 13, and
// turns the months to text when January arrives.
func (s *Session) typeKeys(ctx context.Context, src *Source, keys []string) error {
	if autocast, _ := src.option("hive_types_autocast"); len(keys) == 0 || autocast == "false" {
		return nil
	}
	var told map[string]string
	if sql, given := src.option("hive_types"); given {
		value, err := s.valueOf(ctx, sql)
		if err == nil {
			err = json.Unmarshal(value, &told)
		}
		if err != nil {
			return fmt.Errorf("option hive_types of %s: %w", src.reader, err)
		}
	}
	var types []contract.Column
	for _, name := range slices.Sorted(maps.Keys(told)) {
		types = append(types, contract.Column{Name: name, Type: told[name]})
	}
	for i, column := range src.keyValues(keys) {
		if typeIn(told, keys[i]) != "" {
			continue
		}
		typ, err := src.keyType(keys[i], column)
		if err != nil {
			return err
		}
		types = append(types, contract.Column{Name: keys[i], Type: typ})
	}
	src.options = append(src.optionsBut("hive_types"), option{"hive_types", typesOf(types)})
	return nil
}

// keyValues sums up the values of each key.
func (src *Source) keyValues(keys []string) []csvfile.Column {
	var folders []string
	for _, file := range src.Files {
		folders = append(folders, folderOf(file))
	}
	folders = slices.Compact(folders)
	columns := make([]csvfile.Column, len(keys))
	for at, value := range partitionValues(keys, folders) {
		if value != "" && value != hiveNull && !strings.EqualFold(value, "NULL") {
			columns[at%len(keys)].Add([]byte(value), '.', func() (string, int) { return folders[at/len(keys)], 0 })
		}
	}
	return columns
}

// calendarKey matches the names of keys whose values are numbers, even with a zero in front.
var calendarKey = regexp.MustCompile(`(?i)(^|_)(year|quarter|month|week|day|hour|minute|second|yy|yr|mm|mo|mon|mth|ww|wk|dd|doy|dom|hh|hr|mi|min|[ymwdh])($|_)`)

// keyType is a whole number, a date or a timestamp where the values can only be that, and otherwise text.
func (src *Source) keyType(key string, column csvfile.Column) (string, error) {
	if declared := typeIn(src.declared.Columns, key); declared != "" {
		if _, err := column.As(declared); err != nil {
			return "", fmt.Errorf("the Hive key %s %w; rename the folder, or declare another type", key, err)
		}
		return declared, nil
	}
	advice := src.declareAdvice(key, "hive_types")
	if column.IsPadded() && column.IsDigits() && column.Digits <= 3 && calendarKey.MatchString(key) {
		message := fmt.Sprintf("the Hive key %s is a number, so as text it has no zero in front; to keep that, %s", key, advice)
		src.doubts = append(src.doubts, doubt{column: key, message: message, misleadsInText: true})
		return csvfile.Integer, nil
	}
	choice := column.Choose(false)
	if slices.Contains([]string{csvfile.Integer, csvfile.Date, csvfile.Timestamp, csvfile.Zoned}, choice.Type) && !choice.IsMeridiem && !choice.IsLocal {
		return choice.Type, nil
	}
	if choice.Type != csvfile.Text || choice.Doubt == "" {
		choice.Doubt = "is text"
	}
	src.doubts = append(src.doubts, doubt{column: key, message: "the Hive key " + key + " " + choice.Doubt + "; " + advice, explains: csvfile.Text})
	return csvfile.Text, nil
}
