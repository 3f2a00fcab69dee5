//! Why a program cannot be made ready to check.

#[derive(Debug, thiserror::Error)]
pub enum CheckError {
    #[error("there is no `main`; name the function to start from with --entry")]
    NoMain,
    #[error("no function named `{0}` is defined")]
    UnknownEntry(String),
    #[error(
        "`{0}` uses its arguments, so it cannot be the entry point; call it from a function that has none"
    )]
    EntryTakesArguments(String),
    #[error("no global is named `{name}`{}", suggest(nearest))]
    UnknownGlobal { name: String, nearest: Vec<String> },
    #[error("`{0}` cannot be both secret and public")]
    SecretAndPublic(String),
    #[error("the module conflicts with a library model: {0}")]
    Model(String),
}

fn suggest(nearest: &[String]) -> String {
    let list = if nearest.is_empty() {
        String::new()
    } else {
        format!("; the nearest are `{}`", nearest.join("`, `"))
    };
    list + "; without `-g`, one that the optimiser has removed leaves no trace"
}
