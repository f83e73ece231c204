package sqlserver

import "github.com/pilotdb/pilotdb/internal/contract"

// History is nil, since a session here need not see one snapshot, and so no check could vouch for any totals.
func (s *session) History() contract.History { return nil }
