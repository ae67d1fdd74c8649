//! Relations, their indexes, and the sets that indexes hold. This crate is internal to Tercet.
//!
//! An [`Index`] maps a key to the [`Set`] of values in one more column, and a [`Relation`] is a group of indexes over
//! the same tuples. Values are compared as words; nothing here knows their types, or any rule.

mod accumulator;
mod index;
mod kernels;
mod keys;
mod relation;
mod sample;
mod set;

pub use accumulator::Accumulator;
pub use index::Index;
pub use keys::Keys;
pub use relation::{Relation, Shape, Slot};
pub use sample::{Sample, Spread};
pub use set::{Family, FamilyBuilder, Set};

/// A key or a tuple being put together.
pub type Tuple = smallvec::SmallVec<[tercet_model::Value; 8]>;
