package postgres

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// A table is read for its profile if it has at most smallRows, which is under half of what the smallest sample
	// reads, or at most smallShare of the rows of the query's largest table.
	smallRows  = 20_000
	smallShare = 0.001

	// uniqueSQL finds a unique index on some of the columns. One on a parent by inheritance leaves out its children.
	uniqueSQL = `EXISTS (SELECT FROM pg_index x JOIN pg_class c ON c.oid = x.indrelid
WHERE c.oid = %d AND (c.relkind = 'p' OR NOT c.relhassubclass) AND x.indisunique AND x.indisvalid AND x.indpred IS NULL
AND (x.indkey::int2[])[0:x.indnkeyatts - 1] <@ ARRAY(SELECT attnum FROM pg_attribute WHERE attrelid = c.oid AND attname = ANY (ARRAY[%s]::name[])))`
)

// Profile reads a small table, and asks the catalog about a large one.
func (p *plan) Profile(ctx context.Context, table *contract.Table, questions contract.Questions) (contract.Profile, error) {
	t, limit := scanned{name: table.Name}, float64(smallRows)
	for _, other := range p.tables {
		if limit = max(limit, math.Round(smallShare*other.Rows)); slices.Equal(other.name, table.Name) {
			t = other
		}
	}
	if t.Rows <= limit && table.Obstacle == "" && !slices.ContainsFunc(t.leaves, func(l leaf) bool { return l.storage == foreignStorage }) {
		if profile, whole, err := p.session.readProfile(ctx, t.name, questions, limit); whole || err != nil {
			return profile, err
		}
	}
	profile, err := p.session.catalogProfile(ctx, t, questions)
	isChecked := !slices.ContainsFunc(profile.Extents, func(e contract.Extent) bool { return !e.Above.Checked }) &&
		!slices.ContainsFunc(profile.FanOuts, func(f contract.FanOut) bool { return !f.Checked })
	if err == nil && questions.MayScan && !isChecked {
		profile, _, err = p.session.readProfile(ctx, t.name, questions, math.Inf(1))
	}
	return profile, err
}

// readProfile reads a table, and reports whether it had at most limit rows. It stops there if it has more.
func (s *session) readProfile(ctx context.Context, table sqltree.Name, questions contract.Questions, limit float64) (contract.Profile, bool, error) {
	const rows = sqltree.Prefix + "rows"
	extents, columns, places := s.ordered(table, questions.Columns)
	read, items := []string{"1"}, []string{"count(*)"}
	for _, c := range columns {
		read, items = append(read, c.sql()), append(items, c.ends(""))
	}
	for _, key := range questions.Keys {
		var quoted []string
		for _, column := range key {
			quoted = append(quoted, sqltree.DoubleQuote(column))
		}
		read, items = append(read, quoted...), append(items, outlier.FanOutSQL(rows, quoted))
	}
	most := "ALL"
	if !math.IsInf(limit, 1) {
		most = outlier.Digits(limit + 1)
	}
	sql := fmt.Sprintf("WITH %[1]s AS (SELECT %[2]s FROM %[3]s LIMIT %[4]s) SELECT %[5]s FROM %[1]s",
		rows, fullList(slices.Compact(slices.Sorted(slices.Values(read)))), table.SQL(sqltree.DoubleQuote), most, fullList(items))
	result, err := s.collect(ctx, sql, sql, sampleSettings)
	if err != nil || float64(result[0][0].Int) > limit {
		return contract.Profile{}, false, err
	}
	profile, row := contract.Profile{Extents: extents}, result[0][1:]
	for i, c := range columns {
		extents[places[i]] = outlier.Checked(c.Kind, outlier.ReadRange(row[2*i], row[2*i+1]))
	}
	for _, count := range row[2*len(columns):] {
		profile.FanOuts = append(profile.FanOuts, contract.FanOut{Rows: float64(count.Int), Checked: true})
	}
	return profile, true, nil
}

// catalogProfile checks what btrees and unique indexes show, and takes the rest from statistics.
func (s *session) catalogProfile(ctx context.Context, t scanned, questions contract.Questions) (contract.Profile, error) {
	fanOuts, err := s.uniqueKeys(ctx, t, questions.Keys)
	extents, columns, places := s.ordered(t.name, questions.Columns)
	profile := contract.Profile{Extents: extents, FanOuts: fanOuts}
	first := map[int]int{}
	for i, key := range questions.Keys {
		if !fanOuts[i].Checked {
			first[i] = len(columns)
			for _, column := range key {
				columns = append(columns, rangedColumn{column: column})
			}
		}
	}
	if err != nil || len(columns) == 0 {
		return profile, err
	}
	all, err := s.statistics(ctx, t, columns)
	if err != nil {
		return profile, err
	}
	for i, place := range places {
		extremes, known, err := s.probe(ctx, t, columns[i], all[i])
		if err != nil {
			return profile, err
		}
		if known {
			extents[place] = outlier.Checked(columns[i].Kind, extremes)
			continue
		}
		extents[place].Range = shown(all[i])
		extents[place].Blind = t.advice(columns[i], t.blindParts(all[i]))
	}
	for i, at := range first {
		fanOuts[i].Rows = fewestRepeats(all[at : at+len(questions.Keys[i])])
	}
	return profile, nil
}

// uniqueKeys returns a fan-out of 1 for each key that is unique, and an unchecked one for the others.
func (s *session) uniqueKeys(ctx context.Context, t scanned, keys [][]string) ([]contract.FanOut, error) {
	fanOuts := make([]contract.FanOut, len(keys))
	if len(keys) == 0 {
		return fanOuts, nil
	}
	var items []string
	for _, key := range keys {
		var names []string
		for _, column := range key {
			names = append(names, literal(column))
		}
		items = append(items, fmt.Sprintf(uniqueSQL, s.oids[t.name.SQL(sqltree.DoubleQuote)], fullList(names)))
	}
	rows, err := s.ask(ctx, "SELECT "+fullList(items))
	for _, row := range rows {
		for i, unique := range row {
			fanOuts[i] = contract.FanOut{Rows: float64(unique.Int), Checked: unique.Int != 0}
		}
	}
	return fanOuts, err
}

// fewestRepeats estimates the fan-out of a key from its most selective column, in the leaf where that repeats most.
// It is 0 if no column has statistics.
func fewestRepeats(key [][]statistics) (fewest float64) {
	for _, column := range key {
		var most float64
		for _, one := range column {
			most = max(most, one.repeats)
		}
		if most > 0 && (fewest == 0 || most < fewest) {
			fewest = most
		}
	}
	return fewest
}
