spec 1

invariant Q(v) := v == 0 || data |-> 1

fn producer(arg)
  requires Rel(ready, Q) * data |-> _

fn consumer(arg)
  requires Acq(ready, Q) * Init(ready)

fn main()
  at entry { make Acq(ready, Q) }
