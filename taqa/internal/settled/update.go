package settled

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// identity covers all that the totals depend on, but for the table's own rows. hashed says how those are checked.
func (k *keeping) identity(ctx context.Context) (identity, hashed string, err error) {
	sql, err := k.selectSQL(k.table.rowsSQL(k.table.timeSQL()), k.method.stored(), len(k.method.keys))
	if err != nil {
		return "", "", err
	}
	hashed = k.checkKey(k.checkOf(k.table.catalog))
	if k.table.Unchecked {
		hashed = fmt.Sprint("unchecked ", k.table.SettlesAfter)
	}
	text := fmt.Appendf(nil, "%q %q %q %q %v %d", sql, k.basis, k.Zone, hashed, k.method.types, k.next.Period)
	for _, read := range k.reads.all {
		named := slices.DeleteFunc(slices.Clone(read.Columns), func(c contract.Column) bool {
			return !k.reads.byPosition && !k.reads.names[k.Syntax.Fold(c.Name)]
		})
		text = fmt.Appendf(text, " %q %q %v", read.Name, read.View, named)
	}
	for _, joined := range k.reads.joined {
		check := k.checkOf(joined)
		found, err := k.fingerprints(ctx, check, false)
		if err != nil {
			return "", "", err
		}
		text = fmt.Appendf(text, " %v", found.days[0])
		hashed += k.checkKey(check)
	}
	return digest(string(text)), digest(hashed), nil
}

// look checks the table. vouches then says whether this session sees the same rows in some slices.
func (k *keeping) look(ctx context.Context, days contract.Days, anyMoment bool) (vouches func([]contract.Days) (bool, error), err error) {
	seen := sight{Days: days, First: days.To}
	if seen.Identity, k.next.Hashed, err = k.identity(ctx); err != nil {
		return nil, err
	}
	if k.table.Unchecked {
		seen.First, err = k.firstDay(ctx, seen)
		k.next.Seen = seen
		return func([]contract.Days) (bool, error) { return true, nil }, err
	}
	check := k.checkOf(k.table.catalog)
	found, err := k.fingerprints(ctx, check, anyMoment)
	if err != nil {
		return nil, err
	}
	seen.Prints = found.days
	// A slice that has been emptied is revised like any other.
	for _, prints := range []contract.Prints{seen.Prints, k.last.Seen.Prints} {
		seen.First = slices.Min(append(slices.Collect(maps.Keys(prints)), seen.First))
	}
	k.next.Seen = seen
	return func(build []contract.Days) (bool, error) { return k.vouches(ctx, found, check, build) }, nil
}

// firstDay finds where an unchecked table starts, so that no empty years are stored.
func (k *keeping) firstDay(ctx context.Context, seen sight) (contract.Date, error) {
	t := k.table
	if last := k.last.Seen; last.Identity == seen.Identity && last.First < last.Days.To {
		return last.First, nil
	}
	key := fmt.Sprint(t.catalog.Name, t.settled)
	if first, known := k.run.firstDays[key]; known {
		return first, nil
	}
	rows, err := k.collect(ctx, "SELECT CAST(min("+t.timeSQL()+") AS DATE) FROM "+t.catalog.Name.SQL(t.quote)+" WHERE "+t.line.Within(t.timeSQL(), t.settled))
	if err != nil || rows[0][0].Null {
		return t.settled.To, err
	}
	k.run.firstDays[key] = contract.Date(rows[0][0].Int)
	return k.run.firstDays[key], nil
}

// errStale says that what a step relied on is no longer so, and that a second try will do without it.
var errStale = errors.New("the kept totals changed while they were being read")

// update brings the slices of some days up to date, and returns their rows with the fresh ones.
func (k *keeping) update(ctx context.Context, days contract.Days, anyMoment bool) (batch, error) {
	vouches, err := k.look(ctx, days, anyMoment)
	if err != nil {
		return batch{}, err
	}
	seen, earlier := k.next.Seen, k.last.Seen
	if k.last.Hashed != k.next.Hashed {
		earlier = sight{}
	}
	wanted, err := k.slicesOf(days, seen.First)
	if err != nil {
		return batch{}, err
	}
	k.next.Wasted = 0
	if seen.mostlyChanged(earlier, wanted) {
		k.next.Wasted = k.last.Wasted + 1
	}
	if k.next.Wasted >= mostWasted {
		return batch{}, k.giveUp()
	}
	s := k.openShelf(seen, !anyMoment)
	build := s.missing(wanted)
	if same, err := vouches(build); err != nil || !same {
		return batch{}, cmp.Or(err, errStale)
	}
	k.built, k.revised = nil, nil
	for _, slice := range build {
		if seen.changedSince(earlier, slice) {
			k.revised = append(k.revised, slice)
		} else {
			k.built = append(k.built, slice)
		}
	}
	fresh, err := k.read(ctx, s, contract.Days{From: wanted[0].From, To: k.until}, build)
	if err != nil {
		return batch{}, err
	}
	kept, err := s.gather(ctx, wanted)
	if err != nil {
		return batch{}, err
	}
	all := slices.Concat(kept, fresh)
	if k.method.closed {
		err = k.checkClosed(all)
	}
	return joinBatches(len(k.method.types), all), err
}

// read builds some slices, and returns the totals of the rows outside the kept days, all in one scan.
func (k *keeping) read(ctx context.Context, s *shelf, kept contract.Days, build []contract.Days) (fresh []batch, err error) {
	edges := []contract.Date{kept.To}
	for _, slice := range build {
		edges = append(edges, slice.From, slice.To)
	}
	edges = slices.Compact(slices.Sorted(slices.Values(edges)))
	base, err := k.unkeptSQL(ctx, kept, build, edges)
	if err != nil {
		return nil, err
	}
	sql, err := k.selectSQL(base, slices.Concat([]*sqltree.Expr{column(sliceName)}, k.method.stored()), 1+len(k.method.keys))
	if err != nil {
		return nil, err
	}
	numbered, err := k.readBatches(ctx, sql, len(edges)+1)
	if err != nil {
		return nil, err
	}
	for _, slice := range build {
		number := slices.Index(edges, slice.To)
		s.put(slice, numbered[number])
		numbered[number].Rows = 0
	}
	return slices.DeleteFunc(numbered, func(b batch) bool { return b.Rows == 0 }), nil
}
