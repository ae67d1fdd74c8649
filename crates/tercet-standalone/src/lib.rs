//! What a compiled program is linked with: the form in which it describes itself, and its command line. This crate is
//! internal to Tercet, and has neither a parser of rules, a planner nor an interpreter.
//!
//! The `tercet` command shares [`allocator`], [`memory`], [`process`] and [`files`], so that both behave alike.

pub mod allocator;
mod compiled;
mod description;
pub mod files;
mod guard;
mod load;
pub mod memory;
mod options;
pub mod price;
pub mod process;
mod run;

/// All that generated code mentions.
pub mod prelude {
    pub use crate::description::*;
    pub use crate::price::{Origin, Stage};
    pub use tercet_model::Term::{self, Compound, Float, Int, Symbol};
    pub use tercet_model::ops::{Arithmetic, Conversion, Domain, Scalar, TextOp};
    pub use tercet_model::{Comparison, Fold, Generator, OnFault, Op, RelationId, Type, TypeId, Value};
    pub use tercet_notation as notation;
    pub use tercet_runtime::task::{Aggregate, Doubtful, Halt, Task, rows, rows_among, within};
    pub use tercet_store::{Index, Set};
}
