//! The type descriptors of the Itanium C++ ABI: which handler takes an exception, and casts.

use super::{Answer, Args};
use crate::core::eval::sign_extend;
use crate::explore::ids::{Point, Range};
use crate::explore::vm::stop::{Fault, Outcome, Stop};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::names::demangle;
use crate::platform::models::cpp::Kind;

// The start of a flight; see `models/cpp/exceptions.core`.
const CPP_CLASS: u64 = u64::from_be_bytes(*b"GNUCC++\0");
const OBJECT: u64 = 8;
const OBJECT_TYPE: u64 = 16;
const CAUGHT_AS: u64 = 24;

// The flags of a pointer's descriptor.
const CONST: u64 = 1;
const QUALIFIERS: u64 = 7;
const NOEXCEPT: u64 = 0x40;

/// Bounds the paths to bases, and the levels of a pointer.
const MOST_STEPS: usize = 10_000;
const LONGEST_TEXT: u64 = 1000;
const USAGE: &str = "describes a type";

/// An object or one of its bases, as reached by one path.
#[derive(Clone, Copy)]
struct Part {
    class: u64,
    /// Null in a null object.
    address: u64,
    /// The last virtual base on the path and the offset in it, which tell parts of one class apart.
    place: (u64, u64),
    is_public: bool,
}

/// The address of the only part of this class, if some path to it is public.
fn only_public(parts: &[Part], class: u64) -> Option<u64> {
    let mut paths = parts.iter().filter(|part| part.class == class);
    let public = paths.clone().find(|part| part.is_public)?;
    paths.all(|part| part.place == public.place).then_some(public.address)
}

fn too_complex<T>() -> Outcome<T> {
    Err(Stop::limit(format!("a type has over {MOST_STEPS} bases or levels")))
}

struct Types<'r, 'm, 'a> {
    runner: &'r mut Runner<'m, 'a>,
    word: u64,
}

impl<'r, 'm, 'a> Types<'r, 'm, 'a> {
    fn new(runner: &'r mut Runner<'m, 'a>) -> Self {
        Self { word: runner.image.program.target.pointer_bytes(), runner }
    }

    fn slot(&mut self, address: u64, index: i64) -> Outcome<u64> {
        let address = address.wrapping_add_signed(index * self.word as i64);
        self.runner.read_known(address, self.word, USAGE)
    }

    fn signed_slot(&mut self, address: u64, index: i64) -> Outcome<i64> {
        Ok(sign_extend(self.slot(address, index)?, 8 * self.word as u32))
    }

    fn int(&mut self, descriptor: u64, index: u64) -> Outcome<u64> {
        self.runner.read_known(descriptor.wrapping_add(2 * self.word + 4 * index), 4, USAGE)
    }

    fn is(&mut self, descriptor: u64, kind: Kind) -> Outcome<bool> {
        let vtable = self.slot(descriptor, 0)?;
        Ok(self.slot(vtable, 0)? == kind as u64)
    }

    fn text(&mut self, address: u64) -> Outcome<String> {
        let mut bytes = Vec::new();
        for offset in 0..LONGEST_TEXT {
            match self.runner.read_known(address.wrapping_add(offset), 1, "is printed")? {
                0 => break,
                byte => bytes.push(byte as u8),
            }
        }
        Ok(String::from_utf8_lossy(&bytes).into())
    }

    fn name(&mut self, descriptor: u64) -> Outcome<String> {
        let name = self.slot(descriptor, 1)?;
        self.text(name)
    }

    /// Each direct base, with its offset and flags as the ABI packs them.
    fn bases(&mut self, class: u64) -> Outcome<Vec<(u64, i64)>> {
        if self.is(class, Kind::OneBase)? {
            return Ok(vec![(self.slot(class, 2)?, 2)]);
        }
        let count = if self.is(class, Kind::Bases)? { self.int(class, 1)? as i64 } else { 0 };
        let list = class.wrapping_add(2 * self.word + 8);
        (0..count)
            .map(|n| Ok((self.slot(list, 2 * n)?, self.signed_slot(list, 2 * n + 1)?)))
            .collect()
    }

    fn parts(&mut self, class: u64, address: u64) -> Outcome<Vec<Part>> {
        let mut parts = vec![Part { class, address, place: (0, 0), is_public: true }];
        for next in 0..MOST_STEPS {
            let Some(&Part { class, address, place, is_public }) = parts.get(next) else {
                return Ok(parts);
            };
            for (class, packed) in self.bases(class)? {
                let (mut offset, is_virtual) = (packed >> 8, packed & 1 != 0);
                let place = match is_virtual {
                    true => (class, 0),
                    false => (place.0, place.1.wrapping_add_signed(offset)),
                };
                if is_virtual && address != 0 {
                    let vtable = self.slot(address, 0)?;
                    offset = self.signed_slot(vtable.wrapping_add_signed(offset), 0)?;
                }
                let address = if address == 0 { 0 } else { address.wrapping_add_signed(offset) };
                parts.push(Part { class, address, place, is_public: is_public && packed & 2 != 0 });
            }
        }
        too_complex()
    }

    fn upcast(&mut self, object: u64, from: u64, to: u64) -> Outcome<Option<u64>> {
        Ok(only_public(&self.parts(from, object)?, to))
    }

    /// [expr.dynamic.cast]: down to the only object derived from this one, or else across.
    fn dynamic_cast(&mut self, object: u64, from: u64, to: u64) -> Outcome<Option<u64>> {
        let vtable = self.slot(object, 0)?;
        let whole = object.wrapping_add_signed(self.signed_slot(vtable, -2)?);
        let class = self.slot(vtable, -1)?;
        let parts = self.parts(class, whole)?;
        let is_source = |part: &Part| part.class == from && part.address == object;
        let mut derived = Vec::new();
        for target in parts.iter().filter(|part| part.class == to) {
            let paths = self.parts(to, target.address)?.into_iter().filter(is_source);
            derived.extend(paths.map(|path| Part { is_public: path.is_public, ..*target }));
        }
        let may_cross = parts.iter().any(|part| is_source(part) && part.is_public);
        Ok(only_public(&derived, to).or(only_public(&parts, to).filter(|_| may_cross)))
    }

    /// [except.handle], for two pointer types.
    fn convert_pointer(&mut self, value: u64, mut from: u64, mut to: u64) -> Outcome<Option<u64>> {
        let mut may_qualify = true;
        for level in 0..MOST_STEPS {
            let (had, wanted) = (self.int(from, 0)?, self.int(to, 0)?);
            let (lost, added) = (had & !wanted, wanted & !had);
            if lost & QUALIFIERS != 0
                || (added & QUALIFIERS != 0 && !may_qualify)
                || (added | if level > 0 { lost } else { 0 }) & NOEXCEPT != 0
            {
                return Ok(None);
            }
            may_qualify &= wanted & CONST != 0;
            (from, to) = (self.slot(from, 3)?, self.slot(to, 3)?);
            if from == to
                || (level == 0 && self.name(to)? == "v" && !self.is(from, Kind::Function)?)
            {
                return Ok(Some(value));
            } else if !self.is(from, Kind::Pointer)? || !self.is(to, Kind::Pointer)? {
                return if level == 0 { self.upcast(value, from, to) } else { Ok(None) };
            }
        }
        too_complex()
    }

    /// What a handler is given: the address of its part of the object, or a pointer's value.
    fn convert(&mut self, object: u64, from: u64, to: u64) -> Outcome<Option<u64>> {
        let is_null = self.name(from)? == "Dn";
        if self.is(to, Kind::Pointer)? && is_null {
            Ok(Some(0))
        } else if self.is(to, Kind::Pointer)? && self.is(from, Kind::Pointer)? {
            let value = self.slot(object, 0)?;
            self.convert_pointer(value, from, to)
        } else if from != to
            && self.is(to, Kind::MemberPointer)?
            && (is_null || self.is(from, Kind::MemberPointer)?)
        {
            let reason = "a handler would have to convert a pointer to a member".into();
            Err(Stop::unknown(reason, "catch the very type that is thrown"))
        } else {
            self.upcast(object, from, to)
        }
    }
}

/// Whether a handler for this type takes the exception; if so, notes what it is to be given.
pub fn catches(runner: &mut Runner, exception: u64, handler: u64) -> Outcome<bool> {
    if handler == 0 || runner.read_known(exception, 8, USAGE)? != CPP_CLASS {
        return Ok(handler == 0);
    }
    let mut types = Types::new(runner);
    let (object, class) =
        (types.slot(exception + OBJECT, 0)?, types.slot(exception + OBJECT_TYPE, 0)?);
    let Some(converted) = types.convert(object, class, handler)? else { return Ok(false) };
    let (range, who) = (Range { address: exception + CAUGHT_AS, size: types.word }, runner.here());
    runner.memory.write(&who, range, Value::new(converted))?;
    Ok(true)
}

pub fn upcast(runner: &mut Runner, [object, from, to, _]: Args) -> Outcome<Answer> {
    Ok(Answer::Value(Types::new(runner).upcast(object, from, to)?.unwrap_or(0)))
}

pub fn dynamic_cast(runner: &mut Runner, [object, from, to, _]: Args) -> Outcome<Answer> {
    Ok(Answer::Value(Types::new(runner).dynamic_cast(object, from, to)?.unwrap_or(0)))
}

/// Where the thread is, for `fail_throw`.
pub fn point(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    let Point { epoch, origin, .. } = runner.here().point;
    Ok(Answer::Value(u64::from(epoch) << 32 | u64::from(origin)))
}

/// Reports an exception that ends the program, at the place where this thread threw it.
pub fn fail_throw(runner: &mut Runner, [point, class, what, is_handled]: Args) -> Outcome<Answer> {
    let mut types = Types::new(runner);
    let name = demangle(&format!("_ZTS{}", types.name(class)?.trim_start_matches('*')));
    let name = name.trim_start_matches("typeinfo name for ");
    let fate = if is_handled != 0 { "ends in `std::terminate`" } else { "is never caught" };
    let mut message = format!("an exception of type `{name}` {fate}");
    if what != 0 {
        message += &format!(": {}", types.text(what)?);
    }
    let at = Point { thread: runner.id(), epoch: (point >> 32) as u32, origin: point as u32 };
    Err(Fault::Assertion { at, message }.into())
}
