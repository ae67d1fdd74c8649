//! Graph families, their closed forms, and the measuring of rule systems. This crate is internal to Tercet.
//!
//! It knows no engine: Tercet is measured as any other system is, as a process. [`bench`] appends what it measures to
//! a file of [`results`], which is all that [`report`] reads.

pub mod bench;
pub mod closure;
mod error;
mod graph;
pub mod report;
pub mod results;

pub use error::LabError;
pub use graph::{BadGraph, Counts, Edges, Family, Graph, Variant};
