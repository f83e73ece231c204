package sqlserver

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Outliers has only the histograms, which may come from a sample. It finds no tails.
func (p *plan) Outliers(ctx context.Context, table int, columns []sqltree.Name, _ bool) ([]contract.Extent, error) {
	profile, err := p.Profile(ctx, p.tables[table].table, contract.Questions{Columns: columns})
	return profile.Extents, err
}

// Profile checks no column and no key.
func (p *plan) Profile(ctx context.Context, table *contract.Table, questions contract.Questions) (contract.Profile, error) {
	profile := questions.BlankProfile()
	if len(questions.Columns) == 0 || len(table.Name) > mostNameParts {
		return profile, nil
	}
	var err error
	profile.Extents, err = p.session.extents(ctx, table.Name, questions.Columns)
	return profile, err
}

// Search finds nothing, since draws have no tails here.
func (p *plan) Search(context.Context, int, string, []contract.Range, bool) (*contract.Tail, error) {
	return nil, nil
}
