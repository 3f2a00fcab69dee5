spec 1

invariant Q(v) := v == 0 || data |-> 7

fn producer(arg)
  requires Rel(ready, Q) * data |-> _

fn consumer(arg)
  requires Acq(ready, Q) * Init(ready)
  ensures data |-> 8

fn main()
  at entry { make Acq(ready, Q) }
