//! What is known of functions by their names.

use crate::core::Site;
use crate::names::demangle;
use crate::platform::functions::{Effect, effect};

/// The lint looks into a call that starts a thread or ends the program, as into any other.
pub fn known(symbol: &str) -> Option<Effect> {
    use Effect::{Exits, Fails, SpawnsC11Thread, SpawnsPthread};
    effect(symbol).filter(|it| !matches!(it, SpawnsPthread | SpawnsC11Thread | Exits | Fails))
}

/// The last part of a function's name, in lower case and split into words.
fn words(name: &str) -> Vec<String> {
    let mut depth = 0;
    let outside = name.split('(').next().unwrap_or_default().chars().filter(|&letter| {
        depth += i32::from(letter == '<');
        let kept = depth == 0;
        depth -= i32::from(letter == '>');
        kept
    });
    let outside: String = outside.collect();
    let mut words = vec![String::new()];
    for letter in outside.rsplit("::").next().unwrap_or_default().chars() {
        if letter == '_' || letter.is_uppercase() {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .filter(|_| letter != '_')
            .for_each(|word| word.extend(letter.to_lowercase()));
    }
    words
}

fn has_word(name: &str, any: &[&str]) -> bool {
    words(name).iter().any(|word| any.contains(&word.as_str()))
}

/// For a function that has no body.
pub fn seems_to_lock(symbol: &str) -> bool {
    has_word(
        &demangle(symbol),
        &["lock", "rdlock", "wrlock", "trylock", "acquire", "enter", "join", "wait"],
    )
}

/// By convention, no other thread uses an object while it is destroyed.
pub fn seems_to_destroy(name: &str) -> bool {
    name.contains('~')
        || name.contains("into_inner")
        || has_word(
            name,
            &[
                "drop", "destroy", "destruct", "fini", "finalize", "deinit", "dispose", "cleanup",
                "teardown", "dealloc",
            ],
        )
        || words(name).last().is_some_and(|last| last == "free" || last == "delete")
}

/// The same holds while it is set up.
pub fn seems_to_initialise(name: &str) -> bool {
    has_word(
        name,
        &[
            "init",
            "initialize",
            "initialise",
            "new",
            "create",
            "setup",
            "default",
            "reset",
            "clear",
            "construct",
            "swap",
        ],
    )
}

pub fn is_within(site: &Site, is_such: fn(&str) -> bool) -> bool {
    // The innermost frames are the library's own atomic operations, such as `swap`.
    let frames = site.positions().skip_while(|position| position.spells_atomic());
    frames.into_iter().any(|position| is_such(&position.function))
}
