//! Finds the bitcode in what `-flto` builds leave: archives, and objects that carry it.

use std::path::Path;

use fenceline_pass::Input;
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};

use super::file::{File, is_bitcode, read_bytes};
use crate::error::Error;
use crate::text::escape;

/// Where `-ffat-lto-objects` and `-fembed-bitcode` put it.
const SECTIONS: [&str; 2] = [".llvm.lto", ".llvmbc"];
const HELP: &str = "build it with `clang -g -flto`, or lint the sources with `fenceline lint -p`";

pub fn object(name: String, bytes: &[u8]) -> Result<Input, Error> {
    if is_bitcode(bytes) {
        return Ok(Input { name, bytes: bytes.to_vec() });
    }
    let refuse = |cause| Error::in_file(&name, cause).with_help(HELP);
    let object = object::File::parse(bytes).map_err(|_| refuse("is not LLVM IR or bitcode"))?;
    let mut sections = SECTIONS.iter().filter_map(|it| object.section_by_name(it)?.data().ok());
    match sections.find(|data| is_bitcode(data)) {
        Some(data) => Ok(Input { bytes: data.to_vec(), name }),
        None if object
            .sections()
            .any(|it| it.name().is_ok_and(|it| it.starts_with(".gnu.lto_"))) =>
        {
            Err(refuse("holds GCC's own code for -flto, which is not LLVM bitcode"))
        }
        None => Err(refuse("is not LLVM IR, but machine code with no bitcode in it")),
    }
}

/// The members that have bitcode. The others, such as assembly, are named in a warning.
pub fn members(path: &Path, file: &File) -> Result<Vec<Input>, Error> {
    let damaged = |error| Error::in_file(&file.name, format_args!("is a damaged archive: {error}"));
    let (mut modules, mut refusals) = (Vec::new(), Vec::new());
    for member in ArchiveFile::parse(&*file.bytes).map_err(damaged)?.members() {
        let member = member.map_err(damaged)?;
        let own_name = String::from_utf8_lossy(member.name());
        let bytes = match member.is_thin() {
            true => &read_bytes(&path.with_file_name("").join(&*own_name))?,
            false => member.data(&*file.bytes).map_err(damaged)?,
        };
        match object(format!("{}({own_name})", file.name), bytes) {
            Ok(module) => modules.push(module),
            Err(error) => refusals.push(error),
        }
    }
    if modules.is_empty() {
        let first = refusals.into_iter().next();
        return Err(first.unwrap_or_else(|| Error::in_file(&file.name, "is an empty archive")));
    }
    for refusal in refusals {
        crate::output::status(&format!("warning: left out: {}\n", escape(&refusal.message)));
    }
    Ok(modules)
}
