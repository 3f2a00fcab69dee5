//! Assertions, with every predicate unfolded.

use super::resource::{Chunk, Level, Resource};
use super::spec::Span;
use super::term::{Substitution, Term};

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Pure(Term, Span),
    Own(Box<Chunk>, Span),
    /// The separating conjunction.
    All(Vec<Formula>),
    If(Term, Box<[Formula; 2]>, Span),
    Exists(Term, Box<Formula>),
}

impl Formula {
    pub const EMP: Self = Self::All(Vec::new());

    pub fn own(resource: Resource, span: Span) -> Self {
        Self::Own(Box::new(Chunk { resource, level: Level::Now }), span)
    }

    pub fn substitute(&self, values: &Substitution) -> Self {
        match self {
            Self::Pure(term, span) => Self::Pure(term.substitute(values), *span),
            Self::Own(chunk, span) => {
                let resource = chunk.resource.substitute(values);
                Self::Own(Box::new(Chunk { resource, level: chunk.level }), *span)
            }
            Self::All(parts) => Self::All(parts.iter().map(|it| it.substitute(values)).collect()),
            Self::If(condition, arms, span) => {
                let arms = arms.each_ref().map(|arm| arm.substitute(values));
                Self::If(condition.substitute(values), Box::new(arms), *span)
            }
            Self::Exists(name, body) => {
                Self::Exists(name.clone(), Box::new(body.substitute(values)))
            }
        }
    }

    pub fn replace(&self, name: &Term, value: &Term) -> Self {
        self.substitute(&Substitution::from_iter([(name.clone(), value.clone())]))
    }

    /// Itself and every formula in it.
    pub fn parts(&self) -> Vec<&Self> {
        let inner: &[Self] = match self {
            Self::Pure(..) | Self::Own(..) => &[],
            Self::All(parts) => parts,
            Self::If(_, arms, _) => &arms[..],
            Self::Exists(_, body) => std::slice::from_ref(body),
        };
        [self].into_iter().chain(inner.iter().flat_map(Self::parts)).collect()
    }

    pub fn terms(&self) -> Vec<(Term, Span)> {
        let own = |part: &Self| match part {
            Self::Pure(term, span) | Self::If(term, _, span) => vec![(term.clone(), *span)],
            Self::Own(chunk, span) => {
                let mut resource = chunk.resource.clone();
                resource.terms_mut().into_iter().map(|term| (term.clone(), *span)).collect()
            }
            _ => Vec::new(),
        };
        self.parts().into_iter().flat_map(own).collect()
    }

    pub fn change_chunks(&mut self, change: &mut impl FnMut(&mut Chunk)) {
        match self {
            Self::Pure(..) => {}
            Self::Own(chunk, _) => change(chunk),
            Self::All(parts) => parts.iter_mut().for_each(|part| part.change_chunks(change)),
            Self::If(_, arms, _) => arms.iter_mut().for_each(|arm| arm.change_chunks(change)),
            Self::Exists(_, body) => body.change_chunks(change),
        }
    }

    /// The same as a term, if it owns nothing and has no quantifier.
    pub fn as_term(&self) -> Option<Term> {
        match self {
            Self::Pure(term, _) => Some(term.clone()),
            Self::All(parts) => {
                parts.iter().map(Self::as_term).collect::<Option<Vec<_>>>().map(Term::all)
            }
            Self::If(condition, arms, _) => {
                Some(condition.choose(&arms[0].as_term()?, &arms[1].as_term()?))
            }
            Self::Own(..) | Self::Exists(..) => None,
        }
    }
}
