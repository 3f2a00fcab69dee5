//! Source positions, shared between all the instructions that have them.

use std::cell::RefCell;
use std::sync::Arc;

use fenceline_analysis::core::{Position, SourceFile};
use fenceline_analysis::platform::paths::is_library;
use llvm_sys::LLVMOpcode;
use rustc_hash::FxHashMap;

use crate::ir::{DebugRecord, Metadata, Value};

type Cache<K, V> = RefCell<FxHashMap<K, V>>;

#[derive(Default)]
pub struct Sites {
    files: Cache<Option<Metadata>, Arc<SourceFile>>,
    scopes: Cache<Metadata, (Arc<SourceFile>, Arc<str>)>,
    chains: Cache<Option<Metadata>, Arc<[Position]>>,
}

impl Sites {
    /// The inline chain of a location, innermost first.
    pub fn positions(&self, location: Option<Metadata>) -> Arc<[Position]> {
        let position = |location: Metadata| {
            let (line, column) = location.line_and_column();
            Some(self.position(location.scope()?, line, column))
        };
        let chain = || location.into_iter().flat_map(Metadata::inline_chain).filter_map(position);
        self.chains.borrow_mut().entry(location).or_insert_with(|| chain().collect()).clone()
    }

    /// Where a record's variable is declared. Optimisation leaves the record itself on line 0.
    pub fn declaration(&self, record: &DebugRecord) -> Arc<[Position]> {
        let mut positions = self.positions(Some(record.location));
        let line = record.variable.variable_line();
        if line != 0 && positions.first().is_some_and(|first| first.line != line) {
            let first = &mut Arc::make_mut(&mut positions)[0];
            (first.line, first.column) = (line, 0);
        }
        positions
    }

    pub fn position(&self, scope: Metadata, line: u32, column: u32) -> Position {
        let describe =
            || (self.file(scope.file()), scope.function_name().unwrap_or_default().into());
        let (file, function) =
            self.scopes.borrow_mut().entry(scope).or_insert_with(describe).clone();
        Position { file, line, column, function }
    }

    pub fn file(&self, file: Option<Metadata>) -> Arc<SourceFile> {
        let describe = || {
            let (directory, path) = file.map(Metadata::directory_and_path).unwrap_or_default();
            let (is_library, checksum) =
                (is_library(&directory, &path), file.and_then(Metadata::checksum));
            Arc::new(SourceFile { path, directory, is_library, checksum })
        };
        self.files.borrow_mut().entry(file).or_insert_with(describe).clone()
    }
}

/// The record of the variable in each `alloca` of a function: of several, the least inlined.
pub fn stack_variables(function: Value) -> FxHashMap<Value, DebugRecord> {
    let mut variables = FxHashMap::default();
    let is_slot = |value: &Value| value.is(LLVMOpcode::LLVMAlloca);
    let depth = |record: &DebugRecord| record.location.inline_chain().count();
    for record in function.instructions().flat_map(Value::debug_records) {
        let indirect = || record.value.filter(is_slot).filter(|_| record.is_indirect());
        if let Some(slot) = record.address.filter(is_slot).or_else(indirect) {
            let known = variables.entry(slot).or_insert(record);
            if depth(&record) < depth(known) {
                *known = record;
            }
        }
    }
    variables
}
