//! Abstract addresses: a root, the pointers followed from it, and an offset.

use smallvec::SmallVec;

use crate::core::{GlobalId, Var};

/// Pointers further from a root than this are not told apart.
const DEEPEST: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    Global(GlobalId),
    Parameter(u32),
    /// Allocated by this function, and so taken to be its own.
    Heap(Var),
    Stack(Var),
    /// A pointer of which nothing more is known, such as the result of an atomic read.
    Value(Var),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    pub root: Root,
    /// The offset of each pointer that is loaded on the way.
    pub through: SmallVec<[i32; DEEPEST]>,
    pub offset: i32,
    /// Whether an unknown index is added.
    pub indexed: bool,
}

impl Path {
    pub fn at(root: Root) -> Self {
        Self { root, through: SmallVec::new(), offset: 0, indexed: false }
    }

    pub fn moved(&self, by: i64, indexed: bool) -> Self {
        Self {
            offset: self.offset.wrapping_add(by as i32),
            indexed: self.indexed || indexed,
            ..self.clone()
        }
    }

    /// What the pointer stored here points to.
    pub fn followed(&self) -> Self {
        let mut through = self.through.clone();
        through.extend((through.len() < DEEPEST).then_some(self.offset));
        Self { root: self.root, through, offset: 0, indexed: false }
    }

    pub fn is_same_object(&self, other: &Self) -> bool {
        self.root == other.root && self.through == other.through
    }

    /// Whether it lies in, or hangs from, the object that `other` is in.
    pub fn is_below(&self, other: &Self) -> bool {
        self.root == other.root && self.through.starts_with(&other.through)
    }

    pub fn is_private(&self) -> bool {
        matches!(self.root, Root::Heap(_) | Root::Stack(_)) && self.through.is_empty()
    }
}

/// Some memory, named so that two functions which use one atomic location agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Resource {
    /// In the location's own object, this far from it.
    Beside(Span),
    /// Behind the pointer that is this far from the location.
    Behind(i32, Span),
    Global(GlobalId, Span),
    BehindGlobal(GlobalId, i32),
    /// What the location's value points to.
    Pointee,
    /// Whatever the caller does before the write or after the read, as with a lock.
    Callers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub offset: i32,
    pub size: u32,
    pub indexed: bool,
}

impl Span {
    /// How far apart the constant parts of two subscripts of one array are taken to be.
    const ELEMENT: u32 = 64;

    fn overlaps(self, other: Self) -> bool {
        let reach = |span: Self| {
            if self.indexed && other.indexed {
                span.size.max(Self::ELEMENT)
            } else {
                span.size.max(1)
            }
        };
        let ends_after =
            |a: Self, b: Self| i64::from(a.offset) + i64::from(reach(a)) > b.offset.into();
        ends_after(self, other) && ends_after(other, self)
    }
}

impl Resource {
    /// `None` for memory that has no name that another function would share.
    pub fn of(memory: &Path, size: u32, location: &Path) -> Option<Self> {
        let span = |from: i32| Span {
            offset: memory.offset.wrapping_sub(from),
            size,
            indexed: memory.indexed,
        };
        match (memory.root, memory.through.get(location.through.len())) {
            (_, None) if memory.is_same_object(location) && memory.through.len() < DEEPEST => {
                Some(Self::Beside(span(location.offset)))
            }
            (_, Some(pointer)) if memory.is_below(location) => {
                let is_next = memory.through.len() == location.through.len() + 1
                    && memory.through.len() < DEEPEST;
                is_next.then(|| Self::Behind(pointer.wrapping_sub(location.offset), span(0)))
            }
            (Root::Global(global), _) => Some(match memory.through.first() {
                None => Self::Global(global, span(0)),
                Some(&pointer) => Self::BehindGlobal(global, pointer),
            }),
            _ => None,
        }
    }

    pub fn overlaps(self, other: Self) -> bool {
        match (self, other) {
            (Self::Beside(a), Self::Beside(b)) => a.overlaps(b),
            (Self::Global(g, a), Self::Global(h, b)) => g == h && a.overlaps(b),
            (Self::Behind(p, a), Self::Behind(q, b)) => p == q && a.overlaps(b),
            _ => self == other,
        }
    }
}
