//! Shared by the integration tests, each of which uses only a part.
#![allow(dead_code)]

pub mod generate;
