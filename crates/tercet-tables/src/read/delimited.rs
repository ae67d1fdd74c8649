//! The parser for tables of delimited cells.

use super::cell::{Parsed, canonical_integer, scalar, short_integer};
use super::chunks::Parser;
use super::flaw::{Flaw, Problem, Separators};
use super::split::{BYTE_ORDER_MARK, Cell, has_comment_mark, line_end};
use crate::Schema;
use crate::layout::Delimited;
use std::borrow::Cow;
use tercet_model::{Column, Store, Type, Value};

const SEPARATORS: [(char, &str); 5] =
    [('\t', "tabs"), (',', "commas"), (';', "semicolons"), ('|', "vertical bars"), (' ', "spaces")];

pub struct Table<'t> {
    layout: &'t Delimited,
    schema: Schema<'t>,
    columns: &'t [Column],
    /// For each column, the cell that it is read from.
    places: Vec<usize>,
    /// How many cells a row needs.
    width: usize,
    /// The delimiter, if rows may take the path for integers.
    integer_delimiter: Option<u8>,
}

/// The usual separator, other than the layout's, that cuts `row` into cells that `fit`.
pub fn other_separator(layout: &Delimited, row: &str, fit: impl Fn(&[&str]) -> bool) -> Option<Separators> {
    let is_expected = |separator: char| layout.delimiter.chars().eq([separator]);
    let cuts = |separator| fit(&row.split(separator).map(str::trim).filter(|c| !c.is_empty()).collect::<Vec<_>>());
    let &(_, found) = SEPARATORS.iter().find(|&&(separator, _)| !is_expected(separator) && cuts(separator))?;
    let expected = SEPARATORS.iter().find(|&&(separator, _)| is_expected(separator));
    let expected = expected.map_or_else(|| format!("`{}`", layout.delimiter), |&(_, name)| name.to_owned());
    Some(Separators { found, expected })
}

/// Whether `cell` is an integer in quotes, which nobody means as text.
pub fn is_quoted_integer(cell: &str) -> bool {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).and_then(canonical_integer).is_some()
}

impl<'t> Table<'t> {
    pub fn new(layout: &'t Delimited, schema: Schema<'t>, columns: &'t [Column]) -> Table<'t> {
        let mut places = layout.columns.clone().unwrap_or_else(|| (0..columns.len()).collect());
        places.truncate(columns.len());
        let integers = |column: &Column| matches!(column.kind, Type::Any | Type::Number | Type::Unsigned);
        let plain = !columns.is_empty() && layout.columns.is_none() && columns.iter().all(integers);
        let integer_delimiter = match *layout.delimiter.as_bytes() {
            [delimiter] if plain && !delimiter.is_ascii_digit() => Some(delimiter),
            _ => None,
        };
        let width = places.iter().max().map_or(0, |last| last.saturating_add(1));
        Table { layout, schema, columns, places, width, integer_delimiter }
    }

    /// Reads rows of short integers from `at`, and returns where the first other row starts.
    fn integer_rows(&self, bytes: &[u8], mut at: usize, delimiter: u8, values: &mut Vec<Value>) -> usize {
        loop {
            let (row, filled) = (at, values.len());
            let mut remaining = self.width;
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

    /// Fails if `line`, which starts with a comment mark, could as well be a row.
    fn check_comment(&self, line: &str) -> Result<(), Problem> {
        let first = line.split(&self.layout.delimiter).next().unwrap_or_default();
        let after_marks = line.trim_start_matches(['#', '%']);
        let plainly_comment = after_marks.starts_with(' ') || after_marks.trim_end().is_empty();
        let takes_text = self.columns.first().is_some_and(|first| matches!(first.kind, Type::Any | Type::Symbol));
        // What a spreadsheet puts in place of a number: `#N/A`, `#REF!`, `####`.
        let failed_cell = first.trim_end() == "#N/A" || first.trim_end().ends_with(['!', '?', '#']);
        if !plainly_comment && (takes_text || failed_cell) && line.split(&self.layout.delimiter).count() == self.width {
            return Err(Problem::CommentOrRow);
        }
        Ok(())
    }

    fn is_blank(&self, cells: &[Cell<'_>]) -> bool {
        // Soufflé reads an empty line as the empty symbol.
        let takes_blanks = self.layout.declared
            && cells.len() >= self.width
            && self.columns.iter().all(|column| column.kind == Type::Symbol);
        !takes_blanks && cells.iter().all(Cell::is_blank)
    }

    fn check_width(&self, cells: &[Cell<'_>], row: &str) -> Result<(), Problem> {
        let spare = |rest: &[Cell<'_>]| self.layout.declared || rest.iter().all(Cell::is_blank);
        if cells.get(self.width..).is_some_and(spare) || (self.width == 0 && row.trim() == "()") {
            return Ok(());
        }
        let separator = other_separator(self.layout, row, |cells| cells.len() == self.width && self.width > 1);
        Err(Problem::Width { relation: self.schema.name.to_owned(), found: cells.len(), needed: self.width, separator })
    }

    fn push_cell<'a>(&self, cell: Cell<'a>, column: usize, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw> {
        if cell.quoted && cell.text.contains('"') {
            parsed.defer(Cow::Owned(cell.text.replace("\"\"", "\"")), column, cell.bytes());
            return Ok(());
        }
        if !self.layout.declared && self.columns[column].kind != Type::Symbol && is_quoted_integer(cell.text) {
            return Err(Problem::QuotedInTsv.at(cell.bytes()));
        }
        match scalar(cell.text, &self.columns[column], self.schema.notation) {
            Ok(Some(term)) => parsed.push(term, store),
            Ok(None) => parsed.defer(Cow::Borrowed(cell.text), column, cell.bytes()),
            Err(problem) => return Err(problem.at(cell.bytes())),
        }
        Ok(())
    }
}

impl Parser for Table<'_> {
    fn cut(&self, bytes: &[u8], least: usize) -> Option<usize> {
        self.layout.cut(bytes, least)
    }

    fn parse<'a>(&self, text: &'a str, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw> {
        let bytes = text.as_bytes();
        let checks_returns = !self.layout.declared && memchr::memchr(b'\r', bytes).is_some();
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
            if !self.layout.declared && has_comment_mark(&bytes[start..]) {
                at = line_end(bytes, start);
                self.check_comment(&text[start..at]).map_err(|problem| problem.at(start..start + 1))?;
                continue;
            }
            at = self.layout.split(text, start, &mut cells)?;
            if self.is_blank(&cells) {
                continue;
            }
            if checks_returns && let Some(cell) = cells.iter().find(|cell| !cell.quoted && cell.text.contains('\r')) {
                return Err(Problem::CarriageReturn.at(cell.bytes()));
            }
            self.check_width(&cells, &text[start..at]).map_err(|problem| problem.at(start..at))?;
            parsed.holds = true;
            for (column, &place) in self.places.iter().enumerate() {
                self.push_cell(cells[place], column, store, parsed)?;
            }
        }
    }
}
