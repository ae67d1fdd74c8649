//! What the choice of a join plan can go by.

use crate::{Shape, Spread};
use tercet_model::RelationId;

/// A relation, or its delta: the tuples that it gained in the last round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub relation: RelationId,
    pub delta: bool,
}

/// What may be asked about the data.
pub trait Statistics {
    fn len(&self, source: Source) -> u64;

    /// `columns` ascend.
    fn spread(&self, source: Source, columns: &[usize]) -> Spread;

    /// The column that the primary index keeps in sets.
    fn set_column(&self, relation: RelationId) -> usize;

    /// Whether the index is there, or costs next to nothing to make.
    fn has_index(&self, source: Source, shape: &Shape) -> bool;
}
