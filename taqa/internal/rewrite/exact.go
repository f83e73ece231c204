package rewrite

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// OneScan returns SQL that computes a query's totals exactly without reading its tables again for a grand
// total, or "" if it has none. A sample is priced against that.
func (s *Shape) OneScan() string {
	a := s.printer()
	if len(a.Grand) == 0 {
		return ""
	}
	items := slices.DeleteFunc(a.attributeSQL(), func(sql string) bool { return sql == "" })
	for _, c := range a.Centres {
		items = append(items, c.Before+a.argument(a.Totals[c.Values])+c.After)
	}
	for _, t := range a.Totals[:a.Asked] {
		if t.About == (sound.Deviation{}) {
			items = append(items, a.totalOver(t, a.argument(t)))
		}
	}
	return a.exact(items)
}

// exact returns a query that computes the items for each true group.
func (p printer) exact(items []string) string {
	return p.with() + p.aggregated(items, nil)
}

// CountGroups returns the SQL that counts the true groups.
func (s *Shape) CountGroups() string {
	p := s.printer()
	return fmt.Sprintf("%sSELECT %s FROM (%s) AS %s", p.with(), p.totalOver(sound.Total{}, ""), p.aggregated([]string{"1 AS " + sqltree.Numbered("c", 0)}, nil), sqltree.Numbered("s", 0))
}
