package settled

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/settled/store"
)

// manyRows is the number of stored rows from which their merged total is kept too.
const manyRows = 10_000

// shelf is a leaf's slices that are still right. A merged total is one more slice, of many days.
type shelf struct {
	*keeping
	seen sight
	// held has the slices, with the rows of those that are in memory.
	held map[contract.Days]*batch
}

// openShelf lists the slices. It reads each only when it is needed, unless wary is set.
func (k *keeping) openShelf(seen sight, wary bool) *shelf {
	s := &shelf{keeping: k, seen: seen, held: map[contract.Days]*batch{}}
	for _, name := range k.folder.Names() {
		days, valid := seen.daysOf(name)
		if !valid {
			continue
		}
		s.held[days] = nil
		if wary {
			_, _ = s.rows(days) // which forgets a slice that cannot be read
		}
	}
	return s
}

func (s *shelf) has(days contract.Days) bool {
	_, found := s.held[days]
	return found
}

func (s *shelf) rows(days contract.Days) (batch, error) {
	if s.held[days] == nil {
		rows, found := store.Read[batch](s.folder, s.seen.fileName(days))
		if !found || len(rows.Columns) != len(s.method.types) {
			delete(s.held, days)
			s.folder.Remove(s.seen.fileName(days))
			return batch{}, errStale
		}
		s.held[days] = &rows
	}
	return *s.held[days], nil
}

func (s *shelf) put(days contract.Days, rows batch) {
	s.held[days] = &rows
	s.saved(store.Write(s.folder, s.seen.fileName(days), rows))
}

func eachDay(days contract.Days) (single []contract.Days) {
	for day := days.From; day < days.To; day++ {
		single = append(single, contract.Days{From: day, To: day + 1})
	}
	return single
}

// missing lists the slices that must be read from the table. A month that has most of its days needs only the others.
func (s *shelf) missing(wanted []contract.Days) (build []contract.Days) {
	for _, slice := range wanted {
		if s.has(slice) {
			continue
		}
		days := eachDay(slice)
		if absent := slices.DeleteFunc(slices.Clone(days), s.has); 2*len(absent) < len(days) {
			build = append(build, absent...)
		} else {
			build = append(build, slice)
		}
	}
	return build
}

// cover returns few slices that make up some days, or nil if none do.
func (s *shelf) cover(days contract.Days) []contract.Days {
	starts := map[contract.Date][]contract.Days{}
	for slice := range s.held {
		starts[slice.From] = append(starts[slice.From], slice)
	}
	// best has, for each day from which the end can be reached, the fewest slices that do so.
	best := map[contract.Date][]contract.Days{days.To: {}}
	for day := days.To - 1; day >= days.From; day-- {
		for _, slice := range starts[day] {
			if rest, reaches := best[slice.To]; reaches && (best[day] == nil || len(rest)+1 < len(best[day])) {
				best[day] = append([]contract.Days{slice}, rest...)
			}
		}
	}
	return best[days.From]
}

// batches returns the rows of some days.
func (s *shelf) batches(days contract.Days) (all []batch, err error) {
	cover := s.cover(days)
	if cover == nil {
		return nil, errStale
	}
	for _, slice := range cover {
		rows, err := s.rows(slice)
		if err != nil {
			return nil, err
		}
		all = append(all, rows)
	}
	return all, nil
}

func rowsIn(batches []batch) (rows int) {
	for _, b := range batches {
		rows += b.Rows
	}
	return rows
}

// merge stores the slices that make up some days as one. The engine compares the keys and adds the totals.
func (s *shelf) merge(ctx context.Context, days contract.Days) error {
	parts, err := s.batches(days)
	if err != nil {
		return err
	}
	all := joinBatches(len(s.method.types), parts)
	if s.method.closed {
		// Once the parts are one, nothing shows that a group was in two.
		if err := s.checkClosed(parts); err != nil {
			return err
		}
		s.put(days, all)
		return nil
	}
	source, err := s.holdSQL(ctx, s.method, all)
	if err != nil {
		return err
	}
	merged, err := s.readBatches(ctx, s.method.mergeSQL(source), 1)
	if err == nil {
		s.put(days, merged[0])
	}
	return err
}

// total merges many rows into one slice. Since that costs more than to send them, it waits until they are over twice as
// many as those of the first slice, which may be an earlier total.
func (s *shelf) total(ctx context.Context, all contract.Days) error {
	// It starts with a month, so that it outlasts a night of a moving window.
	whole := contract.Days{From: monthly.around(all.From - 1).To, To: all.To}
	if timed, _ := s.timeKeys(); timed != nil || whole.From >= whole.To {
		return nil
	}
	parts, err := s.batches(whole)
	if err != nil || rowsIn(parts) <= max(manyRows, 2*parts[0].Rows) {
		return err
	}
	return s.merge(ctx, whole)
}

// gather merges days into months, and months into a total where that helps. It returns the rows of all wanted slices, and
// removes the others.
func (s *shelf) gather(ctx context.Context, wanted []contract.Days) ([]batch, error) {
	for _, slice := range wanted {
		if s.has(slice) {
			continue
		}
		if err := s.merge(ctx, slice); err != nil {
			return nil, err
		}
	}
	all := contract.Days{From: wanted[0].From, To: wanted[len(wanted)-1].To}
	if err := s.total(ctx, all); err != nil {
		return nil, err
	}
	kept, err := s.batches(all)
	if rowsIn(kept) > 2*mostGroups {
		return nil, s.tooLarge(s.method)
	}
	if err == nil {
		s.prune(slices.Concat(wanted, s.cover(all)))
	}
	return kept, err
}

// prune removes all but some slices. A backfill leaves what later runs need, and removes only what earlier backfills added.
func (s *shelf) prune(wanted []contract.Days) {
	spared := map[string]bool{ledgerFile: true}
	isTotal := func(slice contract.Days) bool { return slice.To > monthly.around(slice.From).To && !s.method.closed }
	var latestTotal contract.Date
	for slice := range s.held {
		if isTotal(slice) {
			latestTotal = max(latestTotal, slice.To)
		}
	}
	for slice := range s.held {
		month := monthly.around(slice.From)
		isRepeat := slice != month && slice.To <= month.To && s.has(month) && s.last.Seen.Days.From <= month.From
		isShortTotal := isTotal(slice) && slice.To < latestTotal
		if slices.Contains(wanted, slice) || s.table.backfill && !isRepeat && !isShortTotal {
			spared[s.seen.fileName(slice)] = true
		}
	}
	for _, name := range s.folder.Names() {
		if !spared[name] {
			s.folder.Remove(name)
		}
	}
}
