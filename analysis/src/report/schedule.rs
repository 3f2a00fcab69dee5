//! The name of one execution, from which a later check can make it again.

use std::fmt;
use std::str::FromStr;

/// Changes when a token comes to mean another execution.
const PREFIX: &str = "r1";

/// An execution, by where it departs from the plain schedule. Its text is a token for `--replay`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    pub(crate) departures: Vec<Departure>,
    /// What the search had learnt of the program, as far as that changes how a thread runs.
    pub(crate) lessons: Vec<Vec<u64>>,
}

/// Written as `12t1s2v1`, without the last two if they are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Departure {
    /// The plain steps since the last departure.
    pub after: u32,
    /// As reports number them.
    pub thread: u32,
    /// How many writes come after the source in coherence order.
    pub staleness: u32,
    pub variant: u8,
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(PREFIX)?;
        for &Departure { after, thread, staleness, variant } in &self.departures {
            write!(f, "-{after}t{thread}")?;
            for (letter, number) in [('s', staleness), ('v', variant.into())] {
                if number != 0 {
                    write!(f, "{letter}{number}")?;
                }
            }
        }
        self.lessons.iter().try_for_each(|lesson| {
            write!(f, "-p{}", Vec::from_iter(lesson.iter().map(u64::to_string)).join("."))
        })
    }
}

impl FromStr for Schedule {
    type Err = &'static str;

    fn from_str(token: &str) -> Result<Self, Self::Err> {
        parse(token).ok_or("no token of a schedule")
    }
}

fn parse(token: &str) -> Option<Schedule> {
    let (mut parts, mut schedule) = (token.split('-'), Schedule::default());
    parts.next().filter(|&first| first == PREFIX)?;
    for part in parts {
        if let Some(lesson) = part.strip_prefix('p') {
            schedule
                .lessons
                .push(lesson.split('.').map(|it| it.parse().ok()).collect::<Option<_>>()?);
            continue;
        }
        let (part, variant) = part.split_once('v').unwrap_or((part, "0"));
        let (part, staleness) = part.split_once('s').unwrap_or((part, "0"));
        let (after, thread) = part.split_once('t')?;
        schedule.departures.push(Departure {
            after: after.parse().ok()?,
            thread: thread.parse().ok()?,
            staleness: staleness.parse().ok()?,
            variant: variant.parse().ok()?,
        });
    }
    Some(schedule)
}
