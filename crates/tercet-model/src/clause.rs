//! The part of a program that needs resolution.

/// Clauses and directives for query-driven evaluation.
#[derive(Clone, Debug, Default)]
pub struct Clauses {}
