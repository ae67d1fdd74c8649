//! What is decided before any tuple is touched: safety, strata, rewrites and join plans. This crate is internal to
//! Tercet, and knows neither dialects nor files.

pub mod closure;
pub mod join;
mod layout;
mod safety;
mod strata;
mod unify;

pub use layout::set_column;
pub use safety::check_safety;
pub use strata::{Dependencies, Stratum};
pub use unify::unify_variables;
