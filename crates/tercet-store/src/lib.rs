//! Relations, their indexes, and the sets that indexes hold. This crate is internal to Tercet.
//!
//! An [`Index`] maps a key to the [`Set`] of values in one more column, and a [`Relation`] is a group of indexes over
//! the same tuples. Values are compared as words; nothing here knows their types, or any rule.

mod accumulator;
pub mod closure;
mod degrees;
mod index;
mod kernels;
mod keys;
mod relation;
mod sample;
mod set;
pub mod statistics;

use tercet_model::Value;

pub use accumulator::Accumulator;
pub use degrees::Degrees;
pub use index::Index;
pub use keys::Keys;
pub use relation::{Relation, Shape, Slot};
pub use sample::{Sample, Spread};
pub use set::{Family, FamilyBuilder, Set, Values};
pub use statistics::{Source, Statistics};

/// Fills `key` with the values at `places` of `source`. Reusing one buffer this way keeps hot loops free of calls.
#[inline]
pub fn pick<'a>(key: &'a mut Vec<Value>, source: &[Value], places: &[usize]) -> &'a [Value] {
    key.resize(places.len(), Value::ZERO);
    key.iter_mut().zip(places).for_each(|(value, &place)| *value = source[place]);
    key
}

/// A key or a tuple being put together.
pub type Tuple = smallvec::SmallVec<[Value; 8]>;
