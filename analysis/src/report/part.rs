//! What the report of one shard holds, so that it can be joined with the others.

use std::fmt;
use std::str::FromStr;

/// One of `count` disjoint parts of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// From 1 to `count`.
    pub number: u32,
    pub count: u32,
}

impl Shard {
    pub const MOST: u32 = 4096;

    pub fn new(number: u32, count: u32) -> Option<Self> {
        ((1..=count).contains(&number) && count <= Self::MOST).then_some(Self { number, count })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse =
            |(number, count): (&str, &str)| Self::new(number.parse().ok()?, count.parse().ok()?);
        text.split_once('/').and_then(parse).ok_or_else(|| {
            format!("expected K/N, such as 1/16, with K from 1 to N and N at most {}", Self::MOST)
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub shard: Shard,
    /// Absent if the search stopped in the opening that all shards share.
    pub division: Option<Division>,
    /// Whether the division turned out not to hold, so that this shard took on the whole search.
    pub is_whole: bool,
    /// Whether it came to the end of what it took on.
    pub is_finished: bool,
}

/// How the search was divided, and what one shard saw of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Division {
    /// A hash of every task and its owner. Shards fit together only if they agree on it.
    pub plan: u64,
    /// The executions of the opening. Only the first shard counts them in its report.
    pub common_executions: u64,
    /// The branches that every shard follows, in the opening and its probes.
    pub common_branches: u64,
    /// The branches that only this shard follows.
    pub own_branches: u64,
    pub evidence: Evidence,
}

/// The facts from which a search comes to doubt its shortcuts, sorted, and in terms that mean the
/// same in every shard. A loop is known by its function's number and its place there.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evidence {
    /// A bucket of addresses, whether the writes are atomic, and two sets of endangered threads.
    pub writes: Vec<(u16, bool, u32, u32)>,
    /// A failed iteration's bucket, whether it is atomic, its thread, and the care taken of its loop.
    pub skipped: Vec<(u16, bool, u16, u8)>,
    pub counts_skipped: Vec<[u32; 2]>,
    pub counts_that_matter: Vec<[u32; 2]>,
}

impl Part {
    pub fn new(shard: Shard) -> Self {
        Self { shard, division: None, is_whole: false, is_finished: false }
    }
}
