//! All of fact-driven evaluation but the planning and running of joins: relations in the making, rounds, threads, the
//! closure operator, and the kernels that joins call. This crate is internal to Tercet.
//!
//! It serves two kinds of [`Rule`]: those that `run` plans and interprets, and those that are compiled to Rust.
//! Parallel work runs on the current rayon pool. Results, their order and all counts are the same at any pool size.

mod closure;
mod database;
mod equivalence;
mod fixpoint;
mod listing;
mod notes;
mod reach;
mod round;
mod rule;
pub mod task;
mod trial;
mod variant;

pub use database::{Database, Stored};
pub use fixpoint::Fixpoint;
pub use listing::Listing;
pub use round::Runner;
pub use rule::Rule;
pub use variant::Variant;

use tercet_model::Stop;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Semi-naive, with the closure operator, and free to skip combinations that can give nothing new.
    #[default]
    Auto,
    Naive,
    SemiNaive,
    Increment,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub method: Method,
    pub stop: Stop,
    /// Measure the time that each rule takes.
    pub timed: bool,
}

/// What one rule cost.
#[derive(Clone, Copy, Debug)]
pub struct RuleCost {
    /// Counted as they were met. `None` if the rule was replaced by the closure operator.
    pub combinations: Option<u64>,
    /// Summed over threads.
    pub seconds: f64,
}
