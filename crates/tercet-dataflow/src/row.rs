//! The one type of record that flows, and its multiplicity.

use crate::wire::Wire;
use crate::worker::halt;
use differential_dataflow::difference::{Abelian, IsZero, Monoid, Semigroup};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;
use tercet_model::{Diagnostic, Kind, Rows, Store, Value};
use tercet_store::Tuple;

pub(crate) const SHORT: usize = 3;

/// Stands for the result of an operation that failed. No store hands out this word.
pub(crate) const UNKNOWN: Value = Value::from_word(u32::MAX);

/// A tuple of any arity. It does not know its arity: the rows of one collection all have the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Wire", into = "Wire")]
pub(crate) enum Row {
    Short([Value; SHORT]),
    Long(Box<Tuple>),
}

impl Row {
    #[inline]
    fn collect(mut values: impl ExactSizeIterator<Item = Value>) -> Row {
        if values.len() > SHORT {
            return Row::Long(Box::new(values.collect()));
        }
        Row::Short(std::array::from_fn(|_| values.next().unwrap_or_default()))
    }

    pub fn of(values: &[Value]) -> Row {
        Row::collect(values.iter().copied())
    }

    #[inline]
    pub fn pick(source: &[Value], places: &[usize]) -> Row {
        Row::collect(places.iter().map(|&place| source[place]))
    }

    /// The columns, which padding may follow.
    #[inline]
    pub fn values(&self) -> &[Value] {
        match self {
            Row::Short(values) => values,
            Row::Long(values) => values,
        }
    }
}

impl Ord for Row {
    #[inline]
    fn cmp(&self, other: &Row) -> Ordering {
        let number = |values: &[Value; SHORT]| values.iter().fold(0, |high, low| high << 32 | u128::from(low.word()));
        match (self, other) {
            (Row::Short(left), Row::Short(right)) => number(left).cmp(&number(right)),
            _ => self.values().cmp(other.values()),
        }
    }
}

impl PartialOrd for Row {
    #[inline]
    fn partial_cmp(&self, other: &Row) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Lists rows in an order that does not depend on which worker made a value first. Values that were among the first
/// `settled` of the store are ordered by their words, which is quicker; with none, this is the order of values.
pub(crate) fn in_order(mut rows: Vec<Row>, arity: usize, store: &Store, settled: usize) -> Rows {
    let is_recent = |value: Value| value.index().is_some_and(|index| index >= settled);
    rows.par_sort_unstable_by(|left, right| match left.values().iter().zip(right.values()).find(|(a, b)| a != b) {
        Some((&a, &b)) if settled == 0 || (is_recent(a) && is_recent(b)) => store.compare(a, b),
        Some((a, b)) => a.cmp(b),
        None => Ordering::Equal,
    });
    let mut listed = Rows::new(arity);
    rows.iter().for_each(|row| listed.push(&row.values()[..arity]));
    listed
}

/// How many times a row is added, or removed if negative. Wrapping around could lose a row, so it halts the worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Count(pub i64);

impl Count {
    #[inline]
    pub fn times(self, other: Count) -> Count {
        Count(self.0.checked_mul(other.0).unwrap_or_else(|| too_many()))
    }
}

#[cold]
fn too_many() -> ! {
    let error = Diagnostic::new(Kind::Limit, "a fact can be derived in more ways than a 64-bit count holds");
    halt(Some(error.help("split the rule into shorter ones, or use --method auto")))
}

impl IsZero for Count {
    #[inline]
    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

impl Semigroup for Count {
    #[inline]
    fn plus_equals(&mut self, other: &Count) {
        self.0 = self.0.checked_add(other.0).unwrap_or_else(|| too_many());
    }
}

impl Monoid for Count {
    fn zero() -> Count {
        Count(0)
    }
}

impl Abelian for Count {
    #[inline]
    fn negate(&mut self) {
        *self = self.times(Count(-1));
    }
}
