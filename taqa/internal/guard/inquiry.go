package guard

import (
	"context"
	"reflect"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Engine is what a guard asks about the tables.
type Engine struct {
	Session contract.Session
	Plan    contract.Plan
}

// inquiry collects questions for the engine, and then has its answers. Until then, nothing is known.
type inquiry struct {
	subjects []*subject
	joined   []*joinedColumn
}

// subject is one table's questions and answers.
type subject struct {
	table *contract.Table
	// number is the table's in the plan if the questions are about its sample, and readWhole otherwise.
	number int
	contract.Questions
	contract.Profile
}

const readWhole = -1

func (q *inquiry) subject(table *contract.Table, number int) *subject {
	for _, s := range q.subjects {
		if s.number == number && slices.Equal(s.table.Name, table.Name) {
			return s
		}
	}
	s := &subject{table: table, number: number}
	q.subjects = append(q.subjects, s)
	return s
}

func (q *inquiry) extent(table *contract.Table, number int, column sqltree.Name) contract.Extent {
	s := q.subject(table, number)
	return answerTo(&s.Columns, column, s.Extents)
}

func (q *inquiry) keyFanOut(table *contract.Table, key []string) contract.FanOut {
	s := q.subject(table, readWhole)
	return answerTo(&s.Keys, key, s.FanOuts)
}

func (q *inquiry) joinedColumn(question joinedColumn) *joinedColumn {
	for _, c := range q.joined {
		if c.number == question.number && c.table == question.table && slices.Equal(c.column, question.column) && reflect.DeepEqual(c.route, question.route) {
			return c
		}
	}
	q.joined = append(q.joined, &question)
	return &question
}

// answerTo returns the answer to a question if there is one, and adds the question to the list if it is new.
func answerTo[Question ~[]string, Answer any](questions *[]Question, question Question, answers []Answer) (answer Answer) {
	switch at := slices.IndexFunc(*questions, func(other Question) bool { return slices.Equal(other, question) }); {
	case at < 0:
		*questions = append(*questions, question)
	case at < len(answers):
		answer = answers[at]
	}
	return answer
}

func (q *inquiry) ask(ctx context.Context, engine Engine, mayScan bool) (err error) {
	for _, s := range q.subjects {
		s.MayScan = mayScan
		if s.number == readWhole {
			s.Profile, err = engine.Plan.Profile(ctx, s.table, s.Questions)
		} else {
			s.Extents, err = engine.Plan.Outliers(ctx, s.number, s.Columns, mayScan)
		}
		if err != nil {
			return err
		}
	}
	for _, c := range q.joined {
		if err := engine.surveyJoined(ctx, c, q.extent(c.table, readWhole, c.column), q.keyFanOut(c.table, nil), mayScan); err != nil {
			return err
		}
	}
	return nil
}
