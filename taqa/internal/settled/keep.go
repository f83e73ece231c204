package settled

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/settled/store"
)

// lasting is a refusal that took a look at the rows, and so is remembered.
type lasting struct{ reason string }

func (l lasting) Error() string { return l.reason }

// keeping is the work on one leaf in one run.
type keeping struct {
	*leaf
	folder store.Folder
	// last is the ledger of the last run, and next that of this one.
	last, next ledger
	method     *method
	// built and revised are the slices that were read.
	built, revised []contract.Days
	until          contract.Date
}

// keep fills in [leaf.above], from kept totals and fresh rows.
func (k *keeping) keep(ctx context.Context) error {
	if err := k.open(); err != nil {
		return err
	}
	rows, err := k.totals(ctx)
	if refusal, lasts := errors.AsType[lasting](err); lasts {
		k.next.Refusal, k.next.RefusedUntil = refusal.reason, k.table.settled.To+refusalDays
		k.next.IsSmall = false
	}
	if _, refused := errors.AsType[*contract.Fallback](err); !k.DryRun && (err == nil || refused || k.next.Refusal != "") {
		k.close()
	}
	if err != nil {
		return err
	}
	source, err := k.holdSQL(ctx, k.method, rows)
	k.above.From[0].Other.SetText(source)
	for i, c := range k.calls {
		c.slot.SetText(k.method.values[i])
	}
	return err
}

// open reads the ledger.
func (k *keeping) open() error {
	own := slices.Clone(k.keys)
	for _, c := range k.calls {
		own = append(own, c.Expr)
	}
	shape, err := k.selectSQL(k.table.rowsSQL(k.table.timeSQL()), own, len(k.keys))
	if err != nil {
		return err
	}
	if k.run.movesDaily(shape) {
		return refuse("it uses the run's date other than as a bound on ", k.table.time.Name,
			" in a WHERE, so no totals would serve the next run; total by day in a CTE, and use the date above that")
	}
	if k.run.Refresh && !k.DryRun && !k.run.cleared[k.folder] {
		k.run.cleared[k.folder] = true
		if err := k.folder.Clear(); err != nil {
			return refuse("its old totals cannot be removed: ", err.Error())
		}
	}
	k.last, _ = store.Read[ledger](k.folder, ledgerFile)
	k.next = ledger{Shape: digest(shape + k.Zone), Hashed: k.last.Hashed, Seen: k.last.Seen, Wasted: k.last.Wasted}
	return k.findSettled(k.table)
}

// close writes the ledger. A leaf that is given up needs nothing else.
func (k *keeping) close() {
	if k.table.backfill && k.next.Seen.Days.To < k.last.Seen.Days.To {
		return // the next run is compared with the latest
	}
	if k.next.Refusal != "" || k.next.Wasted >= mostWasted {
		k.saved(k.folder.Clear())
	}
	k.saved(store.Write(k.folder, ledgerFile, k.next))
}

// totals returns the stored rows that make up the answer.
func (k *keeping) totals(ctx context.Context) (batch, error) {
	isKnown := k.last.Shape == k.next.Shape
	if isKnown && k.last.Refusal != "" && k.table.settled.To < k.last.RefusedUntil {
		k.next = k.last
		return batch{}, refuse(k.last.Refusal)
	}
	if err := k.checkFunctions(ctx); err != nil {
		return batch{}, err
	}
	days, err := k.wholeDays(ctx, k.table.settled)
	if err != nil {
		return batch{}, err
	}
	if days.From >= days.To {
		return batch{}, refuse("its range on ", k.table.time.Name, " has no whole day that has settled, so all of it is read afresh")
	}
	if err := k.chooseMethod(ctx, isKnown); err != nil {
		return batch{}, err
	}
	if !isKnown || !k.last.IsSmall {
		if err := k.checkSize(ctx, k.method, days); err != nil {
			return batch{}, err
		}
	}
	k.next.IsSmall = true
	if k.foresees {
		return k.foresee(ctx, days)
	}
	if copier, copies := k.Session.(contract.Copier); copies {
		if _, err := copier.CopyOnce(ctx, k.table.catalog, len(k.run.Queries)); err != nil {
			return batch{}, err
		}
	}
	rows, err := k.update(ctx, days, true)
	if errors.Is(err, errStale) {
		rows, err = k.update(ctx, days, false)
	}
	return rows, err
}

func (k *keeping) checkFunctions(ctx context.Context) error {
	name, err := k.history.Unfixed(ctx, k.reads.functions)
	if name != "" {
		k.failUnfixed(name + "()")
	}
	return cmp.Or(err, k.err)
}

// chooseMethod prefers totals that merge, then groups within closed periods, and then the values of DISTINCT aggregates and percentiles.
func (k *keeping) chooseMethod(ctx context.Context, isKnown bool) error {
	results, arguments, err := k.resultTypes(ctx)
	if err != nil {
		return err
	}
	m, unmerged := k.merging(results, arguments)
	if unmerged != nil || len(m.keys) > len(k.keys) {
		k.next.Period = k.last.Period
		if !isKnown || k.last.Period == noPeriod {
			if k.next.Period, err = k.findPeriod(ctx); err != nil {
				return err
			}
		}
	}
	switch {
	case k.next.Period != noPeriod:
		m = k.closing(results)
	case unmerged != nil:
		return refuse(brief(unmerged), " cannot be added up from slices of time; grouped by a day, a week, a month, a quarter or a year of ",
			k.table.time.Name, ", it would be kept")
	}
	k.method = m
	return k.findTypes(ctx, m)
}

// slicesOf cuts the days that have rows into slices.
func (k *keeping) slicesOf(days contract.Days, first contract.Date) ([]contract.Days, error) {
	unit := cmp.Or(k.next.Period, daily)
	start := unit.around(first).From
	if unit == daily {
		start = monthly.around(first).From
	}
	cut := unit.slices(contract.Days{From: max(days.From, start), To: days.To})
	if cut == nil {
		return nil, refuse("no whole ", unit.String(), " of its rows has settled yet")
	}
	k.until = cut[len(cut)-1].To
	return cut, nil
}

func (k *keeping) giveUp() error {
	k.isGivenUp = true
	return refuse("most of its history changed in each of its last ", fmt.Sprint(mostWasted), " runs, so keeping does not pay; look for old rows or a joined table that ",
		"change in every load, or for a date in the SQL that is not a bound on ", k.table.time.Name)
}

// foresee stands in for [keeping.update] where nothing is to be built, and returns no rows.
func (k *keeping) foresee(ctx context.Context, days contract.Days) (batch, error) {
	if k.last.Wasted >= mostWasted {
		return batch{}, k.giveUp()
	}
	toCheck := slices.Clone(k.reads.joined)
	if !k.table.Unchecked {
		toCheck = append(toCheck, k.table.catalog)
	}
	for _, table := range toCheck {
		if _, err := k.history.Moment(ctx, table); err != nil {
			return batch{}, err
		}
	}
	_, err := k.slicesOf(days, days.From)
	return joinBatches(len(k.method.types), nil), err
}
