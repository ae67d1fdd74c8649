//! Fact files in and out. This crate is internal to Tercet.
//!
//! It knows tuples and their layout in files, and nothing of rules. Parallel work runs on the current rayon pool, and
//! gives the same values and bytes at any number of threads. Small tables never touch the pool.
//!
//! JSON Lines, Parquet and zstd each need the Cargo feature of that name. Without it, such a file is refused.

mod layout;
mod read;
mod write;

pub use layout::{Choices, Layout, Pick, check_ending, delimiter_named};
pub use write::{Drafts, is_stream};

use tercet_model::{Column, Constructor, Diagnostic, Notation, Rows, Stop};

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

/// Reads and writes tables until it is told to stop, and gathers what the user should hear of them.
#[derive(Debug, Default)]
pub struct Transfer {
    pub stop: Stop,
    /// Notes and warnings, also from a transfer that has failed.
    pub notes: Vec<Diagnostic>,
    /// Where written files wait. Without this, each replaces its target at once.
    pub drafts: Option<Drafts>,
    /// The last table that was read holds facts which were refused, and which a dialect's parser may take.
    pub refused_facts: bool,
}

impl Transfer {
    pub fn until(stop: &Stop) -> Transfer {
        Transfer { stop: stop.clone(), ..Transfer::default() }
    }
}

/// The error for a format whose Cargo feature is off.
fn left_out(format: &str, file: &str) -> Diagnostic {
    Diagnostic::fault(format!("{file} needs {format}, which this program was built without")).help("use TSV or CSV")
}
