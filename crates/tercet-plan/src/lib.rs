//! This crate is internal to Tercet.
