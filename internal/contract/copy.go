package contract

import "context"

// Copier is a [Session] that can copy a table which is slow to read, such as a CSV file, into a form that is quick to
// read and can be sampled. The copy has the same columns, values and order of rows.
type Copier interface {
	// CopyOnce makes this session read a stored table from a copy, if the warehouse has a current one or if making one
	// pays for so many queries. Sessions that begin later use the copy unasked, until the table changes.
	//
	// It is called after Lookup and before Explain. What Parse, Describe and Lookup returned stays true. A copy that
	// cannot be made is no error: copied is then false, and the table is read as it is.
	CopyOnce(ctx context.Context, table *Table, readers int) (copied bool, err error)
}
