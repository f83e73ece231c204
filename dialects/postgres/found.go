package postgres

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// A pass sees every row. It notes where the outliers of unchecked columns lie, so that the session's samples of pages
// can then fetch them by ctid. A session has one snapshot, in which a row keeps its ctid.

// mostFound bounds the outliers of one column that are listed in SQL.
const mostFound = 20_000

// Outliers prefers what a pass has found, and notes the columns for which one would help.
func (p *plan) Outliers(ctx context.Context, table int, names []sqltree.Name, mayScan bool) ([]contract.Extent, error) {
	s, t := p.session, p.tables[table]
	extents, err := p.outliers(ctx, table, names, mayScan)
	if err != nil || mayScan {
		return extents, err
	}
	oid := s.oidOf(t)
	_, columns, places := s.ordered(t.name, names)
	for i, c := range columns {
		extent := &extents[places[i]]
		found, isFound := s.found[columnID{oid, c.column}]
		isNoted := slices.ContainsFunc(s.unchecked[oid], func(other rangedColumn) bool { return other.column == c.column })
		switch {
		case extent.Below.Checked && extent.Above.Checked:
		case isFound:
			*extent = found
		case !isNoted:
			s.unchecked[oid] = append(s.unchecked[oid], c)
		}
	}
	return extents, nil
}

func (s *session) oidOf(t scanned) int64 { return s.oids[t.name.SQL(sqltree.DoubleQuote)] }

// search is for the rows in which a column lies outside its usual range.
type search struct {
	rangedColumn
	usual contract.Range
	// name is the column in which a pass keeps what it finds.
	name string
}

// searches returns one for each of a table's unchecked columns.
func (s *session) searches(ctx context.Context, t scanned) (all []search, err error) {
	columns := s.unchecked[s.oidOf(t)]
	if len(columns) == 0 {
		return nil, nil
	}
	blocks, err := s.samplePages(ctx, t, columns)
	if err != nil {
		return nil, err
	}
	for i, c := range columns {
		all = append(all, search{c, blocks[i].Usual(), sqltree.Numbered("o", i)})
	}
	return all, nil
}

func (s search) condition() string {
	return "(" + s.Below(s.sql(), s.usual) + " OR " + s.Above(s.sql(), s.usual) + ")"
}

// item is what a pass selects for the search: an outlier's side, as < or >, and its ctid.
func (s search) item() string {
	return "CASE WHEN " + s.Below(s.sql(), s.usual) + " THEN '<' || ctid::text WHEN " + s.Above(s.sql(), s.usual) + " THEN '>' || ctid::text END AS " + s.name
}

// result reads those items from a pass, and one more than can be used.
func (s search) result(syntax contract.Syntax) string {
	return syntax.Limit("SELECT "+s.name+" FROM "+contract.PassName+" WHERE "+s.name+" IS NOT NULL", mostFound+1)
}

// extent has a tail on each side on which the search found rows.
func (s search) extent(rows [][]rowset.Value) contract.Extent {
	extent := s.split(&outlier.Everything, s.usual)
	for sign, side := range map[byte]*contract.Side{'<': &extent.Below, '>': &extent.Above} {
		var places []string
		for _, row := range rows {
			if item := row[0].Text; item[0] == sign {
				places = append(places, item[1:])
			}
		}
		if places == nil {
			side.Tail = nil
		} else {
			side.Tail.Places = places
		}
	}
	return extent
}
