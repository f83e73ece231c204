package postgres

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// mode is a set of changes to the planner's settings.
type mode uint8

const (
	// allNodes turns on the kinds of node that a plan may be unable to avoid, so that its cost has no penalty.
	allNodes mode = 1 << iota
	// noJIT saves compiling, which costs more than a sample of blocks does.
	noJIT
	// serial is for TABLESAMPLE, which parallel workers would each seed anew.
	serial
	// noSort has rows grouped by hashing.
	noSort
	// noIndexScan has whole pages read, by a plain or a bitmap scan.
	noIndexScan
	// noNestedLoop has tables joined by hashing or merging.
	noNestedLoop

	// serverSettings are the server's own, for the exact query.
	serverSettings mode = 0
	sampleSettings      = allNodes | noJIT
)

// modeSettings has the settings of each change. A later entry overrides an earlier one.
var modeSettings = []struct {
	change      mode
	name, value string
}{
	{allNodes, "enable_seqscan", "on"}, {allNodes, "enable_tidscan", "on"}, {allNodes, "enable_nestloop", "on"},
	{allNodes, "enable_hashjoin", "on"}, {allNodes, "enable_hashagg", "on"}, {allNodes, "enable_sort", "on"},
	{noJIT, "jit", "off"}, {serial, "max_parallel_workers_per_gather", "0"}, {noSort, "enable_sort", "off"}, {noIndexScan, "enable_indexscan", "off"},
	{noNestedLoop, "enable_nestloop", "off"},
}

func (m mode) value(name string) string {
	for _, setting := range slices.Backward(modeSettings) {
		if setting.name == name && m&setting.change != 0 {
			return setting.value
		}
	}
	return "DEFAULT"
}

// modeFor returns the mode in which a sampling statement is priced.
func modeFor(statement contract.Statement) mode {
	if slices.ContainsFunc(statement.Draws, func(draw contract.Draw) bool { return !contract.IsMarked(draw.Design) && draw.Sieve == nil }) {
		return sampleSettings | serial
	}
	return sampleSettings
}

const (
	// spillVersion is the first server whose hash tables of groups stay within work_mem.
	spillVersion = 130000
	// compiledCost is the default jit_optimize_above_cost. From there on a scan gains more than compiling takes.
	compiledCost = 500_000
	// keyedAllowance is how much dearer a plan may look under keyedChanges, and still be taken.
	keyedAllowance = 1.25
)

// keyedChanges are tried in turn for a sample by key or of rows. The planner expects too few rows of one, so it would sort
// them, which takes twice as long as hashing. It also charges a scan for hashing the keys of rows that the
// query's own filter drops first, and so prefers an index even for most of a table.
var keyedChanges = []mode{noSort | noIndexScan, noSort, noIndexScan}

// runningMode returns the mode in which a sampling statement runs. It passes over a change that the planner
// would obey in some dear way, such as by scanning a whole index to avoid a sort.
func (s *session) runningMode(ctx context.Context, statement contract.Statement) (mode, error) {
	m := modeFor(statement)
	if len(statement.Draws) == 0 || s.citus || s.version < spillVersion {
		return m, nil
	}
	first := statement.Draws[0]
	if _, byKey := first.Design.(contract.Keyed); !byKey && first.Sieve == nil {
		return m, nil
	}
	free, err := s.survey(ctx, statement, m)
	if err != nil || free.cost >= disableCost {
		return m, err
	}
	// After a filter or two the planner expects one row of the sample, and would read the other side of a join for each.
	loopless, err := s.survey(ctx, statement, m|noNestedLoop)
	if err != nil {
		return m, err
	}
	if loopless.cost <= keyedAllowance*free.cost {
		m |= noNestedLoop
	}
	if first.Design.Strata().Least() >= 1 {
		return m, nil
	}
	if free.cost >= compiledCost {
		m &^= noJIT
	}
	for _, change := range keyedChanges {
		// EXPLAIN would load the compiler if it were on.
		changed, err := s.survey(ctx, statement, m|change|noJIT)
		if err != nil || math.Mod(changed.cost, disableCost) <= keyedAllowance*free.cost {
			return m | change, err
		}
	}
	return m, nil
}

// catalogMode is the mode in force, unless that would put a penalty on a question to the catalog.
func (s *session) catalogMode() mode { return s.mode &^ (noSort | noIndexScan | noNestedLoop) }

// ready recovers from a failed statement, and switches to a mode.
func (s *session) ready(ctx context.Context, m mode) error {
	if s.conn.TxStatus() == 'E' {
		s.mode = serverSettings
		if err := s.exec(ctx, "ROLLBACK TO "+savepointSQL); err != nil {
			return err
		}
	}
	var statements []string
	for _, setting := range modeSettings {
		value := m.value(setting.name)
		if set := "SET LOCAL " + setting.name + " TO " + value; value != s.mode.value(setting.name) && !slices.Contains(statements, set) {
			statements = append(statements, set)
		}
	}
	if s.mode = m; len(statements) == 0 {
		return nil
	}
	return s.exec(ctx, strings.Join(statements, "; "))
}
