package filetable

import (
	"maps"
	"slices"
)

// Pages returns what the warehouse has in its notebook.
func (s *Session) Pages() []notes { return slices.Collect(maps.Values(s.lake.notes.pages)) }
