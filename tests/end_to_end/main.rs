//! Tests that run the `fenceline` binary as a user would.

mod aarch64;
mod allow;
mod bad_input;
mod cargo;
mod expectations;
mod inputs;
mod lint;
mod litmus;
mod panics;
mod patches;
mod plugin;
mod repair;
mod reports;
mod rust;
mod search;
mod shards;
mod support;
mod targets;
