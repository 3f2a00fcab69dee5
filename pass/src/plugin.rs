//! The plugin for `opt` and `clang`. It is carried in the binary, which is all that
//! `cargo install` keeps.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

static LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libfenceline.so"));

/// What `fenceline_binary` in plugin/child.h holds at first, and its size.
const PLACEHOLDER: &[u8] = b"<the path of the fenceline binary>";
const ROOM: usize = 4096;

/// The contents of a `libfenceline.so` that runs this binary, wherever the file is put.
pub fn plugin_for(binary: &Path) -> Vec<u8> {
    let mut library = LIBRARY.to_vec();
    let start = library.windows(PLACEHOLDER.len()).position(|window| window == PLACEHOLDER);
    let start = start.expect("the plugin has its placeholder");
    let path = binary.as_os_str().as_bytes();
    // A longer path could not be run, and the plugin has other ways to find the binary.
    if path.len() < ROOM {
        library[start..][..ROOM].fill(0);
        library[start..][..path.len()].copy_from_slice(path);
    }
    library
}
