//! Query-driven evaluation: Prolog with tables, under the well-founded semantics. This crate is internal to Tercet.
//!
//! Clauses are compiled (`compile`) for a register machine (`machine`) whose terms and continuations live on one
//! collected heap (`heap`). Facts, subgoals and answers are flat rows of values (`database`, `table`). The engine knows
//! no syntax: it reads and writes text through a [`Host`].

mod builtin;
mod compile;
mod database;
mod engine;
mod heap;
mod host;
mod machine;
mod rules;
mod table;

pub use engine::{Engine, Interruption, Solutions, Statistics};
pub use host::Host;
