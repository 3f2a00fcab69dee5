//! Tells the system's headers and Rust's standard library from the user's code.

use std::path::Path;

use crate::core::Position;

const SYSTEM_ROOTS: [&str; 5] =
    ["/usr/include/", "/usr/lib/", "/usr/lib64/", "/rustc/", "/rust/deps/"];

/// These may lie anywhere, as a toolchain may.
const TOOLCHAIN_PARTS: [&str; 5] =
    ["/include/c++/", "/lib/clang/", "/lib/gcc/", "/lib/rustlib/src/", "/usr/include/"];

const STANDARD_CRATES: [&str; 10] = [
    "core",
    "alloc",
    "std",
    "std_detect",
    "stdarch",
    "test",
    "panic_abort",
    "panic_unwind",
    "unwind",
    "backtrace",
];

pub fn is_library(directory: &str, path: &str) -> bool {
    let full = normalise(directory, path);
    let components: Vec<&str> = full.split('/').collect();
    SYSTEM_ROOTS.iter().any(|root| full.starts_with(root))
        || TOOLCHAIN_PARTS.iter().any(|part| full.contains(part))
        || match components[..] {
            // A cross compiler's headers.
            ["", "usr", triple, "include", ..] => triple.contains("-linux-"),
            // Relative to a root that rustc has left out.
            ["library", name, ..] => STANDARD_CRATES.contains(&name),
            _ => false,
        }
}

/// Whether the file is installed on the system, whichever library it is of.
pub fn is_installed(path: &Path) -> bool {
    let folders = ["/usr/include", "/usr/lib", "/usr/local/include", "/usr/share", "/nix/store"];
    folders.iter().any(|folder| path.starts_with(folder))
}

impl Position {
    /// Whether this is in a crate that cargo has downloaded, or in an installed library.
    pub fn is_third_party(&self) -> bool {
        let full = normalise(&self.file.directory, &self.file.path);
        ["/registry/src/", "/git/checkouts/"].iter().any(|part| full.contains(part))
            || is_installed(Path::new(&full))
    }

    /// Whether this is in a library's spelling of an atomic operation, such as `fetch_add`.
    pub fn spells_atomic(&self) -> bool {
        let file = self.file.path.rsplit('/').next().unwrap_or_default();
        self.file.is_library && file.contains("atomic") && !self.function.contains("wait")
    }
}

/// Joins the two and removes `.` and `..`, without looking at the file system.
fn normalise(directory: &str, path: &str) -> String {
    let relative = !path.starts_with('/') && !directory.is_empty();
    let full = if relative { format!("{directory}/{path}") } else { path.to_owned() };
    let mut components = Vec::new();
    for component in full.split('/') {
        match component {
            "" | "." => {}
            ".." => drop(components.pop()),
            _ => components.push(component),
        }
    }
    format!("{}{}", if full.starts_with('/') { "/" } else { "" }, components.join("/"))
}

#[cfg(test)]
mod tests {
    use super::is_library;

    #[test]
    fn system_headers_and_the_standard_library_are_libraries() {
        for (directory, path) in [
            ("/home/a", "/usr/include/pthread.h"),
            ("", "/usr/bin/../lib/gcc/x86_64-linux-gnu/12/../../../../include/c++/12/atomic"),
            ("/usr", "include/stdio.h"),
            ("/home/a", "../../usr/lib/llvm-22/lib/clang/22/include/stdatomic.h"),
            ("/opt", "llvm/lib/clang/22/include/stdatomic.h"),
            ("", "/usr/aarch64-linux-gnu/include/stdio.h"),
            ("/rustc/59807616e", "library/core/src/sync/atomic.rs"),
            ("", "library/std/src/rt.rs"),
            ("", "/rust/deps/hashbrown-0.16.1/src/raw/mod.rs"),
            (
                "",
                "/home/a/.rustup/toolchains/stable/lib/rustlib/src/rust/library/core/src/ptr/mod.rs",
            ),
        ] {
            assert!(is_library(directory, path), "{directory} {path}");
        }
    }

    #[test]
    fn the_users_code_and_registry_crates_are_not() {
        for (directory, path) in [
            ("/home/a", "mp.c"),
            ("/usr/src/app", "include/queue.h"),
            ("/usr/include", "/home/a/mp.c"),
            ("/home/a", "library/core/src/lib.rs"),
            ("/usr/libqueue", "queue.c"),
            ("", "/home/a/.cargo/registry/src/index.crates.io-1949cf8c/spin-0.9.8/src/mutex.rs"),
        ] {
            assert!(!is_library(directory, path), "{directory} {path}");
        }
    }
}
