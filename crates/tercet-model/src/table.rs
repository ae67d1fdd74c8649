//! Where a program asks for its facts to be read and its results to be written.

use crate::{RelationId, Span};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// A relative path starts at the fact directory for input, and at the output directory for output.
    File(PathBuf),
    /// Standard input or output.
    Standard,
}

/// A table that the program names, and its layout.
#[derive(Clone, Debug)]
pub struct Table {
    pub relation: RelationId,
    pub location: Location,
    pub delimiter: String,
    /// The first line names the columns.
    pub headers: bool,
    /// Cells may be quoted as in RFC 4180.
    pub quoted: bool,
    /// For each column of the relation, the table's column that it is read from.
    pub columns: Option<Vec<usize>>,
    /// Output is compressed with gzip. Compressed input is recognised by its content.
    pub compress: bool,
    pub span: Span,
}

/// One of the results that a program gives when the user asks for none.
#[derive(Clone, Debug)]
pub enum Output {
    Table(Table),
    /// The relation's name and size, on standard output.
    Size(RelationId),
    /// The relation's facts on standard output, in the way of the dialect.
    Shown(RelationId),
}

impl Output {
    pub fn relation(&self) -> RelationId {
        match self {
            Output::Table(table) => table.relation,
            Output::Size(relation) | Output::Shown(relation) => *relation,
        }
    }
}
