//! Fact files in and out. This crate is internal to Tercet.
//!
//! It knows tuples and their layout in files, and nothing of rules. Parallel work runs on the current rayon pool, and
//! gives the same values and bytes at any number of threads.

use std::path::Path;
use tercet_model::{Column, Constructor, Diagnostic, Groups, Location, Notation, Rows, Store, Table};

/// How tuples are laid out in a file.
#[derive(Clone, Debug)]
pub struct Layout {}

impl Layout {
    /// The layout that a file's ending stands for. Standard input and output are TSV.
    pub fn of(_location: &Location) -> Layout {
        Layout {}
    }

    /// The layout that a program's directive asks for.
    pub fn declared(_table: &Table) -> Layout {
        Layout {}
    }

    /// One fact a line: `path(1,2).`
    pub fn facts() -> Layout {
        Layout {}
    }

    /// One line of facts without full stops, separated by spaces, and with no line break at its end.
    pub fn atoms() -> Layout {
        Layout {}
    }
}

/// What a table holds.
#[derive(Clone, Copy)]
pub struct Schema<'a> {
    pub name: &'a str,
    /// `None` when reading: as many untyped columns as the table has.
    pub columns: Option<&'a [Column]>,
    pub types: &'a [Vec<Constructor>],
    pub notation: &'a dyn Notation,
}

/// The facts of one name and arity, in the order of their file.
pub struct Facts {
    pub name: String,
    pub rows: Rows,
}

fn missing<T>() -> Result<T, Diagnostic> {
    Err(Diagnostic::fault("tables are not supported yet"))
}

pub fn read_table(_: &Location, _: &Layout, _: Schema<'_>, _: &mut Store) -> Result<Rows, Diagnostic> {
    missing()
}

/// Reads a file of plain facts. `None` means that it holds anything else, and is for the dialect's parser.
pub fn read_facts(_: &Path, _: &dyn Notation, _: &mut Store) -> Result<Option<Vec<Facts>>, Diagnostic> {
    Ok(None)
}

pub fn write_table(_: &Location, _: &Layout, _: Schema<'_>, _: &dyn Groups, _: &Store) -> Result<(), Diagnostic> {
    missing()
}
