//! What is decided before any tuple is touched: safety, strata, rewrites, join plans and cost formulas. This crate is
//! internal to Tercet, and knows neither dialects nor files.
//!
//! A rewrite adds relations and rules at the end of a program, and no rule changes its place. One that is replaced is
//! retired: its head gets a relation that nothing reads.

pub mod closure;
pub mod cost;
pub mod demand;
pub mod join;
mod layout;
pub mod recursion;
mod safety;
mod schedule;
mod strata;
mod unify;
mod unpack;

pub use layout::set_column;
pub use safety::{bind, check_safety, is_safe};
pub use schedule::Schedule;
pub use strata::{Dependencies, Stratum};
pub use unify::unify_variables;
pub use unpack::unpack_patterns;

use tercet_model::Program;

fn retire(program: &mut Program, rules: &[usize]) {
    for &rule in rules {
        let head = program.rules[rule].head.relation;
        program.rules[rule].head.relation = closure::add_like(program, head, program[head].arity());
    }
}
