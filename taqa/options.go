package taqa

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// Options is a query's error spec and the limits on sampling. Shares are fractions: 0.05 is 5%.
// A zero field takes its default, and the zero Options asks for the exact answer.
type Options struct {
	// Error is the largest relative error of any aggregate. Zero means exact, unless Columns names every aggregate.
	Error float64
	// Columns gives single output columns their own error, relative or absolute. A name that is not an estimated column of
	// the result is an error.
	Columns []ColumnSpec
	// NearTies lets the outermost LIMIT keep either of two rows whose true values, in the column that it ranks them by, are
	// within that column's error of each other.
	NearTies bool
	// Confidence is the probability that all aggregates are within Error at once. Default 0.95.
	Confidence float64
	// MaxRate is the largest share of a table that a sample may read. Default: cost decides, up to 0.5.
	MaxRate float64
	// MinRows is the size below which a table is never sampled. Default 1,000,000.
	MinRows int64
	// MinShare is the share of blocks that data must occupy to be sure of being seen. Default 0.01.
	MinShare float64
	// PilotRate is the share of the table that the pilot reads. Default: the floor set by MinShare.
	PilotRate float64
	// AllGroups checks, with an exact query, that the sample lacks no group.
	AllGroups bool
	// AllOutliers reads the rows outside the sample's range exactly, even where finding them takes a scan.
	AllOutliers bool
	// SmallGroups is the share of the matching rows below which a group is exempt from Error. Such a group
	// has wider bounds or NULL ones, and may be absent.
	SmallGroups float64
	// RowSampling draws single rows in place of blocks.
	RowSampling bool
	// TimeZone is the IANA name of the zone in which the SQL runs, unless the DSN sets one. Default: UTC
	// on DuckDB, and the server's own on PostgreSQL. SQL Server's sessions have no zone.
	TimeZone string
	// Memory is what [Answer.Memory] returned for an earlier run of this query and spec. It can
	// save the pilot. Stale or damaged memory costs only time.
	Memory []byte
	// History, if set, has the run's kept totals, and HistoryKey names this query's among them. The key must be the same
	// from run to run, and differ from those of the report's other queries.
	History    *History
	HistoryKey string
	// Rand seeds the draws that an engine lets its client choose. Default: a fresh seed.
	Rand *rand.Rand
	// Progress, if set, is called with the name of each stage as it starts.
	Progress func(stage string)
}

func (o Options) withDefaults() (Options, error) {
	o.Confidence = cmp.Or(o.Confidence, 0.95)
	o.MinRows = cmp.Or(o.MinRows, 1_000_000)
	o.MinShare = cmp.Or(o.MinShare, 0.01)
	if o.Rand == nil {
		o.Rand = rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	}
	for _, share := range []struct {
		name      string
		value     float64
		mayBeFull bool
	}{
		{"Error", o.Error, false}, {"Confidence", o.Confidence, false}, {"MinShare", o.MinShare, true},
		{"MaxRate", o.MaxRate, true}, {"PilotRate", o.PilotRate, true}, {"SmallGroups", o.SmallGroups, false},
	} {
		if ok := share.value >= 0 && (share.value < 1 || share.mayBeFull && share.value == 1); !ok {
			return o, fmt.Errorf("option %s is %v; write a fraction between 0 and 1, such as 0.05 for 5%%", share.name, share.value)
		}
	}
	for _, c := range o.Columns {
		if err := checkColumnSpec(c); err != nil {
			return o, err
		}
	}
	return o, nil
}

func (o Options) limits() planner.Limits {
	return planner.Limits{
		Error: o.Error, Confidence: o.Confidence, MaxRate: o.MaxRate, MinShare: o.MinShare, PilotRate: o.PilotRate,
		SmallGroups: o.SmallGroups, MinRows: o.MinRows, AllGroups: o.AllGroups, RowSampling: o.RowSampling,
	}
}
