//! Resources in the spec's notation.

use super::resource::{Applied, Cell, Chunk, Class, Ghost, Level, Place, Resource, Right};
use super::state::State;
use super::term::{Kind, Term};
use crate::core::Memory;

/// How many resources a failure lists.
const MOST_SHOWN: usize = 24;

/// All but the function's own local variables. The three parts of a `U` are shown as one.
pub fn held(state: &State) -> Vec<String> {
    let is_local =
        |it: &Resource| matches!(it, Resource::Cell(it) if it.address.has_kind(Kind::Stack));
    let has = |place: &Place, right: Right, level| {
        state.heap.contains(&Chunk { resource: place.with(right), level })
    };
    let is_update = |place: &Place, invariant: &Applied, level| {
        [Right::RmwAcq(invariant.clone()), Right::Rel(invariant.clone()), Right::Init]
            .into_iter()
            .all(|it| has(place, it, level))
    };
    let is_in_update = |place: &Place, level| {
        state.heap.iter().any(|chunk| matches!(&chunk.resource, Resource::Atomic(own, Right::Rel(it)) if own == place && is_update(place, it, level)))
    };
    let texts = state.heap.iter().filter_map(|Chunk { resource: held, level }| match held {
        _ if is_local(held) => None,
        Resource::Atomic(place, Right::RmwAcq(it)) if is_update(place, it, *level) => {
            Some(resource(state, held, *level).replacen("RMWAcq(", "U(", 1))
        }
        Resource::Atomic(place, Right::Rel(_) | Right::Init) if is_in_update(place, *level) => None,
        _ => Some(resource(state, held, *level)),
    });
    let mut texts: Vec<_> = texts.take(MOST_SHOWN + 1).collect();
    if let Some(excess) = texts.get_mut(MOST_SHOWN) {
        *excess = "...".into();
    }
    texts
}

pub fn resource(state: &State, resource: &Resource, level: Level) -> String {
    let text = match resource {
        Resource::Cell(cell) => points_to(state, cell),
        Resource::Block { address, share, .. } => format!("Block{}({address})", fraction(share)),
        Resource::Token { name, share } => format!("Token{}({name})", fraction(share)),
        Resource::Ghost(Ghost { monoid, name, element, .. }) => {
            let text = format!("{}[{name}]({})", monoid.name, list(element));
            if !monoid.is_synchronised {
                return text;
            }
            text
        }
        Resource::Abstract { name, arguments } => call(name, arguments),
        Resource::Atomic(place, right) => permission(place, right),
        Resource::Thread { id, .. } => format!("Thread({id})"),
    };
    match level {
        Level::Up => format!("up({text})"),
        Level::Now | Level::Transit => text,
        Level::Down => format!("down({text})"),
    }
}

pub fn location(state: &State, address: &Term, size: u64, label: Option<&str>) -> String {
    let program = &state.world.program;
    let named = state.world.objects.global_at(address).and_then(|(global, offset)| {
        let is_whole = offset == 0 && size == program.global(global).size;
        let in_source = |frontend: &dyn crate::core::Frontend| {
            frontend.name_of(Memory::Global { global, offset, size })
        };
        let symbol = || is_whole.then(|| program.global(global).name.clone());
        program.frontend.as_deref().and_then(in_source).or_else(symbol)
    });
    named.or(label.map(str::to_owned)).unwrap_or_else(|| format!("[{address}]"))
}

fn points_to(state: &State, cell: &Cell) -> String {
    let name = location(state, &cell.address, cell.size, cell.label.as_deref());
    let share = fraction(&cell.share);
    let text = match &cell.content {
        None => format!("Uninit{share}({name})"),
        Some(_) if cell.size > 16 => format!("{name} |->{share} _"),
        Some(content) => format!("{name} |->{share} {content}"),
    };
    if cell.class == Class::High && state.world.has_secrets {
        format!("high({text})")
    } else {
        text
    }
}

fn permission(place: &Place, right: &Right) -> String {
    let name = &place.label;
    let applied = |it: &Applied| call(&it.definition.name, &it.arguments);
    let text = match right {
        Right::Init => format!("Init({name})"),
        Right::Rel(it) => format!("Rel({name}, {})", applied(it)),
        Right::RmwAcq(it) => format!("RMWAcq({name}, {})", applied(it)),
        Right::Acq { invariant, unread } if unread.as_truth() == Some(true) => {
            format!("Acq({name}, {})", applied(invariant))
        }
        Right::Acq { invariant, unread } => {
            format!("Acq({name}, {}, for v. {unread})", applied(invariant))
        }
        Right::Read(it, state) => format!("RP({name}, {}, {state})", applied(it)),
        Right::Write(it, state) => format!("WP({name}, {}, {state})", applied(it)),
        Right::Unlock(_) => format!("Locked({name})"),
    };
    match &place.token {
        Some(token) => format!("until({token}, {text})"),
        None => text,
    }
}

fn fraction(share: &Term) -> String {
    if *share == Term::int(1) { String::new() } else { format!("[{share}]") }
}

fn call(name: &str, arguments: &[Term]) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", list(arguments)) }
}

fn list(terms: &[Term]) -> String {
    terms.iter().map(Term::to_string).collect::<Vec<_>>().join(", ")
}
