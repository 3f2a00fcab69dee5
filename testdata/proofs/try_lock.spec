spec 1

predicate Data := exists x. data |-> x * (x == 2 || x == 3)
invariant Q(v) := v == 0 ==> Data

fn try_lock()
  requires U(taken, Q)
  ensures result ==> Data

fn unlock()
  requires Rel(taken, Q) * Data

fn visitor(arg)
  requires U(taken, Q)

fn main()
  at entry { make U(taken, Q) }
