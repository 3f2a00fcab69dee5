spec 1

invariant Q(c: Counter*, v) := v == 0 && c->count |-> _ || v == 1

fn Counter::make()
  ensures U(result->taken, Q(result))
  at return { make U(result->taken, Q(result)) }

fn shared::Counter::reset(this)
  requires U(this->taken, Q(this))
