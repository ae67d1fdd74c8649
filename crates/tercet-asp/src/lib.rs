//! Ground-and-solve evaluation. This crate is internal to Tercet.
//!
//! The grounder instantiates a program with the bottom-up joins. The solver sees only the ground program.

mod ground;
mod program;
mod solve;

pub use ground::{Extent, Grounding, ground};
pub use program::{Atom, Cost, External, GroundProgram, Lit, Rule, Rules, Sum, WEIGHT_LIMIT};
pub use solve::{Answer, Goal, Optimization, Outcome, Reasoning, Statistics, solve};
