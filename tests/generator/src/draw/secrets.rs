//! Arithmetic on the global `key`, and the ways in which an attacker can come to see its results.

use fenceline_analysis::core::Mode::*;

use super::Generator;
use crate::ast::Operator::*;
use crate::ast::*;
use crate::routines::*;

const KEY: Place = Place::Global("key");
const A: Local = Local::Temporary(0);
const B: Local = Local::Temporary(1);

fn locked(inside: impl IntoIterator<Item = Statement>) -> Block {
    let held = Place::Global("held");
    let take = until(Eq.of(held.update(None, 1, Acq), 0), []);
    [take].into_iter().chain(inside).chain([held.store(0, Rel)]).collect()
}

impl Generator {
    fn arithmetic(&mut self, depth: usize) -> Expr {
        if depth == 0 {
            let leaves =
                [A.into(), A.into(), B.into(), B.into(), KEY.load(Na), KEY_BYTE.of([]), 3.into()];
            return self.pick(&leaves);
        }
        let (x, y) = (self.arithmetic(depth - 1), self.arithmetic(depth - 1));
        let mask = self.pick(&[1, 0xf0, 0xff00, 0x8000_0000, 0x7f]);
        match self.below(14) {
            0..3 => self.pick(&[Add, Sub, Mul, Xor, And, Or]).of(x, y),
            3..6 => self.pick(&[And, And, And, Or, Add, Mul]).of(x, mask),
            6 | 7 => self.pick(&[Shl, Shr]).of(x, self.pick(&[1, 8, 16, 31])),
            8 => self.pick(&[Eq, Lt]).of(x, y),
            9 => SELECT.of([Eq.of(x, mask), y, B.into()]),
            10 => self
                .pick(&[&ADD_OVERFLOWS, &SUB_OVERFLOWS, &MUL_OVERFLOWS, &SIGNED_LESS])
                .of([x, y]),
            11 => self.pick(&[&COUNT_ONES, &LEADING_ZEROS, &TRAILING_ZEROS, &SWAP_BYTES]).of([x]),
            12 => SIGNED_BYTE.of([x]),
            _ => self.pick(&[&WIDE_ADD, &WIDE_OR, &WIDE_MUL]).of([x, y]),
        }
    }

    pub(super) fn secret(&mut self) -> Block {
        self.secret = Some(0);
        if self.roles[self.me].temporaries == 0 {
            self.roles[self.me].temporaries = 2;
            self.add([B.set(5)]);
        }
        let depth = self.below(4);
        let (value, local) = (self.arithmetic(depth), self.pick(&[A, B]));
        let (mode, offset) = (self.pick(&[Rlx, Sc]), self.below(9) as u32);
        let (flag, shared) = (Place::Global("flag"), Place::Global("shared"));
        let thread = self.me as u32 + 1;
        let see = |value: Expr| SEE.of([thread.into(), value]);
        vec![match self.below(17) {
            0..4 => local.set(value),
            4 | 5 => Place::Argument(offset).store(value, Na),
            6 => local.set(Place::Argument(offset).load(Na)),
            7 => COPY.run([offset, self.below(9) as u32, 1 + self.below(7) as u32].map(Expr::from)),
            8 => {
                let old = self.temporary();
                return locked([old.set(shared.load(Na)), shared.store(value, Na), local.set(old)]);
            }
            9 => when(see(Ne.of(value, 0)), [local.set(1)]),
            10 => local.set(BYTE_AT.of([see(And.of(value, 7))])),
            11 => flag.store(see(value), mode),
            12 => when(see(flag.load(mode)), [local.set(KEY.load(Na))]),
            13 => return locked([Place::Global("shown").store(see(value), Na)]),
            14 => local.set(Div.of(local, see(Or.of(value, 1)))),
            15 => FILL.run([offset.into(), value, see(And.of(local, 3))]),
            _ => return self.tainting_wait(see),
        }]
    }

    /// A failed iteration moves the key's low bit, which for some keys changes only the taint.
    fn tainting_wait(&mut self, see: impl Fn(Expr) -> Expr) -> Block {
        let go = Place::Global("go");
        self.open_another_role_with(go.store(1, Rlx));
        let bit = And.of(KEY.load(Na), 1);
        let (keep, kept) =
            match self.pick(&[None, Some(Place::Argument(12)), Some(Place::ThreadLocal)]) {
                Some(place) => (place.store(bit, Na), place.load(Na)),
                None => (A.set(bit), A.into()),
            };
        vec![until(go.load(Rlx), [keep]), when(see(Ne.of(kept, 0)), [B.set(1)])]
    }
}
