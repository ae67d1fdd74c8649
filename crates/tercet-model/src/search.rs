//! The part of a program that needs search.

/// Statements for ground-and-solve evaluation.
#[derive(Clone, Debug, Default)]
pub struct Search {}
