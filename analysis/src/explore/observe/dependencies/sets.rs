//! Sets of one thread's events, by their numbers. Each set is stored once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Set(u32);

impl Set {
    pub const EMPTY: Self = Self(0);
}

#[derive(Default)]
pub struct Sets {
    /// All but the empty one, each sorted.
    members: Vec<Arc<[u32]>>,
    known: FxHashMap<Arc<[u32]>, Set>,
    unions: FxHashMap<(Set, Set), Set>,
}

impl Sets {
    pub fn members(&self, set: Set) -> &[u32] {
        set.0.checked_sub(1).map_or(&[], |index| &self.members[index as usize])
    }

    pub fn single(&mut self, number: u32) -> Set {
        self.intern(&[number])
    }

    pub fn union(&mut self, a: Set, b: Set) -> Set {
        if a == b || b == Set::EMPTY {
            return a;
        } else if a == Set::EMPTY {
            return b;
        } else if let Some(&known) = self.unions.get(&(a, b)) {
            return known;
        }
        let mut members = [self.members(a), self.members(b)].concat();
        members.sort();
        members.dedup();
        let union = self.intern(&members);
        self.unions.insert((a, b), union);
        union
    }

    fn intern(&mut self, members: &[u32]) -> Set {
        self.known.get(members).copied().unwrap_or_else(|| {
            let (members, set) = (Arc::from(members), Set(self.members.len() as u32 + 1));
            self.members.push(Arc::clone(&members));
            self.known.insert(members, set);
            set
        })
    }
}
