package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// sampledLeaves bounds the leaves that a sample of pages names, and so the time to plan it.
	sampledLeaves = 64
	// probedLeaves is the most leaves whose indexes are asked for their ends. Asking costs as much as reading
	// an empty tail does, and is worth it only while both are slight.
	probedLeaves = 16

	treePagesSQL = `WITH RECURSIVE tree(oid) AS (VALUES (%d::oid) UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
SELECT sum(greatest(relpages, 0))::float8 FROM tree JOIN pg_class USING (oid)`
)

// samplePages returns the range of each column in each of about [outlier.SampleBlocks] pages.
func (s *session) samplePages(ctx context.Context, t scanned, columns []rangedColumn) ([]outlier.Blocks, error) {
	var names, items []string
	for _, c := range columns {
		names = append(names, c.sql())
		items = append(items, c.ends(" FILTER (WHERE abs("+c.number(c.sql())+") < 'Infinity')"))
	}
	sources, err := s.pageSources(ctx, t)
	if err != nil {
		return nil, err
	}
	for i, source := range sources {
		sources[i] = fmt.Sprintf("SELECT tableoid AS %[1]sleaf, (ctid::text::point)[0] AS %[1]spage, %[2]s FROM %[3]s", sqltree.Prefix, fullList(names), source)
	}
	statement := func(sources []string, rest string) string {
		return fmt.Sprintf("SELECT %s FROM (%s%s) AS pages GROUP BY %[4]sleaf, %[4]spage", fullList(items), strings.Join(sources, " UNION ALL "), rest, sqltree.Prefix)
	}
	sql := statement(sources, "")
	brief := sql
	if len(sources) > briefItems {
		brief = statement(sources[:1], fmt.Sprintf(" /* the same for %d more partitions */", len(sources)-1))
	}
	rows, err := s.collectOnce(ctx, sql, brief, sampleSettings)
	blocks := make([]outlier.Blocks, len(columns))
	for i := range columns {
		blocks[i] = outlier.ReadBlocks(rows, 2*i)
	}
	return blocks, err
}

// pageSources returns the sampled scans that make up a sample of pages. Leaves that can be named are chosen at
// even steps through the table's pages. Their seeds are fixed, so that the same rows give the same tails.
func (s *session) pageSources(ctx context.Context, t scanned) (sources []string, err error) {
	scan := func(name sqltree.Name, wanted, pages float64) string {
		return name.SQL(sqltree.DoubleQuote) + " TABLESAMPLE SYSTEM (" + outlier.Digits(100*min(1, wanted/pages)) + ")"
	}
	if !t.isDirect() || t.hasShards() || t.Blocks == 0 {
		// The parent stands for the partitions that the query prunes too.
		rows, err := s.ask(ctx, fmt.Sprintf(treePagesSQL, s.oids[t.name.SQL(sqltree.DoubleQuote)]))
		if err != nil {
			return nil, err
		}
		return []string{scan(t.name, outlier.SampleBlocks, max(t.Blocks, rows[0][0].Float))}, nil
	}
	passed, taken := 0.0, 0
	for i, l := range t.leaves {
		passed += float64(l.pages)
		if steps := int(passed/t.Blocks*sampledLeaves+0.5) - taken; steps > 0 {
			wanted := float64(steps * outlier.SampleBlocks / sampledLeaves)
			sources, taken = append(sources, fmt.Sprintf("ONLY %s REPEATABLE (%d)", scan(l.name, wanted, float64(l.pages)), i)), taken+steps
		}
	}
	return sources, nil
}

// probe returns the true extremes of a column, nil if it has only NULLs, and whether btrees give them cheaply.
func (s *session) probe(ctx context.Context, t scanned, c rangedColumn, all []statistics) (extremes *contract.Range, known bool, err error) {
	if len(t.leaves) > probedLeaves || !t.isDirect() || !t.isIndexed(all, "btree") {
		return nil, false, nil
	}
	var probes []string
	for _, l := range t.leaves {
		probes = append(probes, "SELECT "+c.ends("")+" FROM ONLY "+l.name.SQL(sqltree.DoubleQuote))
	}
	sql := strings.Join(probes, " UNION ALL ")
	rows, err := s.collectOnce(ctx, sql, sql, sampleSettings)
	for _, row := range rows {
		extremes = outlier.Union(extremes, outlier.ReadRange(row[0], row[1]))
	}
	return extremes, true, err
}
