package rewrite

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// The columns that carry the least and the greatest time of a row's part of a table up to the aggregation.
const (
	earliestName = sqltree.Prefix + "earliest"
	latestName   = sqltree.Prefix + "latest"
)

// times returns what has the earliest and the latest time of a level's rows before it groups them, or
// nothing if the period's table is not drawn under that level.
func (p printer) times(lv *scope.Level) (earliest, latest string) {
	switch {
	case p.Period == nil || !slices.Contains(p.tables, p.Period.Drawn) || !slices.Contains(p.Period.Drawn.Path(), lv):
		return "", ""
	case p.key != nil && (len(p.tables) > 1 || p.Nests(p.Period.Drawn)): // a further column would change what is distinct
		return "", ""
	case lv == p.Period.Drawn.Level:
		column := sqltree.Name{bind.Alias(p.Period.Drawn.Source), p.Period.Column}.SQL(p.quote)
		return column, column
	}
	return earliestName, latestName
}

// timeItems returns the select items that carry those times up through a level.
func (p printer) timeItems(lv *scope.Level) []string {
	earliest, latest := p.times(lv)
	switch {
	case earliest == "":
		return nil
	case p.Binding.Groups(lv.Query):
		earliest, latest = "MIN("+earliest+")", "MAX("+latest+")"
	}
	return []string{earliest + " AS " + earliestName, latest + " AS " + latestName}
}
