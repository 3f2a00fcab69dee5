//! What a thread holds at a point in a function, and how two paths' holdings combine. Where they
//! differ the worse is kept, but a read decides only what it decides on both.

use super::steps::{Access, CALLERS_READS, Held, Taken, Token};

/// The memory used longest ago is forgotten beyond this.
const MOST_HELD: usize = 24;

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// Sorted by read.
    pub tokens: Vec<(usize, Token)>,
    /// Indices of accesses, the latest last.
    pub held: Vec<(usize, Held)>,
    /// What the caller had used.
    pub callers: Held,
    /// That, and whatever the function has acquired since.
    pub unseen: Held,
    /// Whether a lock is held, if the function has taken or released one.
    pub locked: Option<bool>,
    /// The writes that nothing has released after, a bit for each modulo 64.
    pub last_words: u64,
}

fn join_tokens(a: Token, b: Token) -> Token {
    match (a.taken, b.taken) {
        (Taken::Excused, _) => b,
        (_, Taken::Excused) => a,
        // A path that reads again has its own reason for what follows.
        (Taken::Pending, Taken::Acquired) if b.overtaken && b.is_decided() => a,
        (Taken::Acquired, Taken::Pending) if a.overtaken && a.is_decided() => b,
        _ => Token {
            taken: a.taken.min(b.taken),
            decisions: a.decisions & b.decisions,
            guard: a.guard.filter(|_| a.guard == b.guard),
            overtaken: a.overtaken && b.overtaken,
            worked: a.worked || b.worked,
            held: a.held.min(b.held),
            awaited: a.awaited && b.awaited,
            awaited_alone: a.awaited_alone && b.awaited_alone,
            answered: a.answered || b.answered,
            sheltered: a.sheltered && b.sheltered,
        },
    }
}

impl State {
    pub fn entry() -> Self {
        Self {
            tokens: vec![(CALLERS_READS, Token::new(Taken::Pending))],
            held: Vec::new(),
            callers: Held::Owned,
            unseen: Held::Owned,
            locked: None,
            last_words: 0,
        }
    }

    pub fn token(&self, read: usize) -> Option<Token> {
        self.tokens.iter().find(|(known, _)| *known == read).map(|&(_, token)| token)
    }

    pub fn set_token(&mut self, read: usize, token: Token) {
        match self.tokens.binary_search_by_key(&read, |&(known, _)| known) {
            Ok(place) => self.tokens[place].1 = token,
            Err(place) => self.tokens.insert(place, (read, token)),
        }
    }

    pub fn hold(&mut self, index: usize, held: Held, accesses: &[&Access]) {
        let new = accesses[index];
        let is_replaced = |&(old, was): &(usize, Held)| {
            let old = accesses[old];
            old.address.path == new.address.path
                && old.size <= new.size
                && (old.usage <= new.usage || was > held)
        };
        self.held.retain(|entry| !is_replaced(entry));
        self.held.push((index, held));
        if self.held.len() > MOST_HELD {
            self.held.remove(0);
        }
    }

    pub fn give(&mut self, at_least: Held) {
        let (memory, taken) = (
            self.held.iter_mut().map(|(_, held)| held),
            self.tokens.iter_mut().map(|(_, token)| &mut token.held),
        );
        memory
            .chain(taken)
            .chain([&mut self.callers, &mut self.unseen])
            .for_each(|held| *held = at_least.max(*held));
    }

    pub fn take(&mut self, taken: Taken) {
        self.tokens
            .iter_mut()
            .filter(|(_, token)| token.taken == Taken::Pending)
            .for_each(|(_, token)| token.taken = taken);
    }

    pub fn join(&mut self, other: &Self) {
        for &(read, theirs) in &other.tokens {
            self.set_token(read, self.token(read).map_or(theirs, |mine| join_tokens(mine, theirs)));
        }
        for &(index, theirs) in &other.held {
            match self.held.iter().position(|&(known, _)| known == index) {
                Some(place) => self.held[place].1 = theirs.min(self.held[place].1),
                None if self.held.len() < MOST_HELD => self.held.push((index, theirs)),
                None => {}
            }
        }
        self.callers = self.callers.min(other.callers);
        self.unseen = self.unseen.min(other.unseen);
        self.locked = self.locked.max(other.locked);
        self.last_words |= other.last_words;
    }
}
