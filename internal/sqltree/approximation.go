package sqltree

// An approximation is a construct by which the engine itself gives less than the true answer, such as a sketch or
// the user's own sample. It is named as the engine spells it, in the Approximations of an [Expr], a [Source] or a [Query].

// Approximated lists the approximations that are marked in q and in the queries written inside it, once for each mark.
func (q *Query) Approximated() (marks []string) {
	q.Walk(func(inner *Query) {
		marks = append(marks, inner.Approximations...)
		inner.EachSource(func(s *Source) { marks = append(marks, s.Approximations...) })
		for _, root := range inner.Exprs() {
			root.Walk(func(e *Expr) { marks = append(marks, e.Approximations...) })
		}
	})
	return marks
}

// MarkUnplaced takes each occurrence of an approximation in q's SQL. One that the tree has no mark for lies in a
// part that was not lowered and could affect anything, so it is marked on all of q.
func (q *Query) MarkUnplaced(written []string) {
	if len(written) == 0 {
		return
	}
	placed := map[string]int{}
	for _, name := range q.Approximated() {
		placed[name]++
	}
	for _, name := range written {
		placed[name]--
		if placed[name] < 0 {
			q.Approximations = append(q.Approximations, name)
		}
	}
}
