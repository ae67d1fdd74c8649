//! A table outside the program.

use std::path::PathBuf;
use tercet_model::Location;
use tercet_tables::Layout;

/// A file of tuples, to read or to write. Its ending picks the format.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) location: Location,
}

impl Table {
    /// The table in this file.
    pub fn file(path: impl Into<PathBuf>) -> Table {
        Table { location: Location::File(path.into()) }
    }

    /// The table on standard input or output.
    pub fn standard() -> Table {
        Table { location: Location::Standard }
    }

    pub(crate) fn layout(&self) -> Layout {
        Layout::of(&self.location)
    }
}
