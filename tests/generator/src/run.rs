//! Tries a property on the programs of many seeds. It fails by a panic, its own or the explorer's.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};

use crate::profile::Profile;
use crate::shrink::shrink;
use crate::{Program, features, generate};

const SHRINKING_TIME: Duration = Duration::from_secs(20);

/// `usual` seeds, or `FENCELINE_SEEDS` of them, from `FENCELINE_FIRST_SEED` on.
pub fn seeds(usual: u64) -> Range<u64> {
    let number = |name| Some(std::env::var(name).ok()?.parse().expect(name));
    let first = number("FENCELINE_FIRST_SEED").unwrap_or(0);
    first..first + number("FENCELINE_SEEDS").unwrap_or(usual)
}

/// Gives what `property` gave for each seed. The first failure ends the test; with
/// `FENCELINE_TALLY` set, all the seeds are tried, and the failures are counted by their features.
pub fn check<T: Send>(
    profile: &Profile,
    usual_seeds: u64,
    property: impl Fn(&Program, u64) -> T + Sync,
) -> Vec<T> {
    let (seeds, goes_on) = (seeds(usual_seeds), std::env::var_os("FENCELINE_TALLY").is_some());
    let (next, results) = (AtomicU64::new(seeds.start), Mutex::new(Vec::new()));
    let tally = Mutex::new(BTreeMap::<String, Vec<u64>>::new());
    let work = || {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        for seed in taken.take_while(|seed| seeds.contains(seed)) {
            let program = generate(profile, seed);
            match attempt(|| property(&program, seed)) {
                Ok(result) => results.lock().unwrap().push(result),
                Err(failure) => {
                    if !goes_on {
                        next.store(seeds.end, Relaxed);
                    }
                    let (program, failure) = minimise(program, failure, |it| property(it, seed));
                    let features = Vec::from_iter(features(&program)).join(" ");
                    println!("seed {seed}: {}\n{}", failure.message, (profile.print)(&program));
                    let headline = failure.message.lines().next().unwrap_or_default();
                    let class = format!("{headline} [{features}]");
                    tally.lock().unwrap().entry(class).or_default().push(seed);
                }
            }
        }
    };
    std::thread::scope(|scope| {
        (0..rayon::current_num_threads()).for_each(|_| _ = scope.spawn(work))
    });
    let line = |(class, seeds): (String, Vec<u64>)| {
        format!("{:5} from seed {:<6} {class}\n", seeds.len(), seeds.iter().min().unwrap())
    };
    let tally: String = tally.into_inner().unwrap().into_iter().map(line).collect();
    assert!(tally.is_empty(), "programs fail, and are printed above, shrunk:\n{tally}");
    results.into_inner().unwrap()
}

/// Guards against a property that holds only because few programs put it to the test.
#[track_caller]
pub fn assert_share<T>(results: &[T], what: &str, percent: Range<usize>, is: impl Fn(&T) -> bool) {
    /// Fewer say little of a share, and one seed must be able to run alone.
    const ENOUGH: usize = 40;
    let (count, all) = (results.iter().filter(|it| is(it)).count(), results.len());
    println!("{what}: {count} of {all}");
    let is_within = (percent.start * all..=percent.end * all).contains(&(100 * count));
    assert!(all < ENOUGH || is_within, "{what}: {count} of {all}, outside {percent:?}%");
}

struct Failure {
    /// Of the panic. A shrunk program must fail at the same one.
    location: String,
    message: String,
}

fn minimise<T>(
    program: Program,
    mut failure: Failure,
    property: impl Fn(&Program) -> T,
) -> (Program, Failure) {
    let start = Instant::now();
    let program = shrink(program, |simpler| {
        let again = (start.elapsed() < SHRINKING_TIME).then(|| attempt(|| property(simpler)).err());
        let same = again.flatten().filter(|again| again.location == failure.location);
        same.map(|same| failure = same).is_some()
    });
    (program, failure)
}

thread_local! {
    /// Present during an attempt, whose panics are not printed.
    static LOCATION: RefCell<Option<String>> = const { RefCell::new(None) };
}

fn attempt<T>(run: impl FnOnce() -> T) -> Result<T, Failure> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            LOCATION.with_borrow_mut(|location| match location {
                Some(location) => location.extend(panic.location().map(ToString::to_string)),
                None => usual(panic),
            })
        }));
    });
    LOCATION.set(Some(String::new()));
    let result = panic::catch_unwind(AssertUnwindSafe(run));
    let location = LOCATION.take().unwrap_or_default();
    result.map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Failure { message: format!("{text}\nat {location}"), location }
    })
}
