//! A table outside the program.

use std::path::PathBuf;
use tercet_model::Location;
use tercet_tables::{Choices, Layout, Pick, delimiter_named};

/// A file of tuples, to read or to write. Its ending picks the format: TSV, CSV, facts, JSON Lines or Parquet.
///
/// When it is read, its separator and its header are told from its content, unless they are set here.
///
/// ```
/// use tercet::{Dialect, Program, Table};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("roads.txt");
/// std::fs::write(&path, "km|start|goal\n12|mill|abbey\n")?;
/// let roads = Table::file(path).delimiter("|").columns(["start", "goal"]);
/// let program = Program::from_text("near(Y) :- road(mill,Y).", Dialect::Clingo)?;
/// assert!(program.run().table("road", roads).evaluate()?["near"].contains(["abbey"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Table {
    pub(crate) location: Location,
    choices: Choices,
}

impl Table {
    /// The table in this file.
    pub fn file(path: impl Into<PathBuf>) -> Table {
        Table { location: Location::File(path.into()), choices: Choices::default() }
    }

    /// The table on standard input or output.
    pub fn standard() -> Table {
        Table { location: Location::Standard, choices: Choices::default() }
    }

    /// For reading: says whether the first row names the columns.
    pub fn header(mut self, has_header: bool) -> Table {
        self.choices.header = Some(has_header);
        self
    }

    /// For reading: sets what stands between cells: any text, or `tab`, `comma`, `semicolon` or `space`. One space
    /// stands for any run of spaces and tabs.
    pub fn delimiter(mut self, delimiter: impl Into<String>) -> Table {
        self.choices.delimiter = Some(delimiter_named(&delimiter.into()).to_owned());
        self
    }

    /// For reading: picks one of the table's columns for each of the relation's, by its number from 1 or by its name.
    pub fn columns(mut self, columns: impl IntoIterator<Item: ToString>) -> Table {
        self.choices.columns = Some(columns.into_iter().map(|column| Pick::of(&column.to_string())).collect());
        self
    }

    pub(crate) fn layout(&self) -> Layout {
        Layout::of(&self.location).with(self.choices.clone())
    }
}
