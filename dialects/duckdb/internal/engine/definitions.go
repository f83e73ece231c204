package engine

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// definitions are what a result can depend on, although neither its SQL nor the types of its tables' columns show it.
type definitions struct {
	// collated has the folded name of each table, view and macro that may give text with a collation.
	collated map[string]bool
	// mentions has a pattern for each of those names.
	mentions []*regexp.Regexp
	// text has the SQL of those, and what each of the user's types stands for.
	text string
}

// definitions reads them once.
func (s *Session) definitions(ctx context.Context) (*definitions, error) {
	c := s.catalog
	c.Lock()
	defer c.Unlock()
	if c.definitions != nil {
		return c.definitions, nil
	}
	if err := s.loadCatalog(ctx); err != nil {
		return nil, err
	}
	types, err := s.userTypes(ctx)
	if err != nil {
		return nil, err
	}
	d := &definitions{collated: map[string]bool{}}
	d.text = strings.Join(slices.Concat(d.findCollated(c), types), "\n")
	c.definitions = d
	return d, nil
}

// userTypes spells out each type of the user's, which a cast knows only by its name.
func (s *Session) userTypes(ctx context.Context) (types []string, err error) {
	rows, err := s.Collect(ctx, "SELECT database_name, schema_name, type_name FROM duckdb_types() WHERE NOT internal ORDER BY ALL")
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	var casts []string
	for _, row := range rows {
		name := sqltree.Name{row[0].Text, row[1].Text, row[2].Text}
		casts = append(casts, "CAST(NULL AS "+name.SQL(sqltree.DoubleQuote)+")")
	}
	columns, err := s.ColumnsOf(ctx, "(SELECT "+strings.Join(casts, ", ")+")")
	for i, column := range columns {
		types = append(types, casts[i]+" "+column.Type)
	}
	return types, err
}

// passesOn reports whether a query has a COLLATE, or names something that may give text with one.
func (d *definitions) passesOn(sql string) bool {
	return strings.Contains(sql, "COLLATE") || slices.ContainsFunc(d.mentions, func(name *regexp.Regexp) bool { return name.MatchString(sql) })
}

// findCollated follows collations through any number of views and macros, and returns the SQL of all that have one.
func (d *definitions) findCollated(c *catalog) (texts []string) {
	type entry struct{ name, sql string }
	var open []entry
	for key, r := range c.relations {
		if r.IsView || strings.Contains(r.definition, "COLLATE") {
			open = append(open, entry{key[1], r.definition})
		}
	}
	for name, body := range c.macros {
		open = append(open, entry{name, body})
	}
	for before := -1; len(texts) != before; {
		before = len(texts)
		var rest []entry
		for _, e := range open {
			if !d.passesOn(e.sql) {
				rest = append(rest, e)
				continue
			}
			d.collated[e.name] = true
			d.mentions = append(d.mentions, regexp.MustCompile(`(?i)(^|\W)`+strings.ReplaceAll(regexp.QuoteMeta(e.name), `"`, `"+`)+`($|\W)`))
			texts = append(texts, e.sql)
		}
		open = rest
	}
	slices.Sort(texts)
	return texts
}
