//! Graph families, their closed forms, and the measuring of rule systems. This crate is internal to Tercet.
//!
//! It knows no engine: Tercet is measured as any other system is, as a process.

pub mod closure;
mod graph;

pub use graph::{BadGraph, Counts, Edges, Family, Graph, Variant};
