//! Says so where a use of a variable after its scope could not have been noticed.

use std::collections::BTreeMap;

use super::vm::code::Instr;
use super::vm::image::Image;
use crate::core::Region;
use crate::report::{Warning, WarningKind};

/// After a run. Only a variable whose address gets out is still in memory, and only it can be misused.
pub fn unmarked(image: &Image) -> Option<Warning> {
    let frontend = image.program.frontend.as_ref()?;
    let instrs = image.compiled().flat_map(|code| code.instrs.iter().zip(&code.sites));
    let slots: BTreeMap<_, _> = instrs
        .filter(|(instr, _)| {
            matches!(instr, Instr::Alloc { region: Region::Stack, in_scope: true, .. })
        })
        .filter_map(|(_, site)| Some((site.handle()?, site)))
        .collect();
    let unmarked = slots.into_iter().filter(|&(slot, _)| frontend.lacks_scope(slot));
    let (_, site) = unmarked.min_by_key(|(_, site)| site.user_position().is_none())?;
    let message = "the IR has no lifetime markers, so a use of a local after its scope is found only \
                   once its function has returned; give fenceline the source";
    Some(Warning { kind: WarningKind::NoScopes, message: message.into(), site: Some(site.clone()) })
}
