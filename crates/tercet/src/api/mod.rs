//! The public API. Programs are written against every `pub` item here, so none may change or go, and none may show a
//! type of an internal crate.

pub mod batches;
pub mod error;
pub mod fact;
pub mod inspect;
pub mod intern;
#[cfg(feature = "dataflow")]
pub mod live;
pub mod monitor;
pub mod options;
pub mod program;
pub mod relation;
pub mod results;
pub mod run;
pub mod table;
pub mod value;
