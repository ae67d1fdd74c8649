//! How each dialect writes values, and what its table cells stand for. This crate is internal to Tercet.
//!
//! It is apart from the front ends because a compiled program reads and writes values, and has no parser.

pub mod clingo;
pub mod prolog;
pub mod souffle;
