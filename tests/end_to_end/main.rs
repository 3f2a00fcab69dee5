//! Tests that run the `fenceline` binary as a user would.

mod aarch64;
mod allow;
mod bad_input;
mod baseline;
mod bounds;
mod cargo;
mod config;
mod inputs;
mod install;
mod instrumented;
mod limits;
mod lint;
mod litmus;
mod long_runs;
mod manual;
mod panics;
mod patches;
mod pictures;
mod platform;
mod plugin;
mod projects;
mod proof_mutants;
mod proofs;
mod repair;
mod reports;
mod rust;
mod sarif;
mod search;
mod secrets;
mod shards;
mod specs;
mod support;
mod targets;
#[path = "../tools.rs"]
mod tools;
mod warnings;
