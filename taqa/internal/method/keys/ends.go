package keys

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// readBeyond returns what a query makes of the rows at and beyond the ends of a series, or nil if they
// cannot be found cheaply.
func (m *Method) readBeyond(ctx context.Context, a *planner.Attempt, seen contract.Range) (*estimate.Sample, error) {
	key := m.Shape.Keys[a.Key.Number]
	if !key.IsDirect() || m.Shape.Period.Table != key.Uses[0].Table || math.IsInf(seen.Min+seen.Max, 0) || !(seen.Min <= seen.Max) {
		return nil, nil
	}
	tails, err := m.SearchEnds(ctx, m.Plan, estimate.Cuts{Low: math.Ceil(seen.Min), High: math.Floor(seen.Max)})
	if tails == nil || err != nil {
		return nil, err
	}
	quote := m.Session.Syntax().Quote
	return m.wholeKeys(ctx, a.Key, 0, func(table int, request contract.Request) (contract.Source, error) {
		var selects []string
		for _, tail := range tails {
			selects = append(selects, "SELECT "+request.SelectList(quote, "0")+" FROM "+m.Shape.Tables[table].Name.SQL(quote)+" WHERE "+tail.Condition)
		}
		return contract.Source{From: "(" + strings.Join(selects, " UNION ALL ") + ")"}, nil
	})
}

// CheckEnds reads the rows at and beyond the times that a sample of a series has.
func (m *Method) CheckEnds(ctx context.Context, a *planner.Attempt, drawn *estimate.Sample) (bool, error) {
	if drawn.IsScan() || !drawn.IsSeries() || drawn.IsCensus() || drawn.Groups().LeftOut {
		return false, nil
	}
	times, periods := drawn.Times()
	beyond, err := m.readBeyond(ctx, a, times)
	if errors.Is(err, estimate.ErrTooMany) {
		return false, nil
	}
	if beyond == nil || err != nil {
		return false, err
	}
	if _, found := beyond.Times(); slices.ContainsFunc(found, func(period rowset.Value) bool { return !slices.Contains(periods, period) }) {
		return true, &contract.Fallback{Reason: contract.MissingGroups, Detail: "the first or last period has so few values of " + a.Key.Column +
			" that the sample lacks it; a filter on " + m.Shape.Period.Label + " could leave it out"}
	}
	return true, nil
}
