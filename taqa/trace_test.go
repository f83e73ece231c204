package taqa

import (
	"maps"
	"slices"
	"testing"
	"time"
)

func TestATraceCountsNoTimeWhileItIsPaused(t *testing.T) {
	var clock time.Time
	pass := func(ms time.Duration) { clock = clock.Add(ms * time.Millisecond) }
	log := newTrace(nil)
	log.now = func() time.Time { return clock }

	log.enter(analyseStage)
	pass(1)
	log.record("SELECT relname FROM pg_class")
	pass(2)
	log.record("SELECT count(*) FROM sales")
	pass(4)
	early, earlyStages := log.end()
	pass(1000)
	log.record("SELECT 1")
	pass(1000)
	log.enter(exactStage)
	pass(8)
	log.record("SELECT relname FROM pg_class")
	pass(16)
	log.enter("")
	pass(1000)
	log.enter(analyseStage)
	pass(32)

	want := []Statement{
		{Stage: analyseStage, SQL: "SELECT relname FROM pg_class", DurationMS: 2, Catalog: true},
		{Stage: analyseStage, SQL: "SELECT count(*) FROM sales", DurationMS: 4},
		{SQL: "SELECT 1"},
		{Stage: exactStage, SQL: "SELECT relname FROM pg_class", DurationMS: 16},
	}
	for range 2 {
		statements, stages := log.end()
		if !slices.Equal(statements, want) || !maps.Equal(stages, map[string]float64{analyseStage: 39, exactStage: 24}) {
			t.Errorf("got %+v and %v", statements, stages)
		}
		pass(1000)
	}
	if !slices.Equal(early, want[:2]) || !maps.Equal(earlyStages, map[string]float64{analyseStage: 7}) {
		t.Errorf("an earlier end gave %+v and %v", early, earlyStages)
	}
}
