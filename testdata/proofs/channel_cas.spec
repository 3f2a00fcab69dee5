spec 1

invariant Q(c: channel*, v) := v == 0 || exists x. high(c->buffer |-> x) * (v == 1 ==> low(x))
predicate Receiver(c: channel*) := U(c->state, Q(c))
predicate Sender(c: channel*) := U(c->state, Q(c)) * high(c->buffer |-> _)

fn new_channel()
  ensures Sender(result) * Receiver(result)
  after call malloc { let c: channel* = value; hide c->buffer }
  at return { make U(result->state, Q(result)) }

fn send(c, v, is_high)
  requires Sender(c) * low(is_high) * (is_high || low(v))
  ensures Sender(c)

fn receive(c, into)
  requires Receiver(c) * high(*into |-> _)
  ensures Receiver(c) * low(result) * (result == 1 || result == 2)
  ensures exists x. high(*into |-> x) * (result == 1 ==> low(x))
