//! The token that names a random execution.

/// Changes when a seed comes to mean another execution.
const PREFIX: &str = "s1-";

pub fn print(seed: u64) -> String {
    format!("{PREFIX}{seed}")
}

pub fn parse(token: &str) -> Result<u64, String> {
    let seed = token.strip_prefix(PREFIX).and_then(|seed| seed.parse().ok());
    seed.ok_or_else(|| format!("expected a token that a report gave, such as {}", print(42)))
}
