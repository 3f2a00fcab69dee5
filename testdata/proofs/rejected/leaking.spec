spec 1

invariant Any(v) := emp
invariant Class(v) := exists x. high(hidden |-> x) * (v == 1 ==> low(x))
predicate Memory := seen |-> _ * high(hidden |-> _) * table[0] |-> _ * table[1] |-> _

fn write_where_seen(secret) requires Memory
fn write_one_bit(secret) requires Memory
fn write_new_memory(secret)
fn hide_too_late(secret) requires Memory at entry { hide seen }
fn branch(secret) requires Memory
fn as_index(secret) requires Memory
fn as_divisor(secret) requires Memory
fn as_atomic(secret) requires U(flag, Any)
fn as_output(secret)
fn through_memory(secret) requires Memory
fn in_a_later_iteration(secret, n) requires Memory * low(n)
fn mislabel(secret) requires Memory * Rel(flag, Class)
