package postgres

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// stamp has the count of a day's rows and a hash of the transactions that wrote them. The rows that a committed
// transaction wrote can only become fewer, so a day with the same stamp has the same rows. A day with another stamp may
// have them too, as after a rebuild, and the hash of its contents decides.
type stamp struct {
	Day           contract.Date
	Rows, Writers int64
	// Least and Greatest bound the OIDs of the partitions that have the rows.
	Least, Greatest int64
	// Storage is a digest of all else that the rows' values depend on.
	Storage [16]byte
}

func (s stamp) String() string {
	text, _ := binary.Append(nil, binary.BigEndian, s) // its size is fixed
	return string(text)
}

// restless is the stamp of a part without rows, by which a check tells the next that old days had been written to.
const restless = "restless"

// storageOf covers the partitions whose OIDs are in a stamp's range. So a new partition leaves the stamps of other days as they are.
func (c checker) storageOf(s stamp) [16]byte {
	text := []byte(c.storage)
	for _, row := range c.partitions {
		if s.Least <= row[0].Int && row[0].Int <= s.Greatest {
			text = fmt.Append(text, " ", row[0].Int, " ", row[1].Text)
		}
	}
	digest := sha256.Sum256(text)
	return [16]byte(digest[:])
}

// knownStamps lists those that the days to be checked may still have. isSteady is set if the earlier check left no other.
func (c checker) knownStamps() (known []stamp, isSteady bool) {
	isSteady = true
	for text := range c.Known {
		var s stamp
		if _, err := binary.Decode([]byte(text), binary.BigEndian, &s); err != nil || s.Storage != c.storageOf(s) {
			isSteady = false
		} else if c.Time == nil || c.Days.Holds(s.Day) {
			known = append(known, s)
		}
	}
	return known, isSteady
}

// recognise returns the days whose stamps are known, and the stretches that have the others.
func (c checker) recognise(ctx context.Context) (parts contract.Stamped, changed []contract.Days, err error) {
	known, isSteady := c.knownStamps()
	if known == nil {
		return contract.Stamped{}, []contract.Days{c.Days}, nil
	}
	old := contract.Days{From: c.Days.From}
	for _, s := range known {
		old.To = max(old.To, s.Day+1)
	}
	if !isSteady || c.Time == nil {
		return c.recogniseEach(ctx, old)
	}
	same, err := c.addUpTo(ctx, old, known)
	if err != nil {
		return nil, nil, err
	}
	if !same {
		return c.recogniseEach(ctx, old)
	}
	parts = contract.Stamped{}
	for _, s := range known {
		parts[s.String()] = c.Known[s.String()]
	}
	if old.To < c.Days.To {
		changed = []contract.Days{{From: old.To, To: c.Days.To}}
	}
	return parts, changed, nil
}

// addUpTo reports whether some days have the sum of the stamps that all of them had. What holds for the stamp of one day
// holds for that of many, and it takes little more than half as long to find.
func (c checker) addUpTo(ctx context.Context, days contract.Days, stamps []stamp) (bool, error) {
	result, err := c.Query(ctx, "SELECT count(*), "+c.writers+" FROM "+c.from()+" WHERE "+c.within(days))
	if err != nil {
		return false, err
	}
	found, err := rowset.Collect(result)
	if err != nil {
		return false, err
	}
	var rows, writers int64
	for _, s := range stamps {
		rows += s.Rows
		writers += s.Writers
	}
	return found[0][0].Int == rows && found[0][1].Int == writers, nil
}

// mostStretches is how many stretches of changed days a statement lists. Beyond that it reads all between them.
const mostStretches = 50

// recogniseEach takes each day's stamp. The old days are those that the earlier check saw.
func (c checker) recogniseEach(ctx context.Context, old contract.Days) (parts contract.Stamped, changed []contract.Days, err error) {
	days, err := c.read(ctx, []contract.Days{c.Days}, "0")
	parts = contract.Stamped{}
	for _, day := range slices.Sorted(maps.Keys(days)) {
		text := days[day].stamp.String()
		if prints, found := c.Known[text]; found {
			parts[text] = prints
			continue
		}
		changed = append(changed, contract.Days{From: day, To: day + 1})
		if old.Holds(day) {
			parts[restless] = contract.Prints{}
		}
	}
	return parts, contract.AtMost(mostStretches, changed), err
}
