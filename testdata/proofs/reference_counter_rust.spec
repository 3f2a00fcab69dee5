spec 1

// Counting permissions: n references that hold q between them. The total has both negated.
monoid Count(is_total, n, q: frac) :=
  (n == 0 ==> q == 0) && (is_total == 0 && n >= 0 && q >= 0 || is_total == 1 && n <= 0 && q <= 0)
predicate Total(g, n, q: frac) := Count[g](1, -n, -q)

predicate Share(a: Inner*, t, v, q: frac) := a->data |->[q] v * Token[q](t) * Block[q](a)

// The counter collects the shares of the references that have been dropped.
invariant Q(a: Inner*, t, g, v, c) :=
  if c == 0 then Total(g, 0, 0) else exists f: frac. Share(a, t, v, f) * Total(g, c, 1 - f)
  bounded

predicate Arc(a: Inner*, v) := exists t, g, q: frac.
  until(t, U(a->count, Q(a, t, g, v))) * q > 0 * Share(a, t, v, q) * Count[g](0, 1, q)

fn Arc::new(v)
  ensures Arc(result, v)
  at return {
    new t: Token(t); new g: Total(g, 0, 0); with f = 0
    make until(t, U(result->count, Q(result, t, g, v)))
  }

fn Arc::read(self) for a: Inner*, v, p: frac
  requires p > 0 * self->inner |->[p] a * Arc(a, v)
  ensures self->inner |->[p] a * Arc(a, v) * result == v

fn Arc::clone(self) for a: Inner*, v, p: frac
  requires p > 0 * self->inner |->[p] a * Arc(a, v)
  ensures self->inner |->[p] a * Arc(a, v) * Arc(result, v)
  at return { with q = old(q) / 2 }

fn Arc::drop(self) for a: Inner*, v
  requires self->inner |-> a * Arc(a, v)
  ensures self->inner |-> a
