package conformance

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/taqa"
)

// packedKeys makes a log whose keys have a tenant in one half and a user in the other. One tenant has 40,000 users.
// The others have two each, numbered as the tenant is but for the last bit, so their halves XOR to 0 or 1.
func packedKeys(e engine) []string {
	const key = "CAST(CASE WHEN %[1]s < 40000 THEN 1 ELSE %[1]s - %[1]s %% 2 END * 4294967296 + %[1]s AS bigint) AS person"
	return e.table("visits", 250_000, fmt.Sprintf(key, "(i * 7919 % 47200)"), "")
}

func TestCalibrationOfPackedKeys(t *testing.T) {
	engines := slices.DeleteFunc(all(), func(e engine) bool { return e.name != duck && e.name != pg })
	onEngines(t, engines, packedKeys, func(t *testing.T, e engine, w dialects.Warehouse) {
		calibrateAll(t, e, w, []calibrationCase{
			{name: "distinct", easy: true, options: taqa.Options{Error: 0.1, MinRows: 1000}, sql: "SELECT COUNT(DISTINCT person) AS n FROM visits"},
		})
	})
}
