package compose

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
)

// run is one evaluation of a plan.
type run struct {
	ctx     context.Context
	session contract.Session
	answers map[*Leaf]Answer
	// tables has the relations computed so far, since a CTE may be read twice.
	tables map[*relation]*table
	// whole has the leaves that were found to lack no group.
	whole map[*Leaf]bool
	// rule judges the LIMIT of the root. isClose is set if only near ties decide that, and undecided if not even they do.
	root      *relation
	rule      ranking.Rule
	isClose   bool
	undecided *contract.Fallback
}

func (r *run) table(rel *relation) (*table, error) {
	if t := r.tables[rel]; t != nil {
		return t, nil
	}
	t, err := rel.compute(r)
	if err == nil && len(t.rows) > maxRows {
		err = tooManyRows()
	}
	r.tables[rel] = t
	return t, err
}

func (r *run) tablesOf(relations []*relation) (tables []*table, err error) {
	tables = make([]*table, len(relations))
	for i := 0; i < len(relations) && err == nil; i++ {
		tables[i], err = r.table(relations[i])
	}
	return tables, err
}

// needAll stops unless the leaves lack no group. what names the construct that needs them all.
func (r *run) needAll(leaves []*Leaf, what string) error {
	for _, leaf := range leaves {
		if r.whole[leaf] {
			continue
		}
		whole, err := r.answers[leaf].HasAllGroups(r.ctx)
		if err != nil {
			return err
		}
		r.whole[leaf] = whole
		if !whole {
			return lacksGroup(what)
		}
	}
	return nil
}

func lacksGroup(what string) error {
	return because(contract.MissingGroups, "a sample lacks a rare group, without which ", what, " could be wrong; filter out the rare groups")
}

func tooManyRows() error {
	return because(contract.ExactCheaper, fmt.Sprintf("a step above the aggregations has more than %d rows, which the engine handles faster", maxRows))
}

// rejected turns the engine's refusal of a statement into a decision. The exact query then shows whether
// the fault is the user's.
func rejected(ctx context.Context, err error) error {
	_, decided := errors.AsType[*contract.Fallback](err)
	if err == nil || ctx.Err() != nil || dialects.Transient(err) || errors.Is(err, contract.ErrStatementTimeout) || decided {
		return err
	}
	message, _, _ := strings.Cut(err.Error(), "\n")
	return refuse("the engine cannot run a part of the query apart from the rest: ", message)
}

// query returns the rows and the columns of a statement, unless the rows are too many.
func (r *run) query(sql string) (all [][]rowset.Value, columns []rowset.Column, err error) {
	rows, err := r.session.Query(r.ctx, sql)
	if err != nil {
		return nil, nil, rejected(r.ctx, err)
	}
	defer func() { err = rejected(r.ctx, errors.Join(err, rows.Close())) }()
	err = rowset.Each(rows, func(row []rowset.Value) error {
		all = append(all, slices.Clone(row))
		if len(all) > maxRows {
			return tooManyRows()
		}
		return nil
	})
	return all, rows.Columns(), err
}

// sameKind stops if a statement over VALUES gave a column another kind than its template has.
func sameKind(got rowset.Column, want rowset.Type) error {
	if got.Type.Kind != want.Kind {
		return refuse("a column changes its type when the query is taken apart")
	}
	return nil
}

// values returns a subquery with the rowID and the exact columns of a table. Its first row, which is then
// dropped, reads the template, and so gives each literal the type and the collation of its column.
func (r *run) values(rel *relation, t *table) (string, error) {
	if t.values != "" {
		return t.values, nil
	}
	exact, template := rel.exactColumns(), sqltree.Numbered("t", 0)
	if len(exact)*len(t.rows) > maxLiterals {
		return "", because(contract.ExactCheaper, fmt.Sprintf("the groups have more than %d key values to join or sort, which the exact query does faster", maxLiterals))
	}
	names, items, first, with := []string{rowID}, []string{rowID}, []string{"-1"}, ""
	for _, i := range exact {
		item, like := sqltree.Numbered("c", i), "(SELECT "+sqltree.Numbered("c", i)+" FROM "+template+")"
		hasLiteral := slices.ContainsFunc(t.rows, func(row []entry) bool { return !row[i].value.Null })
		if cast := r.session.Syntax().CastLike; cast != nil && hasLiteral && rel.columns[i].Kind == rowset.Text {
			item = cast(item, like) + " AS " + item
		}
		names = append(names, sqltree.Numbered("c", i))
		items = append(items, item)
		first = append(first, like)
		with = template + " AS (SELECT * FROM " + rel.typed(sqltree.Numbered("s", 0)) + " WHERE false), "
	}
	rows := []string{"(" + list(first) + ")"}
	for id, row := range t.rows {
		literals := []string{strconv.Itoa(id)}
		for _, i := range exact {
			text, err := literal(rel.columns[i].Type, row[i].value)
			if err != nil {
				return "", err
			}
			literals = append(literals, text)
		}
		rows = append(rows, "("+list(literals)+")")
	}
	stored := sqltree.Numbered("m", 0)
	query := fmt.Sprintf("SELECT %s FROM (VALUES %s) AS %s (%s) WHERE %s >= 0", list(items), list(rows), sqltree.Numbered("v", 0), list(names), rowID)
	// Unless the rows are stored first, DuckDB takes each read of the template for one more table to join.
	t.values = fmt.Sprintf("(WITH %s%s SELECT * FROM %s)", with, r.session.Syntax().CTE(stored, sqltree.Stored, query), stored)
	return t.values, r.checkValues(rel, t)
}

func literal(t rowset.Type, v rowset.Value) (string, error) {
	text := t.Format(v)
	isDated := t.Kind == rowset.Date || t.Kind == rowset.Timestamp || t.Kind == rowset.TimestampTZ
	switch {
	case v.Null:
		return "NULL", nil
	case t.Kind == rowset.Bytes || strings.ContainsRune(text, 0):
		return "", refuse("a key is binary or has a NUL character, so it cannot be written back as SQL")
	case isDated && !strings.HasSuffix(text, "infinity") && (text[0] == '-' || strings.HasPrefix(text, "0000")):
		return "", refuse("a key is a date before the year 1, so it cannot be written back as SQL")
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'", nil
}

// checkValues reads a table's SQL back if it has a kind that stands for several types, as text does for
// arrays and a decimal for money, whose spelling may not be one that the engine reads.
func (r *run) checkValues(rel *relation, t *table) error {
	exact := rel.exactColumns()
	if !slices.ContainsFunc(exact, func(i int) bool {
		kind := rel.columns[i].Kind
		return kind == rowset.Text || kind == rowset.Decimal || kind == rowset.Float
	}) {
		return nil
	}
	rows, _, err := r.query("SELECT * FROM " + t.values + " AS " + sqltree.Numbered("s", 0))
	for _, row := range rows {
		for j, i := range exact {
			got, want, format := row[j+1], t.rows[row[0].Int][i].value, rel.columns[i].Format
			if got.Null != want.Null || format(got) != format(want) {
				return refuse("a key has a type that does not read back as it is written; cast it to text")
			}
		}
	}
	return err
}

// classes has the engine number the rows of some tables, alike where it takes the given columns for equal.
func (r *run) classes(relations []*relation, tables []*table, keys []int) ([][]int64, error) {
	classes := make([][]int64, len(tables))
	var names, branches []string
	for _, key := range keys {
		names = append(names, sqltree.Numbered("c", key))
	}
	for i, t := range tables {
		classes[i] = make([]int64, len(t.rows))
		if len(keys) == 0 {
			continue
		}
		values, err := r.values(relations[i], t)
		if err != nil {
			return nil, err
		}
		branches = append(branches, fmt.Sprintf("SELECT %d AS %s, %s, %s FROM %s AS %s", i, sqltree.Numbered("b", 0), rowID, list(names), values, sqltree.Numbered("s", 0)))
	}
	if len(keys) == 0 {
		return classes, nil
	}
	rows, _, err := r.query(fmt.Sprintf("SELECT %s, %s, DENSE_RANK() OVER (ORDER BY %s) FROM (%s) AS %s",
		sqltree.Numbered("b", 0), rowID, list(names), strings.Join(branches, " UNION ALL "), sqltree.Numbered("s", 1)))
	for _, row := range rows {
		classes[row[0].Int][row[1].Int] = row[2].Int
	}
	return classes, err
}
