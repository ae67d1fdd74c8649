//! The seam through which code that knows no dialect reads and writes a dialect's values.

use crate::{Store, Term, Value};

pub trait Notation: Sync {
    /// Appends `value` as it would be written in a fact, quoted where the dialect needs that.
    fn write_term(&self, value: Value, store: &Store, out: &mut Vec<u8>);

    /// Appends a relation's name as it would be written in a fact.
    fn write_name(&self, name: &str, out: &mut Vec<u8>) {
        out.extend_from_slice(name.as_bytes());
    }

    /// Appends `value` as the content of a table cell, where text is not quoted.
    fn write_cell(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        match store.text(value) {
            Some(text) => out.extend_from_slice(text.as_bytes()),
            None => self.write_term(value, store, out),
        }
    }

    /// Appends a compound `value` as the content of a table cell, with the text inside it quoted.
    fn write_quoted_cell(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        self.write_term(value, store, out);
    }

    /// What a cell of an untyped column stands for, given that it is not an integer.
    fn read_cell<'a>(&self, text: &'a str) -> Term<'a> {
        Term::Symbol(text)
    }

    /// Whether a column without a type can hold floats.
    fn has_floats(&self) -> bool {
        false
    }

    /// What `text` between two `quote` characters stands for in a file of plain facts. `None` leaves the file to
    /// the dialect's parser.
    fn read_quoted<'a>(&self, text: &'a str, quote: u8) -> Option<Term<'a>>;

    /// Whether a fact without arguments is written with empty parentheses.
    fn empty_parentheses(&self) -> bool {
        false
    }
}
