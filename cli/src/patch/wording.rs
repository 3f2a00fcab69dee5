//! The words that a patch would use for an edit, for reports.

use fenceline_analysis::core::Mode;
use fenceline_analysis::report::{Action, Edit};

use super::access::Access;
use super::code::Code;
use super::file::SourceText;
use super::spell::{self, Speller};
use super::style::Style;
use super::{Obstacle, Placement};
use crate::report::Places;

pub struct Wording {
    pub ordering: String,
    /// The ordering of a compare-exchange that the edit does not name.
    pub other: Option<String>,
    /// The call that makes a new fence.
    pub fence: Option<String>,
    /// Only one that names a definition, where the user may want to make the edit instead.
    pub obstacle: Option<Obstacle>,
}

impl Wording {
    /// `None` if the source is gone or has changed.
    pub fn of(edit: &Edit, places: &Places) -> Option<Self> {
        let position = edit.site.user_position().filter(|it| !it.file.path.ends_with(".core"))?;
        let path = places.path(&position.file).canonicalize().ok()?;
        let source = SourceText::read(&path).ok()?;
        if position.file.checksum.as_deref().and_then(|it| source.matches(it)) == Some(false) {
            return None;
        }
        let code = Code::new(&source.text, spell::language(&path, &source.text));
        let speller =
            Speller { code, path: &path, processor: None, placement: Placement::Readable };
        let code = &speller.code;
        let at = speller.token(edit, source.locate(position, code.language)).ok()?;
        let access = Access::at(code, at, edit.operand, &path).ok();
        let style = Style::near(code, at, access.as_ref().and_then(Access::atomic));
        let spell = |mode: Mode| style.ordering(code, mode).0;
        let is_fence = matches!(edit.action, Action::InsertFence(_));
        Some(Self {
            ordering: spell(edit.to),
            other: edit.other.map(|(_, to)| spell(to)),
            fence: is_fence.then(|| style.fence(code, edit.to).0),
            obstacle: speller.splices(edit, at).err().filter(|it| it.definition.is_some()),
        })
    }
}
