spec 1

protocol Rising(s, v) := v == s * s <= 2
  order(s, t) := s <= t

fn writer(arg)
  requires WP(x, Rising, 0)
  ensures WP(x, Rising, 2)

fn reader(arg)
  requires RP(x, Rising, 0)

fn main()
  at entry { make WP(x, Rising, 0) }
