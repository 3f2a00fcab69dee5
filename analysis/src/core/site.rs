//! Where an operation comes from: its source position, its inline chain and its instruction.

use std::sync::Arc;

use super::FunctionId;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SourceFile {
    /// As the compiler was given it.
    pub path: String,
    /// What a relative `path` is relative to; may be empty.
    pub directory: String,
    /// A system header, the Rust standard library, or one of fenceline's own library models.
    pub is_library: bool,
    /// The MD5, SHA-1 or SHA-256 of what the compiler read, in hexadecimal.
    pub checksum: Option<String>,
}

/// A place in the source. Lines and columns count from 1; 0 means unknown.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub file: Arc<SourceFile>,
    pub line: u32,
    pub column: u32,
    /// The enclosing function, named as in the source.
    pub function: Arc<str>,
}

/// A stable handle to an instruction of the loaded module: its function, and its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Handle {
    pub function: FunctionId,
    pub instruction: u32,
}

/// One instruction of the input.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    /// Absent where the input was no LLVM module.
    pub handle: Option<Handle>,
    /// The compiler's inline chain, innermost first. Empty without debug information.
    pub positions: Arc<[Position]>,
}

/// Cheap to clone. The default site says nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site(Option<Arc<Node>>);

#[derive(Debug, PartialEq, Eq, Hash)]
enum Node {
    Origin(Origin),
    Called { inner: Site, call: Site },
}

impl Site {
    pub fn new(origin: Origin) -> Self {
        Self(Some(Arc::new(Node::Origin(origin))))
    }

    /// This site, as reached through the call at `call`.
    pub fn called_from(&self, call: &Site) -> Self {
        Self(Some(Arc::new(Node::Called { inner: self.clone(), call: call.clone() })))
    }

    /// The instruction itself, then each call that led to it.
    pub fn origins(&self) -> impl Iterator<Item = &Origin> {
        let mut pending: Vec<&Site> = vec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()?.0.as_deref() {
                    Some(Node::Origin(origin)) => return Some(origin),
                    Some(Node::Called { inner, call }) => pending.extend([call, inner]),
                    None => {}
                }
            }
        })
    }

    /// The instruction itself, if it is one of an LLVM module.
    pub fn handle(&self) -> Option<Handle> {
        self.origins().next()?.handle
    }

    /// Every source position, innermost first.
    pub fn positions(&self) -> impl Iterator<Item = &Position> {
        self.origins().flat_map(|origin| origin.positions.iter())
    }

    /// The innermost position in the user's own code.
    pub fn user_position(&self) -> Option<&Position> {
        self.positions().find(|position| !position.file.is_library && position.line != 0)
    }
}
