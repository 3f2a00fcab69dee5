spec 1

predicate Data(m: mutex*, class) := exists x. high(m->data |-> x) * (class == 1 ==> low(x))
invariant Q(m: mutex*, v) := v == 0 || (v == 1 || v == 2) * Data(m, v)
predicate Mutex(m: mutex*) := U(m->state, Q(m))

fn new_mutex()
  ensures Mutex(result)
  after call malloc { let m: mutex* = value; hide m->data }
  at return { make U(result->state, Q(result)) }

fn lock(m)
  requires Mutex(m)
  ensures low(result) * (result == 1 || result == 2) * Data(m, result)

fn unlock_low(m)
  requires Mutex(m) * Data(m, 1)

fn unlock_high(m)
  requires Mutex(m) * Data(m, 2)

// The attacker sees `*output`.
fn publish(m, output)
  requires Mutex(m) * *output |-> _
  ensures *output |-> _
