//! Shared by the integration tests, each of which uses only a part.
#![allow(dead_code)]

pub mod generate;

/// The seeds to try: `usual` of them, or as many as `FENCELINE_SEEDS` says.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("FENCELINE_SEEDS").map_or(usual, |count| count.parse().unwrap())
}
