//! Temporary folders that Ctrl-C does not leave behind.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

use crate::watch;

/// A compiler that is still at work may add a file while its folder is being emptied.
const MOST_ATTEMPTS: usize = 5;

static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The last signal that has come. A handler can do no more than note it, so a thread does the rest.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(|| {
    let noted = Arc::<AtomicUsize>::default();
    // If a handler cannot be had, the signal is fatal as before.
    if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) {
        for signal in [SIGINT, SIGTERM] {
            let _ = flag::register_usize(signal, Arc::clone(&noted), signal as usize);
        }
        std::thread::spawn(move || {
            for signal in &mut signals {
                let folders = folders();
                // With no folder, Ctrl-C is `watch`'s business.
                if signal != SIGINT || !folders.is_empty() {
                    end(&folders, signal);
                }
            }
        });
    }
    noted
});

/// Removed when it is dropped, or when a signal ends the process.
pub struct Folder(PathBuf);

impl Folder {
    pub fn new() -> io::Result<Self> {
        let mut folders = folders();
        if folders.is_empty() {
            SIGNAL.store(0, SeqCst);
            watch::set_fatal(false);
        }
        let made = tempfile::Builder::new().prefix("fenceline").tempdir().map(|it| it.keep());
        folders.extend(made.as_ref().ok().cloned());
        watch::set_fatal(folders.is_empty());
        made.map(Self)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let mut folders = folders();
        remove(&self.0);
        folders.retain(|folder| *folder != self.0);
        if folders.is_empty() {
            watch::set_fatal(true);
        }
        // Ctrl-C reaches the compiler too, and its end must not pass for an error in the source.
        if let signal @ 1.. = SIGNAL.load(SeqCst) {
            end(&folders, signal as i32);
        }
    }
}

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(folder: &Path) {
    (0..MOST_ATTEMPTS).find(|_| std::fs::remove_dir_all(folder).is_ok() || !folder.exists());
}

fn end(folders: &[PathBuf], signal: i32) {
    folders.iter().for_each(|folder| remove(folder));
    let _ = low_level::emulate_default_handler(signal);
}
