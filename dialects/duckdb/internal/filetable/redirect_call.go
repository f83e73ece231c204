package filetable

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// calledSource returns the source that a table function reads. It is nil if the function is no reader, or if its
// files depend on the rows of a query.
func (s *Session) calledSource(ctx context.Context, reference tree.Node) (*Source, error) {
	function := reference.Child("function")
	reader, arguments := engine.Fold(function.Path().String()), function.Children("arguments")
	if _, reads := readers[reader]; !reads || len(arguments) == 0 || arguments[0].Text("name") != "" {
		return nil, nil
	}
	constant := true
	arguments[0].Walk(func(n tree.Node) bool {
		isColumn := n.Text("class") == "COLUMN_REF" && !engine.IsBareFunction(strings.Join(n.Texts("column_names"), "."))
		constant = constant && n.Text("class") != "SUBQUERY" && (!isColumn || arguments[0].Child("expression").Text("class") == "COLUMN_REF")
		return true
	})
	if !constant {
		return nil, nil
	}
	expressions, options := []tree.Node{function, arguments[0].Child("expression")}, []option{}
	for _, argument := range arguments[1:] {
		name, value := argument.Text("name"), argument.Child("expression")
		if left := value.Child("left").Texts("column_names"); name == "" && value.Text("type") == "COMPARE_EQUAL" && len(left) == 1 {
			name, value = left[0], value.Child("right")
		}
		name = engine.Fold(name)
		if readers[reader] == datafile.CSV {
			name = cmp.Or(optionAliases[name], name)
		}
		name = cmp.Or(hiveAliases[name], name)
		expressions, options = append(expressions, withWordsQuoted(value)), append(options, option{name: name})
	}
	texts, err := s.printExpressions(ctx, expressions)
	if err != nil {
		return nil, err
	}
	if strings.Contains(texts[1], sqltree.Prefix) {
		return nil, nil // it reads one of our lists already, which may be abridged just now
	}
	for i := range options {
		if options[i].value = texts[i+2]; slices.Contains(switches, options[i].name) {
			if options[i].value, err = s.truthOf(ctx, options[i].value); err != nil {
				return nil, fmt.Errorf("option %s of %s: %w", options[i].name, reader, err)
			}
		}
	}
	patterns, err := s.patternsOf(ctx, expressions[1], texts[1])
	if err != nil || len(patterns) == 0 {
		return nil, ctx.Err() // DuckDB will say what is wrong with the argument
	}
	return s.inlineSource(ctx, &Source{name: texts[0], Written: texts[0], isCall: true, reader: reader, options: options}, patterns)
}

// withWordsQuoted makes a text of each bare word in an option, as DuckDB does with the DATE of {'day': DATE}.
func withWordsQuoted(option tree.Node) tree.Node {
	quote := func(n tree.Node) bool {
		if words := n.Texts("column_names"); n.Text("class") == "COLUMN_REF" && len(words) == 1 && !engine.IsBareFunction(words[0]) {
			n["class"], n["type"], n["literal"] = "CONSTANT", "VALUE_CONSTANT", map[string]any{"kind": "STRING", "text": words[0]}
			delete(n, "column_names")
		}
		return n.Text("class") != "LAMBDA"
	}
	if quote(option) {
		option.Walk(quote)
	}
	return option
}

// switches are the options of a reader that our own reads depend on. Each is kept as "true" or "false".
var switches = []string{"hive_partitioning", "hive_types_autocast", "union_by_name", "header", "all_varchar", "auto_detect", "null_padding"}

// truthOf evaluates a switch, which DuckDB lets one write in many ways.
func (s *Session) truthOf(ctx context.Context, sql string) (string, error) {
	if sql == "true" || sql == "false" {
		return sql, nil
	}
	rows, err := s.Collect(ctx, "SELECT coalesce(CAST(CAST(("+sql+") AS BOOLEAN) AS VARCHAR), 'NULL')")
	if err != nil {
		return "", err
	}
	return rows[0][0].Text, nil
}

func (s *Session) printExpressions(ctx context.Context, expressions []tree.Node) ([]string, error) {
	var statements []string
	for _, expression := range expressions {
		bare := maps.Clone(expression)
		bare["alias"] = ""
		statements = append(statements, tree.Select(bare, tree.Node{"type": "EMPTY"}).Statement())
	}
	texts, err := s.Deserialize(ctx, statements)
	for i := range texts {
		texts[i] = strings.TrimPrefix(texts[i], "SELECT ")
	}
	return texts, err
}

// patternsOf evaluates a reader's first argument, which is a path or a list of paths.
func (s *Session) patternsOf(ctx context.Context, argument tree.Node, sql string) (patterns []string, err error) {
	switch value := argument.Child("literal"); {
	case value.Text("kind") == "STRING":
		return []string{value.Text("text")}, nil
	case argument.Text("class") == "COLUMN_REF": // a path in double quotes, or a column of a lateral join
		if path := strings.Join(argument.Texts("column_names"), "."); quotedPath.MatchString(path) {
			return []string{path}, nil
		}
		return nil, nil
	}
	rows, err := s.Collect(ctx, "SELECT unnest(["+sql+"], recursive := true)")
	for _, row := range rows {
		if row[0].Text == "" {
			return nil, nil
		}
		patterns = append(patterns, row[0].Text)
	}
	return patterns, err
}
