//! What a thread can own.

use std::rc::Rc;

use super::formula::Formula;
use super::term::{Fit, Substitution, Term};

/// FSL's modalities, strongest first. Each may stand for any after it: a thread's release view is
/// within its current view, and that within its acquire view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// △: untouched since a release fence.
    Up,
    Now,
    /// ∇: usable after an acquire fence.
    Down,
    /// In the message that a read-modify-write is replacing. It may go into the new one whatever
    /// the ordering, since the release sequence goes on.
    Transit,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Chunk {
    pub resource: Resource,
    pub level: Level,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Resource {
    Cell(Cell),
    /// The right to free a heap block.
    Block {
        address: Term,
        size: u64,
        share: Term,
    },
    /// iRC11's `[τ]q`, the right to access the locations that last until `name` is cancelled.
    Token {
        name: Term,
        share: Term,
    },
    Ghost(Ghost),
    /// A predicate with no definition.
    Abstract {
        name: Rc<str>,
        arguments: Vec<Term>,
    },
    Atomic(Place, Right),
    /// The right to join a thread, which gives this result and postcondition.
    Thread {
        id: Term,
        result: Option<(Term, Fit)>,
        ensures: Rc<Formula>,
    },
}

/// `address |->[share] content`
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub address: Term,
    pub size: u64,
    pub share: Term,
    /// Absent if it may be uninitialised.
    pub content: Option<Term>,
    /// How the spec reads the content.
    pub is_signed: bool,
    pub class: Class,
    pub label: Option<Rc<str>>,
}

/// Whether SecRSL's attacker sees a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Seen,
    /// Just allocated, so that it can still be declared high.
    New,
    High,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ghost {
    pub monoid: Rc<Monoid>,
    pub name: Term,
    /// The location whose writes a synchronised ghost has observed.
    pub home: Option<Term>,
    pub element: Vec<Term>,
}

/// Tuples that are composed component by component. A composition is defined if it is valid.
#[derive(Debug, PartialEq)]
pub struct Monoid {
    pub name: Rc<str>,
    /// Each with whether it is composed by `max` rather than `+`.
    pub components: Vec<(Term, bool)>,
    pub validity: Term,
    pub is_synchronised: bool,
}

/// An atomic location.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub address: Term,
    pub fit: Fit,
    /// The token that every access needs, if the location can become plain again.
    pub token: Option<Term>,
    pub label: Rc<str>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Right {
    Init,
    Rel(Applied),
    RmwAcq(Applied),
    /// Gives Q(v) for the values, or states, of which `unread` holds. It speaks of `index()`.
    Acq {
        invariant: Applied,
        unread: Term,
    },
    /// RP: this state has been observed.
    Read(Applied, Term),
    /// WP: this is the last state, and nobody else writes.
    Write(Applied, Term),
    /// The last write has locked the location, and has left these resources there.
    Unlock(Vec<Resource>),
}

/// RSL's Q, or a protocol.
#[derive(Debug, PartialEq)]
pub struct Invariant {
    pub name: Rc<str>,
    pub parameters: Vec<Term>,
    pub value: Term,
    pub body: Formula,
    /// The invariants whose separating conjunction this is, if it is one.
    pub parts: Vec<Applied>,
    pub protocol: Option<Protocol>,
    pub is_bounded: bool,
    pub locked_at: Option<Term>,
}

#[derive(Debug, PartialEq)]
pub struct Protocol {
    pub state: Term,
    /// Two names, and when the second may follow the first.
    pub order: ([Term; 2], Term),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Applied {
    pub definition: Rc<Invariant>,
    pub arguments: Vec<Term>,
}

/// The variable that `Right::Acq` binds. No fact ever speaks of it.
pub fn index() -> Term {
    use super::term::{Kind, Sort};
    thread_local!(static INDEX: Term = Term::fresh("v", Sort::Int, Kind::Public));
    INDEX.with(Term::clone)
}

impl Cell {
    pub fn whole(address: Term, size: u64, content: Option<Term>, class: Class) -> Self {
        Self { address, size, share: Term::int(1), content, is_signed: false, class, label: None }
    }

    pub fn fit(&self) -> Fit {
        Fit::of_bytes(self.size, self.is_signed)
    }
}

impl Place {
    pub fn size(&self) -> u64 {
        (self.fit.width / 8).into()
    }

    pub fn cell(&self, content: Option<Term>) -> Cell {
        let cell = Cell::whole(self.address.clone(), self.size(), content, Class::Seen);
        Cell { is_signed: self.fit.is_signed, label: Some(self.label.clone()), ..cell }
    }

    pub fn with(&self, right: Right) -> Resource {
        Resource::Atomic(self.clone(), right)
    }
}

impl Applied {
    pub fn bindings(&self) -> Substitution {
        self.definition.parameters.iter().cloned().zip(self.arguments.iter().cloned()).collect()
    }

    pub fn is_protocol(&self) -> bool {
        self.definition.protocol.is_some()
    }

    /// Q(value), or a protocol's Q(state, value).
    pub fn at(&self, state: &Term, value: &Term) -> Formula {
        let mut bindings = self.bindings();
        bindings.insert(self.definition.value.clone(), value.clone());
        bindings
            .extend(self.definition.protocol.iter().map(|it| (it.state.clone(), state.clone())));
        self.definition.body.substitute(&bindings)
    }

    pub fn locked_at(&self) -> Option<Term> {
        Some(self.definition.locked_at.as_ref()?.substitute(&self.bindings()))
    }

    /// `from ⊑ to`
    pub fn may_follow(&self, from: &Term, to: &Term) -> Term {
        let Some(Protocol { order: (names, order), .. }) = &self.definition.protocol else {
            return Term::truth(true);
        };
        let mut bindings = self.bindings();
        bindings.extend(names.iter().cloned().zip([from.clone(), to.clone()]));
        order.substitute(&bindings)
    }
}

impl Right {
    pub fn invariant(&self) -> Option<&Applied> {
        match self {
            Self::Init | Self::Unlock(_) => None,
            Self::Rel(invariant)
            | Self::RmwAcq(invariant)
            | Self::Acq { invariant, .. }
            | Self::Read(invariant, _)
            | Self::Write(invariant, _) => Some(invariant),
        }
    }

    /// The protocol's state, for RP and WP.
    pub fn state(&self) -> Option<&Term> {
        match self {
            Self::Read(_, state) | Self::Write(_, state) => Some(state),
            _ => None,
        }
    }
}

impl Resource {
    pub fn share(&self) -> Option<&Term> {
        match self {
            Self::Cell(Cell { share, .. })
            | Self::Block { share, .. }
            | Self::Token { share, .. } => Some(share),
            _ => None,
        }
    }

    pub fn set_share(&mut self, to: Term) {
        if let Self::Cell(Cell { share, .. })
        | Self::Block { share, .. }
        | Self::Token { share, .. } = self
        {
            *share = to;
        }
    }

    /// The address or the name by which it is looked for.
    pub fn key(&self) -> Option<&Term> {
        match self {
            Self::Cell(Cell { address, .. })
            | Self::Block { address, .. }
            | Self::Atomic(Place { address, .. }, _) => Some(address),
            Self::Token { name, .. } | Self::Ghost(Ghost { name, .. }) => Some(name),
            Self::Thread { id, .. } => Some(id),
            Self::Abstract { .. } => None,
        }
    }

    /// What says which resource this is, and how much of it. SecRSL has these equal in both runs.
    pub fn footprint(&self) -> Vec<&Term> {
        let mut terms: Vec<_> = self.key().into_iter().chain(self.share()).collect();
        match self {
            Self::Ghost(ghost) => terms.extend(ghost.home.iter().chain(&ghost.element)),
            Self::Atomic(place, right) => terms.extend(place.token.iter().chain(right.state())),
            _ => {}
        }
        terms
    }

    /// Of a resource that a spec can state.
    pub fn terms_mut(&mut self) -> Vec<&mut Term> {
        match self {
            Self::Cell(Cell { address, share, content, .. }) => {
                [address, share].into_iter().chain(content).collect()
            }
            Self::Block { address: key, share, .. } | Self::Token { name: key, share } => {
                vec![key, share]
            }
            Self::Ghost(Ghost { name, home, element, .. }) => {
                [name].into_iter().chain(home).chain(element).collect()
            }
            Self::Abstract { arguments, .. } => arguments.iter_mut().collect(),
            Self::Thread { id, .. } => vec![id],
            Self::Atomic(Place { address, token, .. }, right) => {
                let own: Vec<_> = match right {
                    Right::Init | Right::Unlock(_) => Vec::new(),
                    Right::Rel(it) | Right::RmwAcq(it) => it.arguments.iter_mut().collect(),
                    Right::Acq { invariant: it, unread: last }
                    | Right::Read(it, last)
                    | Right::Write(it, last) => it.arguments.iter_mut().chain([last]).collect(),
                };
                [address].into_iter().chain(token).chain(own).collect()
            }
        }
    }

    pub fn substitute(&self, values: &Substitution) -> Self {
        let mut resource = self.clone();
        resource.terms_mut().into_iter().for_each(|term| *term = term.substitute(values));
        resource
    }
}
