//! Reading: bytes → text ([`source`]) → chunks of rows ([`chunks`]) → cells → values.
//!
//! For a table of delimited cells, [`table`] first settles the layout from its first rows ([`head`]): the separator,
//! the header and the columns.

mod cell;
mod chunks;
mod columns;
mod delimited;
mod facts;
#[cfg(any(feature = "json", feature = "parquet"))]
mod field;
mod flaw;
mod gathered;
mod head;
pub(crate) mod header;
#[cfg(feature = "json")]
mod json;
mod names;
#[cfg(feature = "parquet")]
mod parquet;
mod record;
mod relations;
mod separator;
mod source;
mod split;
mod table;

pub(crate) use cell::untyped;
pub(crate) use delimited::is_quoted_integer;
#[cfg(any(feature = "json", feature = "parquet"))]
pub(crate) use field::Field;
pub(crate) use head::{is_all_quoted, starts_another_format};
#[cfg(feature = "parquet")]
pub(crate) use parquet::SPELLED_COLUMNS;
pub(crate) use source::needs_byte_order_mark;
pub(crate) use split::{BYTE_ORDER_MARK, has_comment_mark};

use crate::layout::Format;
use crate::{Choices, Facts, Layout, Schema, Transfer};
use source::Source;
use std::path::Path;
use tercet_model::{Diagnostic, Location, Notation, Rows, Store};

/// The reading of one relation from one source.
struct Reader<'a> {
    source: Source,
    schema: Schema<'a>,
    choices: &'a Choices,
    store: &'a mut Store,
    /// The source holds facts, and one of them has been refused.
    refused_facts: bool,
}

impl Transfer {
    /// Reads one relation's tuples, in the order of their file.
    pub fn read_table(
        &mut self,
        location: &Location,
        layout: &Layout,
        schema: Schema<'_>,
        store: &mut Store,
    ) -> Result<Rows, Diagnostic> {
        let source = Source::open(location, &self.stop)?;
        let mut reader = Reader { source, schema, choices: &layout.choices, store, refused_facts: false };
        let rows = match &layout.format {
            _ if reader.source.is_parquet => reader.parquet(),
            Format::Parquet => Err(Diagnostic::fault(format!("{} is not a Parquet file", reader.source.name))),
            Format::Delimited(layout) => reader.delimited(layout),
            Format::Facts | Format::Atoms => reader.facts(),
            Format::JsonLines => reader.json_lines(),
        };
        self.refused_facts = reader.refused_facts;
        self.notes.extend(reader.source.into_notes());
        rows
    }

    /// The whole text of a file, unpacked and decoded.
    pub fn read_text(&self, path: &Path) -> Result<Vec<u8>, Diagnostic> {
        let mut source = Source::open(&Location::File(path.to_owned()), &self.stop)?;
        source.fill(u64::MAX).map(|()| source.pending)
    }

    /// Reads a file of plain facts. `None` means that it holds anything else, and is for the dialect's parser.
    pub fn read_facts(
        &mut self,
        path: &Path,
        notation: &dyn Notation,
        store: &mut Store,
    ) -> Result<Option<Vec<Facts>>, Diagnostic> {
        // What is read from a pipe would be lost to the parser.
        if !path.is_file() {
            return Ok(None);
        }
        let mut source = Source::open(&Location::File(path.to_owned()), &self.stop)?;
        if source.is_parquet {
            let error = Diagnostic::fault(format!("{} is a Parquet file, not rules or facts", source.name));
            return Err(error.help(format!("name its relation, as in `-i edge={}`", source.name)));
        }
        let facts = relations::read_all(&mut source, notation, store)?;
        if facts.is_some() {
            self.notes.extend(source.into_notes());
        }
        Ok(facts)
    }
}

impl Reader<'_> {
    #[cfg(not(feature = "json"))]
    fn json_lines(&mut self) -> Result<Rows, Diagnostic> {
        Err(crate::left_out("JSON Lines", &self.source.name))
    }

    #[cfg(not(feature = "parquet"))]
    fn parquet(&mut self) -> Result<Rows, Diagnostic> {
        Err(crate::left_out("Parquet", &self.source.name))
    }
}
