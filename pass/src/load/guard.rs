//! Keeps LLVM from ending the process its own way. On bad input it may call `exit(1)` from a
//! diagnostic, abort on a fatal error, crash in the bitcode reader or take all the memory there is.

use std::cell::{Cell, RefCell};
use std::ffi::{c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, Once, OnceLock, PoisonError};
use std::time::Duration;

use inkwell::context::Context;
use llvm_sys::LLVMDiagnosticSeverity;
use llvm_sys::core::{
    LLVMContextSetDiagnosticHandler, LLVMGetDiagInfoDescription, LLVMGetDiagInfoSeverity,
};
use llvm_sys::error_handling::{LLVMInstallFatalErrorHandler, LLVMResetFatalErrorHandler};
use llvm_sys::prelude::LLVMDiagnosticInfoRef;
use llvm_sys::support::LLVMParseCommandLineOptions;

use super::syntax::shorten;
use crate::ir::{borrowed_string, take_message};

const BAD_INPUT: c_int = 2;
const CRASHES: [c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT, libc::SIGTRAP];

/// LLVM recurses along chains of metadata and of types.
const STACK_BYTES: usize = 256 << 20;

/// What parsing may take: this much, and so much for each byte of the file.
const SPARE_MEMORY: u64 = 1 << 30;
const MEMORY_PER_BYTE: u64 = 200;
const MEMORY_POLL: Duration = Duration::from_millis(50);

/// The handlers belong to the whole process, so loads take turns.
static LOADING: Mutex<()> = Mutex::new(());
static USUAL_ACTIONS: OnceLock<[libc::sigaction; CRASHES.len()]> = OnceLock::new();

thread_local! {
    /// The file that this thread is reading.
    static FILE: RefCell<String> = const { RefCell::new(String::new()) };
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `load` so that a fatal error or a crash in it gives a message and exit status 2.
pub fn guarded<T: Send>(load: impl FnOnce() -> T + Send) -> T {
    static OPTIONS: Once = Once::new();
    let _turn = LOADING.lock().unwrap_or_else(PoisonError::into_inner);
    // The parser's upgrade of debug information runs the verifier, and aborts if that fails.
    OPTIONS.call_once(|| {
        let args = [c"fenceline".as_ptr(), c"-disable-auto-upgrade-debug-info".as_ptr()];
        unsafe { LLVMParseCommandLineOptions(args.len() as c_int, args.as_ptr(), c"".as_ptr()) };
    });
    install_handlers();
    let outcome = std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                GUARDED.set(true);
                let result = load();
                GUARDED.set(false);
                result
            });
        thread.expect("the system has room for one more thread").join()
    });
    unsafe { LLVMResetFatalErrorHandler() };
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

pub fn now_reading(file: &str) {
    FILE.with_borrow_mut(|name| file.clone_into(name));
}

/// While this lives, a crash of this thread is put down to the file. The verifier passes some
/// damaged debug information, on which LLVM crashes only when it is looked at.
pub struct Reading {
    was_guarded: bool,
}

impl Reading {
    pub fn of(file: &str) -> Self {
        now_reading(file);
        Self { was_guarded: GUARDED.replace(true) }
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        GUARDED.set(self.was_guarded);
    }
}

/// A damaged count makes the bitcode reader fill a table of many gigabytes. A resource limit would
/// stop that sooner, but compilers that other threads start would inherit it.
pub fn within_memory<T>(file: &str, size: usize, parse: impl FnOnce() -> T) -> T {
    let Some(before) = resident_bytes() else { return parse() };
    let most = before + SPARE_MEMORY + MEMORY_PER_BYTE * size as u64;
    std::thread::scope(|scope| {
        let (_parsing, parsed) = mpsc::channel::<()>();
        scope.spawn(move || {
            while parsed.recv_timeout(MEMORY_POLL) == Err(RecvTimeoutError::Timeout) {
                if resident_bytes().is_some_and(|bytes| bytes > most) {
                    now_reading(file);
                    give_up("the file is damaged, or takes far too much memory for its size");
                }
            }
        });
        parse()
    })
}

fn resident_bytes() -> Option<u64> {
    let sizes = std::fs::read_to_string("/proc/self/statm").ok()?;
    let pages: u64 = sizes.split(' ').nth(1)?.parse().ok()?;
    Some(pages * u64::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).ok()?)
}

fn install_handlers() {
    // SAFETY: a `sigaction` of zeros is valid, and the handlers have the signatures asked for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        USUAL_ACTIONS.get_or_init(|| {
            CRASHES.map(|signal| {
                let mut usual = action;
                libc::sigaction(signal, null(), &mut usual);
                usual
            })
        });
        action.sa_sigaction = on_crash as extern "C" fn(c_int) as usize;
        action.sa_flags = libc::SA_ONSTACK;
        for signal in CRASHES {
            libc::sigaction(signal, &action, null_mut());
        }
        LLVMInstallFatalErrorHandler(Some(on_fatal_error));
    }
}

fn restore_signals() {
    for (signal, usual) in CRASHES.iter().zip(USUAL_ACTIONS.get().into_iter().flatten()) {
        unsafe { libc::sigaction(*signal, usual, null_mut()) };
    }
}

extern "C" fn on_crash(signal: c_int) {
    if GUARDED.get() {
        give_up("the file is damaged");
    }
    // Another thread's crash: it happens again on return, and meets the usual handler.
    restore_signals();
    // Only a trap would not.
    if signal == libc::SIGTRAP {
        unsafe { libc::raise(signal) };
    }
}

extern "C" fn on_fatal_error(reason: *const c_char) {
    give_up(&shorten(unsafe { borrowed_string(reason) }.trim_end()));
}

/// Allocates nothing, as a signal handler must not.
fn give_up(reason: &str) -> ! {
    FILE.with_borrow(|file| {
        for part in ["error: ", file, ": LLVM cannot read this: ", reason, "\n"] {
            unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
        }
    });
    unsafe { libc::_exit(BAD_INPUT) }
}

/// Holds the first error that LLVM reports in a context, and drops its warnings.
pub struct Diagnostics<'c> {
    context: &'c Context,
    error: Box<Cell<Option<String>>>,
}

impl<'c> Diagnostics<'c> {
    pub fn of(context: &'c Context) -> Self {
        extern "C" fn record(info: LLVMDiagnosticInfoRef, slot: *mut c_void) {
            // SAFETY: the handler is removed before the slot is freed.
            unsafe {
                if LLVMGetDiagInfoSeverity(info) == LLVMDiagnosticSeverity::LLVMDSError {
                    let slot = &*slot.cast::<Cell<Option<String>>>();
                    let text = take_message(LLVMGetDiagInfoDescription(info));
                    slot.set(slot.take().or(Some(shorten(text.trim_end().trim_end_matches('!')))));
                }
            }
        }
        let this = Self { context, error: Box::default() };
        let slot = std::ptr::from_ref(&*this.error).cast_mut().cast();
        unsafe { LLVMContextSetDiagnosticHandler(context.raw(), Some(record), slot) };
        this
    }

    pub fn take(&self) -> Option<String> {
        self.error.take()
    }
}

impl Drop for Diagnostics<'_> {
    fn drop(&mut self) {
        unsafe { LLVMContextSetDiagnosticHandler(self.context.raw(), None, null_mut()) };
    }
}
