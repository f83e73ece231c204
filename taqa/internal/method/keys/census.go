package keys

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// Before a sample by key, a floor's worth of blocks shows how many values the key has, and which of them
// have so many rows that they must be read exactly.

const (
	// censusRows is about the most rows of those blocks that are looked at. A heavy value has 60 of them.
	censusRows = 60_000
	// heavyShare is the share of the rows from which a value is read exactly. A lighter one that is missed
	// moves a total by a fiftieth of the usual error.
	heavyShare = 0.001
	// spreadShare takes its place for a value in several blocks, which cannot be one ordinary session. It
	// is a dozen rows, and is worth reading as it may lie in one small group.
	spreadShare = 0.0002
	// maxOutlierKeys bounds the values that are read exactly for having an outlier. They are listed in the SQL.
	maxOutlierKeys = 2000
	// A value that has over clusteredRows rows in the blocks seen is taken to lie, as a session does, among
	// togetherRows neighbouring rows. That is a few pages, and a small part of a vector.
	clusteredRows, togetherRows = 1.1, 150
	// maxCensuses bounds the keys that are compared.
	maxCensuses = 3
)

// keyCount is what some blocks show of one column's values.
type keyCount struct {
	// seen is the number of values there. The table has about values of them, and would have apart if no two
	// blocks shared one.
	seen, values, apart float64
	// share is the part of the table's rows that was looked at.
	share float64
	heavy []string
}

// Census chooses the key with the most values, and finds those of them to read exactly. It returns a
// [contract.Fallback] if no sample by that key can be trusted. It does not size the groups if the memory has a rate.
func (m *Method) Census(ctx context.Context, memory planner.Memory) (census planner.Census, err error) {
	var best keyCount
	keys := m.Problem.Keys()
	for _, key := range keys[:min(len(keys), maxCensuses)] {
		count, err := m.countKeys(ctx, key.Tables[0], m.Shape.Keys[key.Number].Uses[0])
		if err != nil {
			return census, err
		}
		if census.Key == nil || count.values > best.values {
			census.Key, census.Values, best = key, count.values, count
		}
	}
	guard, err := m.guard(ctx, census.Key)
	if err != nil {
		return census, err
	}
	census.OnlyCounts = true
	for i, isDistinct := range m.Shape.CountsKeys() {
		if total := guard.Totals[i]; !total.Scanned {
			addsOneAtMost := !total.Sum && total.LargestRow == 0 && !slices.Contains(guard.Unchecked, m.Shape.KeyLabel(m.Shape.Keys[census.Key.Number]))
			census.Cells, census.OnlyCounts = census.Cells+1, census.OnlyCounts && (isDistinct || addsOneAtMost)
		}
	}
	if m.exact, err = m.exactKeys(ctx, census.Key, best.heavy); err != nil {
		return census, err
	}
	if err := m.probeLiterals(ctx, census.Key); err != nil {
		return census, err
	}
	// A few blocks of each side of a join have hardly any matches.
	if len(census.Key.Tables) > 1 || best.seen == 0 || m.Problem.PilotRate > 0 || m.Problem.RecallsKey(memory, census.Key) {
		return census, nil
	}
	return m.sizeGroups(ctx, census, best)
}

// fewBlocks draws the floor from a table, and keeps about censusRows of the rows at random.
func (m *Method) fewBlocks(ctx context.Context, t *planner.Table, request contract.Request) (draw contract.Draw, rate, kept float64, err error) {
	rate = min(1, bsap.Floor(m.Problem.MinShare)/t.Blocks)
	request.Strata, request.Units, request.Rand = contract.Uniform(rate), math.MaxInt16, m.Rand
	request.SelfCounting, request.Thinned = true, true
	draw, err = m.Plan.Draw(ctx, t.Number, request)
	kept = min(1, censusRows/(rate*t.Rows))
	if kept < 1 && err == nil {
		draw = draw.Under(func(from string) string {
			return fmt.Sprintf("(SELECT * FROM %s AS %s_all WHERE %s < %g)", from, request.Unit, m.Session.Syntax().Random, kept)
		})
	}
	return draw, rate, kept, err
}

// Counts has the columns whose values have been counted.
type Counts map[counted]keyCount

type counted struct {
	table, column string
	// minShare sets the size of the look.
	minShare float64
}

func (m *Method) countKeys(ctx context.Context, t *planner.Table, use rewrite.KeyUse) (count keyCount, err error) {
	id := counted{m.Shape.Tables[use.Table].Name.SQL(m.Session.Syntax().Quote), use.Column.Name, m.Problem.MinShare}
	if !t.IsWhole { // other partitions have other heavy values
		return m.lookAtKeys(ctx, t, use)
	}
	count, isKnown := m.counts[id]
	if !isKnown {
		if count, err = m.lookAtKeys(ctx, t, use); err != nil {
			return count, err
		}
		m.counts[id] = count
	}
	count.heavy = slices.Clip(count.heavy)
	return count, nil
}

// lookAtKeys estimates a column's distinct values by Chao's lower bound, from those seen once and twice.
func (m *Method) lookAtKeys(ctx context.Context, t *planner.Table, use rewrite.KeyUse) (count keyCount, err error) {
	const unit = sqltree.Prefix + "block"
	draw, rate, kept, err := m.fewBlocks(ctx, t, contract.Request{Columns: []string{use.Column.Name}, Unit: unit})
	if err != nil {
		return count, err
	}
	syntax := m.Session.Syntax()
	hashed := syntax.Limit("SELECT "+syntax.Hash(use.Column, syntax.Quote(use.Column.Name), 0)+" FROM "+m.Shape.Tables[use.Table].Name.SQL(syntax.Quote), 1)
	if _, _, err = method.Collect(m.Session.Query(ctx, hashed)); err != nil && ctx.Err() == nil && !dialects.Transient(err) {
		return count, contract.Refusal("the type of " + t.Label + "." + use.Column.Name + " has no hash function that takes a seed, so it cannot be sampled by key")
	}
	columns, rows, err := method.Collect(m.Session.Sample(ctx, m.Shape.KeyCensus(use, draw, unit, heavyShare, spreadShare)))
	for _, row := range rows {
		if !row[0].Null {
			count.heavy = append(count.heavy, literal(columns[0].Type, row[0]))
			continue
		}
		count.seen, count.share = row[1].Float, rate*kept
		chao := func(once, twice rowset.Value) float64 {
			return count.seen + once.Float*(once.Float-1)/(2*(twice.Float+1))
		}
		// A value with several rows in a block tends to have more in the next ones, which were not drawn.
		together := 1.0
		if count.share*t.Rows > clusteredRows*count.seen {
			together += togetherRows * t.Blocks / t.Rows
		}
		count.apart = max(count.seen, min(count.seen/kept, chao(row[4], row[5]))/rate/together)
		count.values = min(count.apart, chao(row[2], row[3]))
	}
	return count, err
}

// literal writes a value as a string, which the engines read by the type of the column that it is compared with.
func literal(t rowset.Type, value rowset.Value) string {
	return "'" + strings.ReplaceAll(t.Format(value), "'", "''") + "'"
}

// probeLiterals refuses exact values that cannot be listed in SQL, as one with a NUL may not be.
func (m *Method) probeLiterals(ctx context.Context, key *planner.Key) error {
	if len(m.exact) == 0 {
		return nil
	}
	_, _, err := method.Collect(m.Session.Query(ctx, m.Shape.KeyProbe(m.Shape.Keys[key.Number].Uses[0], m.exact)))
	if err == nil || ctx.Err() != nil || dialects.Transient(err) || errors.Is(err, contract.ErrStatementTimeout) {
		return err
	}
	return contract.Refusal("some values of " + keyLabel(key) + " must be read exactly, but cannot be written as literals")
}

// heavyKeys adds to the heavy values of a key's own table those of the others.
func (m *Method) heavyKeys(ctx context.Context, key *planner.Key, heavy []string) ([]string, error) {
	uses := m.Shape.Keys[key.Number].Uses
	for i, use := range uses {
		isCounted := func(other rewrite.KeyUse) bool {
			return other.Column == use.Column && slices.Equal(m.Shape.Tables[other.Table].Name, m.Shape.Tables[use.Table].Name)
		}
		// A small table's greatest fan-out is in the guard already.
		if t := key.Tables[i]; i > 0 && t.Rows >= float64(m.Problem.MinRows) && t.Obstacle == "" && !slices.ContainsFunc(uses[:i], isCounted) {
			count, err := m.countKeys(ctx, t, use)
			if err != nil {
				return nil, err
			}
			heavy = append(heavy, count.heavy...)
		}
	}
	return heavy, nil
}

// exactKeys lists the values that have a row in a tail and, unless the guard bounds what a value adds, the heavy ones.
func (m *Method) exactKeys(ctx context.Context, key *planner.Key, heavy []string) ([]string, error) {
	guard, err := m.guard(ctx, key)
	if err != nil {
		return nil, err
	}
	if len(guard.Unchecked) == 0 {
		heavy = nil
	} else if heavy, err = m.heavyKeys(ctx, key, heavy); err != nil {
		return nil, err
	}
	if len(guard.Tails[0]) == 0 {
		return slices.Compact(slices.Sorted(slices.Values(heavy))), nil
	}
	uses := m.Shape.Keys[key.Number].Uses
	columns, rows, err := method.Collect(m.Session.Query(ctx, m.Shape.KeysOf(uses[0], guard.Tails[0], maxOutlierKeys+1)))
	if len(rows) > maxOutlierKeys {
		return nil, &contract.Fallback{Reason: contract.OutlierRisk, Detail: fmt.Sprintf("over %d values of %s have an outlier in %s; filter out the extreme values if they do not belong",
			maxOutlierKeys, key.Column, guard.Tails[0][0].Column)}
	}
	for _, row := range rows {
		if !row[0].Null {
			heavy = append(heavy, literal(columns[0].Type, row[0]))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(heavy))), err
}

// sizeGroups runs the query on a few blocks, and scales up the values behind its smallest cell.
func (m *Method) sizeGroups(ctx context.Context, census planner.Census, count keyCount) (planner.Census, error) {
	t := census.Key.Tables[0]
	few, err := m.wholeKeys(ctx, census.Key, m.Problem.Contenders(), func(_ int, request contract.Request) (contract.Source, error) {
		request.Stretches = m.RoughStretches()
		draw, _, _, err := m.fewBlocks(ctx, t, request)
		return draw.Source, err
	})
	if errors.Is(err, estimate.ErrTooMany) {
		return census, m.TooMany(t)
	}
	if err != nil {
		return census, err
	}
	census.Cells, census.LongTail = census.Cells*max(1, few.Groups().Count), few.Groups().LongTail
	// A short stretch of the table has its share of the values that no two blocks share, and all of it has
	// the values that there are. The harmonic sum goes from the one to the other.
	stretch := min(1, cmp.Or(t.Selected, t.Rows)/t.Rows) / float64(max(1, few.Periods()))
	growth := 1 / (count.seen/count.apart + stretch*count.seen*(1/count.values-1/count.apart))
	census.Fewest, census.FewestAtMost = math.Inf(1), 2*count.values // Chao's is a lower bound
	for _, group := range few.KeyCounts(m.Problem.Selected, m.Problem.SmallGroups) {
		// A cell has no more values than its group has, nor than it has rows.
		rows := max(1, group.Least) / count.share
		census.Fewest, census.FewestAtMost = min(census.Fewest, 1/(1/(max(1, group.Most)*growth)+1/rows)), min(census.FewestAtMost, rows)
	}
	census.Fewest = min(census.Fewest, census.FewestAtMost)
	if t.ScansAll { // each period that a rough draw has stands for those that it skips
		census.Fewest /= few.WidestStep()
	}
	return census, nil
}
