spec 1

invariant Part(v) := v == 0 || data |->[0.3] 2
invariant Q(v) := Part(v) * Part(v)

fn writer(arg)
  requires Rel(ready, Q) * data |-> _
  ensures data |->[0.4] 2

fn reader(arg)
  requires Acq(ready, Part) * Init(ready)
  ensures data |->[0.3] 2

fn main()
  at entry { make Acq(ready, Q) }
