//! Makes a function's summary from its analysis.

use super::dataflow::Analysis;
use super::path::Root;
use super::state::State;
use super::steps::{
    Access, CALLERS_READS, Form, Held, Read, Reads, Summary, Taken, Use, Value, Write, members,
};

/// The most entries of each kind in a summary, which keeps the whole analysis linear.
const MOST: usize = 16;
const MOST_ATOMICS: usize = 6;
/// A site is passed up no more calls than this.
const DEEPEST: usize = 24;

fn is_callers(address: &Value) -> bool {
    address
        .path
        .as_ref()
        .is_some_and(|path| matches!(path.root, Root::Global(_) | Root::Parameter(_)))
}

/// Reads are numbered anew in each function.
fn exported(value: &Value) -> Value {
    Value { points: 0, depends: 0, ..value.clone() }
}

fn is_shallow(site: &crate::core::Site) -> bool {
    site.origins().nth(DEEPEST).is_none()
}

pub fn note_need(summary: &mut Summary, access: &Access) {
    let is_known = |known: &Access| {
        known.address.path == access.address.path
            && (known.usage == access.usage
                || known.usage > access.usage && known.usage != Use::Dispatch)
    };
    let has_room = summary.needs.len() < MOST + if access.usage == Use::Free { 4 } else { 0 };
    if has_room
        && is_callers(&access.address)
        && !summary.needs.iter().any(is_known)
        && is_shallow(&access.site)
    {
        summary.needs.push(Access { address: exported(&access.address), ..access.clone() });
    }
}

pub fn note_write(analysis: &mut Analysis, index: usize, callers: Held) {
    let write = &analysis.function.writes[index];
    if analysis.summarised.len() < MOST_ATOMICS
        && !write.atomic.path.is_private()
        && is_shallow(&write.atomic.site)
    {
        analysis.summary.writes.push(Write {
            value: exported(&write.value),
            after: write.after.max(callers),
            ..write.clone()
        });
        analysis.summarised.push(index);
    }
}

pub fn finish(analysis: &mut Analysis, returns: &[(&[Value], &State)], last_words: u64) {
    let mut summary = std::mem::take(&mut analysis.summary);
    for (write, index) in summary.writes.iter_mut().zip(&analysis.summarised) {
        write.followed_by_release = last_words >> (index % 64) & 1 == 0;
    }
    if let Some((&(first, state), others)) = returns.split_first() {
        let (mut state, mut results) = (state.clone(), first.to_vec());
        for &(more, other) in others {
            state.join(other);
            for (result, more) in results.iter_mut().zip(more) {
                let path = result.path.take().or(more.path.clone());
                *result = Value {
                    path,
                    constant: result.constant.filter(|_| result.constant == more.constant),
                    points: result.points | more.points,
                    depends: result.depends | more.depends,
                };
            }
        }
        // Which of several returns is taken tells the caller what the reads decided.
        let deciding = returns
            .iter()
            .filter(|_| !others.is_empty())
            .flat_map(|(_, state)| &state.tokens)
            .filter(|(_, token)| token.is_decided());
        let deciding = deciding.fold(0, |set: Reads, &(read, _)| set | 1 << read);
        results
            .iter_mut()
            .filter(|result| result.constant.is_none())
            .for_each(|result| result.depends |= deciding);
        describe_exit(analysis, &mut summary, &state, results);
    }
    analysis.summary = summary;
}

fn describe_exit(analysis: &Analysis, summary: &mut Summary, state: &State, results: Vec<Value>) {
    summary.takes = state
        .token(CALLERS_READS)
        .map(|token| token.taken)
        .filter(|&taken| taken != Taken::Pending);
    summary.gives = Some(state.callers).filter(|&held| held != Held::Owned);
    summary.locks = state.locked;
    let is_returned = |address: &Value| {
        let first = results.first().and_then(|result| result.path.as_ref());
        first.zip(address.path.as_ref()).is_some_and(|(result, path)| result.root == path.root)
    };
    let holds = state.held.iter().rev().map(|&(access, held)| (analysis.accesses[access], held));
    let holds = holds.filter(|(access, _)| {
        (is_callers(&access.address) || is_returned(&access.address)) && is_shallow(&access.site)
    });
    summary.holds = holds
        .take(MOST)
        .map(|(access, held)| {
            (Access { address: exported(&access.address), ..access.clone() }, held)
        })
        .collect();
    summary.holds.reverse();

    let (points, depends) = results.iter().fold((0, 0), |(points, depends), result| {
        (points | result.points, depends | result.depends)
    });
    let kept = state.tokens.iter().rev().filter_map(|&(index, token)| {
        let read = analysis.read(index).filter(|read| is_shallow(&read.atomic.site))?;
        // A caller cannot tell a failure from a success, unless it is given the pointer.
        let counts = points >> index & 1 != 0
            || read.atomic.form != Form::CasFailure
                && !token.answered
                && (token.is_decided() || depends >> index & 1 != 0);
        counts.then(|| (index, Read { atomic: read.atomic.clone(), token, twin: None }))
    });
    let mut kept: Vec<(usize, Read)> = kept.take(MOST_ATOMICS).collect();
    kept.reverse();
    let renumbered = |set: Reads| {
        members(set)
            .filter_map(|index| kept.iter().position(|&(known, _)| known == index))
            .fold(0, |set, index| set | 1 << index)
    };
    summary.results = results
        .into_iter()
        .map(|result| Value {
            points: renumbered(result.points),
            depends: renumbered(result.depends),
            ..result
        })
        .collect();
    summary.reads = kept.into_iter().map(|(_, read)| read).collect();
}
