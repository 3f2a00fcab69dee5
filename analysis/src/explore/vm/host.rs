//! How much more memory this process can have. A failed allocation aborts, and the kernel kills
//! with no warning, so the search stops while there is still room. Linux's files give the figures
//! for all workers and all their vectors at once; what cannot be read sets no limit.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

use super::stop::{Outcome, Stop};
use crate::report::Gap;

/// For what is allocated between two claims, and for the report.
const MARGIN: u64 = 64 << 20;

static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
    let limits = read_to_string("/proc/self/limits").unwrap_or_default();
    Limits {
        addresses: figure(&limits, "Max address space"),
        data: figure(&limits, "Max data size"),
        resident: control_group_limit(),
    }
});

/// In bytes.
#[derive(Default)]
struct Limits {
    addresses: Option<u64>,
    data: Option<u64>,
    resident: Option<u64>,
}

/// Fails unless there is room for `bytes` more, and for the search to go on until the next claim.
pub fn claim(bytes: u64) -> Outcome<()> {
    let status = read_to_string("/proc/self/status").unwrap_or_default();
    let available = || kilobytes(&read_to_string("/proc/meminfo").ok()?, "MemAvailable:");
    if LIMITS.allow(bytes, &status, available) { Ok(()) } else { Err(out_of_memory()) }
}

pub fn out_of_memory() -> Box<Stop> {
    Box::new(Stop::Limit(Gap {
        reason: "fenceline is running out of memory".into(),
        advice: "use fewer --jobs, make the program smaller, or give fenceline more memory".into(),
        site: None,
    }))
}

impl Limits {
    fn allow(&self, bytes: u64, status: &str, available: impl Fn() -> Option<u64>) -> bool {
        let used = |name| kilobytes(status, name).unwrap_or(0);
        let fits = |limit: Option<u64>, need: u64| limit.is_none_or(|limit| need + MARGIN <= limit);
        let resident = used("RssAnon:");
        // A vector that doubles is full, so resident. It takes addresses at once, and pages later.
        let (addresses, pages) = (bytes + resident, bytes + resident / 16);
        fits(self.addresses, used("VmSize:") + addresses)
            && fits(self.data, used("VmData:") + addresses)
            // A small search is not the one to give way on a crowded machine.
            && (resident + bytes < MARGIN
                || fits(self.resident, resident + pages) && fits(available(), pages))
    }
}

/// The least of this process's group and those around it, in either version of the interface.
fn control_group_limit() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controller, group) = line.split_once(':')?.1.split_once(":/")?;
        let file = match controller {
            "" => "memory.max",
            "memory" => "memory.limit_in_bytes",
            _ => return None,
        };
        let root = Path::new("/sys/fs/cgroup").join(controller);
        let limit = |group| figure(&read_to_string(root.join(group).join(file)).ok()?, "");
        Path::new(group).ancestors().filter_map(limit).min()
    });
    limits.min()
}

/// The number after `name`, in the line that starts with it.
fn figure(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

fn kilobytes(text: &str, name: &str) -> Option<u64> {
    Some(figure(text, name)? << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: u64 = 1 << 20;
    /// 1,000, 500 and 400 MB.
    const STATUS: &str = "VmSize:\t 1024000 kB\nVmData:\t  512000 kB\nRssAnon:\t  409600 kB\n";

    #[test]
    fn each_limit_leaves_room_to_grow() {
        let allows = |limits: Limits| limits.allow(0, STATUS, || None);
        for (spare, is_enough) in [(0, false), (100, true)] {
            let at = |limit: u64| Some((limit + spare) * MB);
            assert_eq!(allows(Limits { addresses: at(1400), ..Limits::default() }), is_enough);
            assert_eq!(allows(Limits { data: at(900), ..Limits::default() }), is_enough);
            assert_eq!(allows(Limits { resident: at(400), ..Limits::default() }), is_enough);
            assert_eq!(Limits::default().allow(200 * MB, STATUS, || at(200)), is_enough);
        }
    }

    #[test]
    fn a_small_search_goes_on_when_the_machine_is_full() {
        assert!(Limits::default().allow(0, "RssAnon:\t 9000 kB\n", || Some(0)));
    }
}
