//! Fact files in and out. This crate is internal to Tercet.
//!
//! It knows tuples and their layout in files, and nothing of rules. Parallel work runs on the current rayon pool, and
//! gives the same values and bytes at any number of threads. Small tables never touch the pool.

mod layout;
mod read;
mod write;

pub use layout::Layout;
pub use read::{read_facts, read_table};
pub use write::write_table;

use tercet_model::{Column, Constructor, Notation, Rows};

/// What a table holds.
#[derive(Clone, Copy)]
pub struct Schema<'a> {
    pub name: &'a str,
    /// `None` when reading: as many untyped columns as the table has, which is none if it has no rows.
    pub columns: Option<&'a [Column]>,
    pub types: &'a [Vec<Constructor>],
    pub notation: &'a dyn Notation,
}

/// The facts of one name and arity, in the order of their file.
#[derive(Debug)]
pub struct Facts {
    pub name: String,
    pub rows: Rows,
}
