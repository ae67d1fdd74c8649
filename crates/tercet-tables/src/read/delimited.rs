//! The parser for tables of delimited cells.

use super::cell::{Deferred, Parsed, canonical_integer, is_failed_cell, is_mangled_integer, scalar, short_integer};
use super::chunks::Parser;
use super::flaw::{Flaw, Problem};
use super::names;
use super::separator::other_separator;
use super::split::{BYTE_ORDER_MARK, Cell, has_comment_mark, line_end};
use crate::Schema;
use crate::layout::Delimited;
use std::borrow::Cow;
use std::ops::RangeInclusive;
use tercet_model::{Column, Store, Term, Type, Value};

pub struct Table<'t> {
    layout: &'t Delimited,
    schema: Schema<'t>,
    columns: &'t [Column],
    /// For each column, the cell that it is read from.
    places: &'t [usize],
    /// How many cells a row needs, and how many it may fill.
    width: RangeInclusive<usize>,
    /// The delimiter, if rows may take the path for integers.
    integer_delimiter: Option<u8>,
    /// Rows start with text, so a comment of their width may be one of them.
    pub starts_with_text: bool,
}

/// Whether `cell` is an integer in quotes, which nobody means as text.
pub fn is_quoted_integer(cell: &str) -> bool {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).and_then(canonical_integer).is_some()
}

impl<'t> Table<'t> {
    pub fn new(
        layout: &'t Delimited,
        schema: Schema<'t>,
        columns: &'t [Column],
        places: &'t [usize],
        width: RangeInclusive<usize>,
    ) -> Table<'t> {
        let integers = |column: &Column| matches!(column.kind, Type::Any | Type::Number | Type::Unsigned);
        let in_order = places.iter().copied().eq(0..places.len()) && *width.start() == places.len();
        let plain = !columns.is_empty() && in_order && columns.iter().all(integers);
        let integer_delimiter = match *layout.delimiter.as_bytes() {
            [delimiter] if plain && !delimiter.is_ascii_digit() => Some(delimiter),
            _ => None,
        };
        Table { layout, schema, columns, places, width, integer_delimiter, starts_with_text: false }
    }

    /// Reads rows of short integers from `at`, and returns where the first other row starts.
    fn integer_rows(&self, bytes: &[u8], mut at: usize, delimiter: u8, values: &mut Vec<Value>) -> usize {
        loop {
            let (row, filled) = (at, values.len());
            let mut remaining = self.places.len();
            let whole = loop {
                let Some((value, end)) = short_integer(bytes, at) else { break false };
                values.push(value);
                remaining -= 1;
                at = end + 1;
                match bytes.get(end) {
                    Some(&byte) if byte == delimiter && remaining > 0 => {}
                    Some(b'\n') => break remaining == 0,
                    Some(b'\r') if bytes.get(at) == Some(&b'\n') => {
                        at += 1;
                        break remaining == 0;
                    }
                    _ => break false,
                }
            };
            if !whole {
                values.truncate(filled);
                return row;
            }
        }
    }

    /// Fails if `line`, which starts with a comment mark, could as well be a row. Says whether it might be one.
    fn check_comment(&self, line: &str) -> Result<bool, Problem> {
        let after_marks = line.trim_start_matches(['#', '%']);
        let mut cells = Vec::new();
        let fits = self.layout.split(line, 0, &mut cells).is_ok() && self.fits(&cells);
        let Some(first) = cells.first().filter(|_| fits) else { return Ok(false) };
        let failed_cell = is_failed_cell(first.text) && (cells.len() > 1 || !after_marks.trim_end().is_empty());
        let names =
            cells.len() > 1 && cells.iter().all(|cell| names::is_usual(cell.text.trim_start_matches(['#', '%'])));
        let plainly_comment = after_marks.starts_with(' ') || after_marks.trim_end().is_empty() || names;
        let first_column = self.places.iter().position(|&place| place == 0).map(|column| self.columns[column].kind);
        let takes_text = first_column.is_none_or(|kind| matches!(kind, Type::Any | Type::Symbol));
        if !plainly_comment && (takes_text || failed_cell) {
            return Err(Problem::CommentOrRow);
        }
        Ok(self.starts_with_text && !names && cells.len() > 1 && !self.layout.is_spaced())
    }

    fn is_blank(&self, cells: &[Cell<'_>]) -> bool {
        // Soufflé reads an empty line as the empty symbol.
        let takes_blanks = || {
            self.layout.is_declared()
                && cells.len() >= *self.width.start()
                && self.columns.iter().all(|column| column.kind == Type::Symbol)
        };
        cells.iter().all(Cell::is_blank) && !takes_blanks()
    }

    #[inline]
    fn fits(&self, cells: &[Cell<'_>]) -> bool {
        let spare = cells.get(*self.width.end()..).unwrap_or_default();
        cells.len() >= *self.width.start() && spare.iter().all(|cell| cell.text.trim_ascii().is_empty())
    }

    fn check_width(&self, cells: &[Cell<'_>], row: &str) -> Result<(), Problem> {
        let needed = *self.width.start();
        if self.fits(cells) || (needed == 0 && row.trim() == "()") {
            return Ok(());
        }
        let separator = other_separator(self.layout, row, |others| others.len() == needed && cells.len() < needed);
        let (relation, found) = (self.schema.name.to_owned(), cells.len());
        Err(match self.layout.is_declared() || needed == self.places.len() {
            true => Problem::Width { relation, found, needed, separator, declared: self.layout.is_declared() },
            false => Problem::Ragged { found, needed },
        })
    }

    fn push_cell<'a>(&self, cell: Cell<'a>, column: usize, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw> {
        let deferred = |text| Deferred { text, column, bytes: cell.bytes(), read: scalar };
        let (kind, given) = (self.columns[column].kind, !self.layout.is_declared());
        if cell.quoted && given && self.layout.has_tabs() && cell.text.contains('\n') && cell.text.contains('\t') {
            parsed.doubt(Problem::JoinedRows, cell.start - 1..cell.start);
        }
        if cell.quoted && cell.text.contains('"') {
            parsed.defer(deferred(Cow::Owned(cell.text.replace("\"\"", "\""))));
            return Ok(());
        }
        if given && kind != Type::Symbol && is_quoted_integer(cell.text) {
            return Err(Problem::QuotedInTsv.at(cell.bytes()));
        }
        match scalar(cell.text, &self.columns[column], self.schema.notation) {
            Ok(Some(term)) => {
                if given && matches!(term, Term::Symbol(_) | Term::String(_)) && parsed.doubt.is_none() {
                    if let Some(problem) = odd_end(cell.text).filter(|_| !cell.quoted) {
                        parsed.doubt(problem, cell.bytes());
                    } else if kind == Type::Any && is_mangled_integer(cell.text) {
                        parsed.doubt(Problem::Mangled, cell.bytes());
                    }
                }
                parsed.push(term, store);
            }
            Ok(None) => parsed.defer(deferred(Cow::Borrowed(cell.text))),
            Err(problem) => return Err(problem.at(cell.bytes())),
        }
        Ok(())
    }
}

#[inline]
fn odd_end(text: &str) -> Option<Problem> {
    let ends = [*text.as_bytes().first()?, *text.as_bytes().last()?];
    match () {
        () if ends.iter().all(u8::is_ascii_graphic) => None,
        () if text.trim().len() < text.len() => Some(Problem::Padded),
        () => ends.iter().any(u8::is_ascii_control).then_some(Problem::Control),
    }
}

impl Parser for Table<'_> {
    fn cut(&self, bytes: &[u8], least: usize) -> Option<usize> {
        self.layout.cut(bytes, least)
    }

    fn parse<'a>(&self, text: &'a str, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw> {
        let bytes = text.as_bytes();
        let checks_returns = self.layout.is_declared() && memchr::memchr(b'\r', bytes).is_some();
        let mut cells = Vec::with_capacity(self.columns.len() + 1);
        if self.integer_delimiter.is_some() {
            parsed.values.reserve(bytes.len() / 3);
        }
        let mut at = 0;
        loop {
            if let Some(delimiter) = self.integer_delimiter {
                at = self.integer_rows(bytes, at, delimiter, &mut parsed.values);
            }
            // Files that were joined keep their marks.
            let start = if text[at..].starts_with(BYTE_ORDER_MARK) { at + BYTE_ORDER_MARK.len() } else { at };
            if start == bytes.len() {
                return Ok(());
            }
            if !self.layout.is_declared() && has_comment_mark(&bytes[start..]) {
                at = line_end(bytes, start);
                if self.check_comment(&text[start..at]).map_err(|problem| problem.at(start..start + 1))? {
                    parsed.doubt(Problem::MaybeRow, start..start + 1);
                }
                continue;
            }
            at = self.layout.split(text, start, &mut cells)?;
            if self.is_blank(&cells) {
                continue;
            }
            if checks_returns && let Some(cell) = cells.iter().find(|cell| !cell.quoted && cell.text.contains('\r')) {
                parsed.doubt(Problem::CarriageReturn, cell.bytes());
            }
            self.check_width(&cells, &text[start..at]).map_err(|problem| problem.at(start..at))?;
            parsed.holds = true;
            for (column, &place) in self.places.iter().enumerate() {
                self.push_cell(cells[place], column, store, parsed)?;
            }
        }
    }
}
