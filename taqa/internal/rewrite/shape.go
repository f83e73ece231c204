// Package rewrite prints the statements that total a sample of a query, and reads what they return.
//
// It is also the way in to the analysis that those rest on: package sound takes the query apart, and package
// guard finds what its values can be.
package rewrite

import (
	"cmp"
	"context"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/guard"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// Shape is a query that has been taken apart, with the statements that it needs.
type Shape struct{ sound.Shape }

type (
	// Demands is [sound.Demands].
	Demands = sound.Demands
	// Stage is [sound.Stage].
	Stage = sound.Stage
	// Order is [sound.Order].
	Order = sound.Order
	// Table is [sound.Table].
	Table = sound.Table
	// Key is [sound.Key].
	Key = sound.Key
	// KeyUse is [sound.KeyUse].
	KeyUse = sound.KeyUse
	// Period is [sound.Period].
	Period = sound.Period
)

type (
	// Guard is [guard.Guard].
	Guard = guard.Guard
	// Engine is [guard.Engine].
	Engine = guard.Engine
	// Total is [guard.Total].
	Total = guard.Total
	// Burst is [guard.Burst].
	Burst = guard.Burst
)

// The kinds of burst.
const (
	NoBurst   = guard.NoBurst
	OfMatches = guard.OfMatches
	OfLargest = guard.OfLargest
)

// Analyse takes a query apart, given the columns of its result, and asks the engine for the types of its parts.
func Analyse(ctx context.Context, session contract.Session, b *bind.Binding, result []rowset.Column, demands Demands) (*Shape, error) {
	parts, err := sound.Analyse(b, result, demands)
	if err != nil {
		return nil, err
	}
	s := &Shape{*parts}
	p := s.printer()
	describe := func(items []string) ([]rowset.Column, error) { return session.Describe(ctx, p.exact(items)) }
	if s.HasDependents() {
		byKeys := p.rank(strings.Join(p.attributeSQL()[:len(p.Keys)], ", "))
		if _, err := describe([]string{byKeys}); err != nil {
			return nil, cmp.Or(ctx.Err(), scope.Refuse("a column that depends on a grouped primary key has a type that cannot be grouped; cast it to text in a subquery"))
		}
	}
	return s, s.ApplyTypes(describe)
}

// Guard is [guard.OfBlocks].
func (s *Shape) Guard(ctx context.Context, engine Engine, sampled []int, allOutliers bool) (Guard, error) {
	return guard.OfBlocks(ctx, engine, &s.Shape, sampled, allOutliers)
}

// KeyGuard is [guard.OfKey].
func (s *Shape) KeyGuard(ctx context.Context, engine Engine, key Key, allOutliers bool) (Guard, error) {
	return guard.OfKey(ctx, engine, &s.Shape, key, allOutliers)
}
