spec 1

invariant Q(v) := v == 0 || data |-> 7

fn prepare() requires data |-> 7 ensures up(data |-> 7)
fn publish() requires Rel(x, Q) * up(data |-> 7)
fn wait_relaxed() requires Acq(x, Q) * Init(x) ensures down(data |-> 7)
fn finish() requires down(data |-> 7) ensures data |-> 7 * result == 7
fn hand_on() requires Acq(x, Q) * Init(x) * Rel(y, Q)
fn spin_then_acquire()
  requires Acq(x, Q) * Init(x)
  ensures result == 7
  at relaxed load x { take if false }

invariant Zero(v) := v == 0
fn copy_flag() requires U(x, Zero) * U(y, Zero)

monoid Once(n) := n == 0 || n == 1
invariant Passed(g, v) := v == 0 || Once[g](1)
fn load_then_store() for g
  requires Acq(x, Passed(g)) * Init(x) * Rel(y, Passed(g)) * Once[g](1)
  ensures result == 0

protocol Stages(s, v) :=
  if s == 0 then v == 0 else if s == 1 then v == 10 * data |-> 1 else s == 2 * v == 5 * other |-> 2
  order(s, t) := s <= t
fn write_in_stages()
  requires WP(x, Stages, 0) * data |-> _ * other |-> _
  ensures WP(x, Stages, 2)
  at store x { with s = if value == 10 then 1 else 2 }
fn read_second_stage()
  requires RP(x, Stages, 0) * Acq(x, Stages, for s. s == 2)
  ensures result == 2 * other |-> 2 * RP(x, Stages, 2)

protocol Rising(s, v) := v == s order(s, t) := s <= t bounded
fn take_two_tickets() requires RMWAcq(tickets, Rising) * RP(tickets, Rising, 0)

// `seen` is a lower bound of `now`, and only the location knows `now`.
monoid Bound(is_owner, now, max seen) := is_owner == 0 && now == 0 || is_owner == 1 && seen <= now
invariant Growing(g, v) := Bound[g](1, v, 0) bounded
fn take_and_remember() for g, n
  requires U(tickets, Growing(g)) * Bound[g](0, 0, n)
  ensures Bound[g](0, 0, n + 1)
  at rmw tickets { update Bound[g](1, value, 0) to Bound[g](1, value + 1, value + 1) }

fn sum_of_twos(n)
  requires 0 <= n && n < 1000000
  ensures result == mul(2, n)
  loop 1 invariant 0 <= i && i <= n && sum == mul(2, i)
fn depth(n) ensures result == n
fn wrap(n) ensures result == (n + 200) % 256
fn halve(n) requires n == -7 ensures result == -3
fn untag(word) ensures result == div(word, 4)

predicate Pair(p: pair*, tag, value) := p->tag |-> tag * p->value |-> value * p->flag |-> 0 * Block(p)
fn new_pair() ensures Pair(result, 0, 0)
fn copy_pair(to, from) for tag, value
  requires Pair(from, tag, value) * exists a, b. Pair(to, a, b)
  ensures Pair(from, tag, value) * Pair(to, tag, value)
fn free_pair(p) requires p != 0 ==> Uninit(*p) * Block(p)
fn initialise_late(p)
  requires Uninit(p->flag)
  ensures Acq(p->flag, Q) * Init(p->flag)
  at entry { make Acq(p->flag, Q) }

fn signal_done(flag: atomic_int*) for t
  requires until(t, Rel(*flag, Q)) * Token[1/2](t) * data |-> _
  ensures Token[1/2](t) * result == flag
fn main()
  before call pthread_create { new t: Token(t); make until(t, Acq(done, Q)) }
