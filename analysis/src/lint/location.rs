//! Tells which atomic accesses, in whatever functions, are to the same abstract location.

use std::sync::Arc;

use super::path::Root;
use super::steps::Atomic;
use crate::core::{Field, GlobalId, Program, Width};
use crate::platform::rust_std;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    /// A member of a type, wherever the object is.
    Member {
        record: String,
        member: String,
    },
    Global {
        global: GlobalId,
        offset: i32,
    },
    /// Behind a pointer that the debug information says no more of, in this file's code.
    Unnamed {
        file: Arc<str>,
        offset: i32,
        width: Width,
    },
}

pub fn key_of(program: &Program, atomic: &Atomic) -> Key {
    let mut fields = program
        .frontend
        .as_ref()
        .and_then(|frontend| frontend.fields_at(&atomic.site))
        .unwrap_or_default();
    // Every `Arc<AtomicBool>` has this member, whatever it is for.
    fields.retain(|field| !rust_std::is_arc_payload(field));
    let member =
        |field: &Field| Key::Member { record: field.record.clone(), member: field.member.clone() };
    // A wrapper with one member serves many purposes, so the record around it is the better name.
    if let Some(field) = fields.iter().find(|field| !field.is_sole) {
        return member(field);
    }
    match (atomic.path.root, fields.last()) {
        (_, Some(field)) if !matches!(atomic.path.root, Root::Global(_)) => member(field),
        (Root::Global(global), _) if atomic.path.through.is_empty() => {
            Key::Global { global, offset: if atomic.path.indexed { 0 } else { atomic.path.offset } }
        }
        _ => {
            let mut callers = atomic.site.positions().filter(|position| !position.spells_atomic());
            let file = callers.next().map_or("", |position| &position.file.path).into();
            Key::Unnamed { file, offset: atomic.path.offset, width: atomic.width }
        }
    }
}
