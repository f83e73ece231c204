package formula

import "github.com/pilotdb/pilotdb/internal/sqltree"

// outcomes is what a condition can be, in SQL's three-valued logic.
type outcomes struct{ yes, no, null bool }

func outcomesOf(r Result) outcomes {
	return outcomes{r.Null != Null && r.Bounds.High > 0, r.Null != Null && r.Bounds.Low <= 0, r.Null != NotNull}
}

func (o outcomes) not() outcomes { return outcomes{o.no, o.yes, o.null} }

func (o outcomes) and(p outcomes) outcomes {
	return outcomes{o.yes && p.yes, o.no || p.no, o.null && (p.yes || p.null) || p.null && o.yes}
}

func (o outcomes) result(flaw Flaw) Result {
	r := Result{Flaw: flaw}
	switch {
	case o.null && !o.yes && !o.no:
		r.Null = Null
	case o.null:
		r.Null = MaybeNull
	}
	if o.yes {
		r.Value, r.Bounds.High = 1, 1
		if !o.no {
			r.Bounds.Low = 1
		}
	}
	return r
}

func (e *Evaluator) condition(n *Node) Result {
	args, flaw := make([]Result, len(n.Args)), Sound
	for i, arg := range n.Args {
		args[i] = e.Result(arg)
		flaw = max(flaw, args[i].Flaw)
	}
	var o outcomes
	switch n.Op {
	case sqltree.And:
		o.yes = true
		for _, arg := range args {
			o = o.and(outcomesOf(arg))
		}
	case sqltree.Or:
		o.no = true
		for _, arg := range args {
			o = o.not().and(outcomesOf(arg).not()).not()
		}
	case sqltree.Not:
		o = outcomesOf(args[0]).not()
	case sqltree.IsNull:
		o = outcomes{yes: args[0].Null != NotNull, no: args[0].Null != Null}
	case sqltree.IsNotNull:
		o = outcomes{no: args[0].Null != NotNull, yes: args[0].Null != Null}
	case sqltree.Between:
		o = compare(sqltree.GreaterEqual, args[0], args[1]).and(compare(sqltree.LessEqual, args[0], args[2]))
	default:
		o = compare(n.Op, args[0], args[1])
	}
	return o.result(flaw)
}

func compare(op sqltree.Op, a, b Result) outcomes {
	null := max(a.Null, b.Null)
	if null == Null {
		return outcomes{null: true}
	}
	less, greater := a.Bounds.Low < b.Bounds.High, a.Bounds.High > b.Bounds.Low
	equal := a.Bounds.Low <= b.Bounds.High && a.Bounds.High >= b.Bounds.Low
	var o outcomes
	switch op {
	case sqltree.Equal, sqltree.NotEqual:
		o = outcomes{yes: equal, no: less || greater}
	case sqltree.Less, sqltree.GreaterEqual:
		o = outcomes{yes: less, no: equal || greater}
	default:
		o = outcomes{yes: greater, no: equal || less}
	}
	if op == sqltree.NotEqual || op == sqltree.GreaterEqual || op == sqltree.LessEqual {
		o = o.not()
	}
	o.null = null == MaybeNull
	return o
}

// choice evaluates COALESCE, NULLIF and CASE. If the bounds allow more than one operand to be
// picked, the result is unbounded.
func (e *Evaluator) choice(n *Node) form {
	picked, flaw, sure := form{null: Null}, Sound, true
	switch n.Op {
	case sqltree.Coalesce:
		for _, arg := range n.Args {
			picked = e.form(arg)
			if picked.null != Null {
				break
			}
			flaw = max(flaw, picked.flaw)
		}
		sure = picked.null != MaybeNull
		if last := e.form(n.Args[len(n.Args)-1]); len(n.Args) == 2 && n.Args[0].Op == sqltree.Call && last.isConstant() && last.null == NotNull && last.value == 0 {
			picked.null, sure = NotNull, true // a total that may be NULL has bounds around zero
		}
	case sqltree.NullIf:
		a, b := e.Result(n.Args[0]), e.Result(n.Args[1])
		o := compare(sqltree.Equal, a, b)
		picked, flaw = e.form(n.Args[0]), max(a.Flaw, b.Flaw)
		if o.yes {
			picked.null = max(picked.null, MaybeNull)
		}
		if o == (outcomes{yes: true}) {
			picked.null = Null
		}
	default:
		picked, flaw, sure = e.branch(n.Args)
	}
	if !sure {
		picked.slack, picked.null = unknown(flaw).slack, MaybeNull
	}
	picked.flaw = max(picked.flaw, flaw)
	return picked
}

func (e *Evaluator) branch(args []*Node) (picked form, flaw Flaw, sure bool) {
	for ; len(args) > 1; args = args[2:] {
		condition := e.Result(args[0])
		flaw = max(flaw, condition.Flaw)
		if !condition.False() {
			return e.form(args[1]), flaw, condition.True()
		}
	}
	if len(args) == 0 {
		return form{null: Null}, flaw, true
	}
	return e.form(args[0]), flaw, true
}
