// Package buildinfo says which version of PilotDB is running.
package buildinfo

import (
	"runtime/debug"
	"sync"
)

const module = "github.com/pilotdb/pilotdb"

// release is set by the linker where the build cannot see the repository, as in a container.
var release string

// Version returns the release, or else the module version that the Go tool recorded.
var Version = sync.OnceValue(func() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
})
