//! A rule engine that runs Soufflé, clingo and tabled Prolog programs unchanged.
//!
//! Load a [`Program`], give a [`Run`] of it some facts, and ask for results:
//!
//! ```
//! use tercet::{Dialect, Program};
//!
//! let rules = "path(X,Y) :- edge(X,Y).  path(X,Y) :- path(X,Z), path(Z,Y).";
//! let program = Program::from_text(rules, Dialect::Clingo)?;
//! let results = program.run().facts("edge", [(1, 2), (2, 3)])?.evaluate()?;
//!
//! let path = &results["path"];
//! assert_eq!(path.len(), 3);
//! assert!(path.contains((1, 3)));
//! # Ok::<(), tercet::Error>(())
//! ```
//!
//! | to | call |
//! |---|---|
//! | get relations | [`Run::evaluate`] |
//! | answer one goal | [`Run::query`] |
//! | list stable models | [`Run::models`] |
//! | learn what rules cost | [`Run::explain`] |
//! | prove a fact | [`Run::why`] |
//! | keep results up to date while facts change | [`Run::live`] |
//! | write files, as `tercet run` does | [`Run::write`] |
//! | limit, cancel or watch any of these | [`Monitor`] |
//!
//! Nothing is global: each piece of work has its own values and threads, and any number may run at once.

#![warn(missing_docs)]

// The command line names this crate as any other user does.
extern crate self as tercet;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/rust.md")]
struct Manual;

mod api;
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "dataflow")]
mod dataflow;
mod datalog;
mod explain;
mod job;
mod load;
mod output_files;
mod request;
mod resolution;
mod results;
mod search;
mod stats;
mod why;

pub use api::batches::Array;
pub use api::error::{Error, ErrorKind, Message};
pub use api::fact::{AsValue, Column, Fact};
pub use api::inspect::{Explanation, Proof};
#[cfg(feature = "dataflow")]
pub use api::live::{Atom, Changes, Live};
pub use api::monitor::{Limits, Monitor, Notice, Progress, Statistics};
pub use api::options::{Dialect, GroundFormat, Method, Optimization, Output, Processes, Reasoning, Search};
pub use api::program::{Loader, Program};
pub use api::relation::{Relation, Row, Rows};
pub use api::results::{Model, Results, Searched};
pub use api::run::Run;
pub use api::table::Table;
pub use api::value::{Compound, Value};
