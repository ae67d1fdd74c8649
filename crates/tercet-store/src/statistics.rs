//! What the choice of a join plan can go by.

use crate::{Shape, Spread};
use tercet_model::RelationId;

/// Costs, where a step costs 1.
pub const PROBE: f64 = 1.5;
pub const FINAL_STEP: f64 = 4.0;
pub const SET_MEMBER: f64 = 0.15;
pub const GENERATED: f64 = 20.0;
const INDEXING: f64 = 5.0;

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

    /// What a missing index costs one run of a rule. A rule that a `delta` drives runs many times, the more the
    /// smaller that is. But a delta's index is made anew each time.
    fn indexing(&self, source: Source, delta: Option<RelationId>) -> f64 {
        let len = self.len(source) as f64;
        let driver = delta.filter(|_| !source.delta).map(|relation| self.len(Source { relation, delta: true }) as f64);
        INDEXING * driver.map_or(len, |driver| len.min(driver) / 8.0)
    }

    /// As [`Statistics::spread`], for any number of columns.
    fn spread_over(&self, source: Source, columns: &[usize]) -> Spread {
        match columns {
            [] => Spread { distinct: 1.0, crowding: self.len(source).max(1) as f64 },
            _ => self.spread(source, columns),
        }
    }

    /// How many keys in the `longer` columns there are for one in the `key` columns. With a `skew` of 0 all keys are
    /// looked up alike, and with 1 each is looked up as often as it occurs.
    fn fanout(&self, source: Source, key: &[usize], longer: &[usize], skew: f64) -> f64 {
        let (key, longer) = (self.spread_over(source, key), self.spread_over(source, longer));
        let skew = (key.crowding * key.distinct / self.len(source).max(1) as f64).max(1.0).powf(skew);
        (longer.distinct / key.distinct * skew).clamp(1.0, longer.distinct.max(1.0))
    }

    /// The chance that there is a tuple for a key that is one of so many `possible`.
    fn presence(&self, source: Source, key: &[usize], possible: f64) -> f64 {
        // Columns of one atom are seldom independent, so a long key is trusted less.
        (self.spread_over(source, key).distinct / possible).clamp(if key.len() > 1 { 0.2 } else { 0.02 }, 1.0)
    }
}
