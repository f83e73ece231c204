package filesample

import (
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/searchtest"
)

func TestColumnsWithoutExtremesAreBlind(t *testing.T) {
	f := newFolder(t)
	// DuckDB writes no extremes for a column of NaNs.
	f.parquet("t/part.parquet", `SELECT i AS x, NULL::INT AS unused, 'NaN'::DOUBLE AS bare, to_days(i::INT) AS wait, 'a' AS word,
		{'price': i, 'paid': true, 'note': 'a'} AS payment FROM range(5000) r(i)`)
	s, p := searchtest.Plan(t, f.open("t"), "t")
	tables, _, err := s.Lookup(t.Context(), []sqltree.Name{{"t"}}, nil)
	f.must(err)
	for column, want := range map[string]string{
		"x": "", "unused": "", "word": "", "payment.paid": "", "payment.note": "",
		"bare": "the footer of part.parquet", "wait": "is an interval", "payment.price": "field of a struct",
	} {
		names := []sqltree.Name{strings.Split(column, ".")}
		extents, err := p.Outliers(t.Context(), 0, names, false)
		f.must(err)
		if got := extents[0].Blind; (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%s: blind is %q, want %q", column, got, want)
		}
		// A small file is read, unless it is one of many.
		src := s.(*Session).SourceOf(&tables[0])
		profile, err := p.Profile(t.Context(), &tables[0], contract.Questions{Columns: names})
		f.must(err)
		if got := profile.Extents[0]; got.Blind != "" || want != "" && got.Range == nil {
			t.Errorf("%s, when read: %+v", column, got)
		}
		files := src.Files
		src.Files = slices.Repeat(files, filetable.ManyFiles)
		profile, err = p.Profile(t.Context(), &tables[0], contract.Questions{Columns: names})
		src.Files = files
		f.must(err)
		if got := profile.Extents[0].Blind; (got == "") != (want == "") {
			t.Errorf("%s, when not read: blind is %q", column, got)
		}
	}
}
