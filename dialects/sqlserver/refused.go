package sqlserver

import "cmp"

// deniedErrors are those of a login that may not read an object, a column or a database, or take an action.
var deniedErrors = []int32{229, 230, 262, 297, 300, 916}

// absorb notes that the login was denied a view of the catalog, which makes the query exact. It returns any other error.
func (s *session) absorb(err error) error {
	if !raised(err, deniedErrors...) {
		return err
	}
	s.refusal = cmp.Or(s.refusal, "the server refused a check that a sample depends on ("+err.Error()+"); grant that to this login to have the query sampled")
	return nil
}
