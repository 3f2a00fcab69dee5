spec 1

invariant Q(v) := v == 0 || data |-> _
invariant Bit(v) := v == 0 || v == 1
invariant Zero(v) := v == 0
invariant Natural(v) := v >= 0
invariant Any(v) := emp
invariant Half(t, v) := v == 0 || Token[1/2](t)
invariant Lockable(v) := emp locked at 1
protocol Rising(s, v) := v == s order(s, t) := s <= t
monoid Count(is_total, n, q: frac) :=
  (n == 0 ==> q == 0) && (is_total == 0 && n >= 0 && q >= 0 || is_total == 1 && n <= 0 && q <= 0)
invariant Counted(t, g, c) := exists f: frac. data |->[f] _ * Token[f](t) * Count[g](1, -c, f - 1)

fn store_buffering() requires WP(x, Rising, 0) * RP(y, Rising, 0) ensures result == 1
fn load_buffering() requires U(x, Bit) * U(y, Bit) ensures result == 0

fn acquire_twice() requires Acq(x, Q) * Init(x) ensures false
fn duplicate_acquire() requires Acq(x, Q) ensures Acq(x, Q) * Acq(x, Q)
fn load_for_update() requires U(x, Q)
fn read_uninitialised() requires Acq(x, Q)

fn write_after_fence() requires Rel(x, Q) * data |-> _
fn read_after_fence() requires Rel(x, Q) * data |-> _
fn fence_before_load() requires Acq(x, Q) * Init(x)
fn hand_on_unacquired() requires Acq(x, Q) * Init(x) * Rel(y, Q)

fn take_by_release() requires U(x, Q)
fn give_by_acquire() requires U(x, Q) * data |-> _
fn take_by_failure() requires U(x, Q)
fn weak_never_fails() requires x |-> 0 ensures result == 1

fn send_token_relaxed() for t requires until(t, U(x, Any)) * Token[1/2](t) * Rel(y, Half(t))
fn receive_token_relaxed() for t requires until(t, U(x, Any)) * Token[1/2](t) * Acq(y, Half(t)) * Init(y)
fn use_token_after_fence() for t requires until(t, U(x, Any)) * Token[1/2](t) * Rel(y, Half(t))

fn unique_by_plain_ghost() for t, g, q: frac
  requires until(t, U(x, Counted(t, g))) * q > 0 * data |->[q] _ * Token[q](t) * Count[g](0, 1, q)
  at load x { cancel if value == 1 }
fn two_locations() requires RP(x, Rising, 0) * RP(y, Rising, 0) ensures result == 1

fn go_back() requires WP(x, Rising, 1)
fn reader_writes() requires RP(x, Rising, 1)
fn duplicate_writer() requires WP(x, Rising, 1) ensures WP(x, Rising, 1) * WP(x, Rising, 1)

fn unlock_unlocked() requires U(x, Lockable)
fn update_locked() requires U(x, Lockable)

monoid Once(n) := n == 0 || n == 1
invariant Guarded(g, v) := v == 1 ==> Once[g](1) * data |-> _ locked at 1
fn update_with_ghost() for g requires U(x, Guarded(g)) * Once[g](1)
fn update_with_unacquired() for g requires U(x, Guarded(g)) * down(data |-> _)

fn forge_ghost() for g requires Count[g](0, 1, 1/2) at entry { update Count[g](0, 1, 1/2) to Count[g](0, 2, 1) }

fn count_for_ever() requires U(x, Natural)
fn increment(n) ensures result > n
fn divide(n)

fn write_fraction() requires data |->[0.99] _
fn free_twice(p) requires p != 0 * *p |-> _ * Block(p)
fn free_shared(p) requires *p |->[1/2] _ * Block(p)
fn branch_on_uninitialised(p) requires Uninit(*p)
fn escape() ensures *result |-> 0

fn late_iteration(n)
fn give_in_each_iteration(n) requires Rel(x, Q) * data |-> _
fn invariant_not_kept(n) requires n > 0 loop 1 invariant i <= n

fn contradictory() requires data |-> 1 * data |->[1/2] 1 ensures false
fn never_returns() requires U(x, Zero) ensures data |-> 1
