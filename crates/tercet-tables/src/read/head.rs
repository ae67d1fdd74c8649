//! What the start of a table says about the rest: where its first row is, how wide, and whether it is a header.

use super::cell::canonical_integer;
use super::chunks::CHUNK_BYTES;
use super::delimited::other_separator;
use super::flaw::Problem;
use super::source::Source;
use super::split::{Cell, has_comment_mark};
use crate::layout::Delimited;
use tercet_model::{Column, Diagnostic, Rows, Store, Term, Type};

/// What people call the columns of an edge list.
const USUAL_NAMES: [&str; 16] = [
    "source",
    "target",
    "src",
    "dst",
    "dest",
    "destination",
    "from",
    "to",
    "parent",
    "child",
    "id",
    "name",
    "label",
    "weight",
    "node1",
    "node2",
];

/// The first line that is neither blank nor a comment.
pub struct FirstRow {
    pub number: usize,
    /// From the start of that line to the end of a later row.
    text: String,
}

impl FirstRow {
    pub fn find(source: &mut Source, layout: &Delimited) -> Result<Option<FirstRow>, Diagnostic> {
        let (mut start, mut number) = (0, 1);
        loop {
            let rest = &source.pending[start..];
            let Some(length) = layout.cut(rest, 0).or(source.finished.then_some(rest.len())) else {
                source.fill(source.pending.len().max(CHUNK_BYTES) as u64)?;
                continue;
            };
            let text = String::from_utf8_lossy(&rest[..length]);
            let blank = text.split(&layout.delimiter).all(|cell| cell.trim_ascii().is_empty());
            if length == 0 {
                return Ok(None);
            } else if !blank && (layout.declared || !has_comment_mark(rest)) {
                return Ok(Some(FirstRow { number, text: text.into_owned() }));
            }
            (start, number) = (start + length, number + 1);
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn fail(&self, problem: Problem, file: &str) -> Diagnostic {
        problem.at(0..self.text.trim_end().len()).place(file, self.text.as_bytes(), self.number).into()
    }

    /// An untyped column for each cell.
    pub fn columns(&self, layout: &Delimited, file: &str) -> Result<Vec<Column>, Diagnostic> {
        let mut cells: Vec<Cell<'_>> = Vec::new();
        layout.split(&self.text, 0, &mut cells).map_err(|flaw| flaw.place(file, self.text.as_bytes(), self.number))?;
        let integers = |cells: &[&str]| cells.len() > 1 && cells.iter().all(|cell| canonical_integer(cell).is_some());
        let width = match cells[..] {
            [Cell { text: "()", quoted: false, .. }] => 0,
            [Cell { text, quoted: false, .. }] => match other_separator(layout, text, integers) {
                Some(separators) => return Err(self.fail(Problem::Separator(separators), file)),
                None => 1,
            },
            _ => cells.len(),
        };
        Ok((1..=width).map(|place| Column { name: format!("column{place}"), kind: Type::Any }).collect())
    }
}

/// Whether a first row of these cells marks a tab-separated table as one with quoting.
pub fn is_all_quoted<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().count() > 1 && cells.all(|cell| cell.len() > 1 && cell.starts_with('"') && cell.ends_with('"'))
}

/// Whether the first of `rows` seems to be no data. It is all text, none of which comes again, and it spells the
/// columns' names, stands in words above a column of integers, or is a title with empty cells after it.
pub fn starts_with_header(rows: &Rows, columns: &[Column], declared: bool, store: &Store) -> bool {
    if rows.len() < 2 {
        return false;
    }
    let (first, others) = rows.values().split_at(rows.arity());
    let Some(texts) = first.iter().map(|&value| store.text(value)).collect::<Option<Vec<_>>>() else { return false };
    let mut pairs = texts.iter().zip(columns);
    let suspect = if declared {
        columns.len() > 1 && pairs.all(|(text, column)| text.len() > 1 && *text == column.name)
    } else {
        let names = |text: &str, name: &str| text.trim().eq_ignore_ascii_case(name);
        let usual = |text: &str| columns.len() > 1 && USUAL_NAMES.iter().any(|name| names(text, name));
        let integers = |column: usize| {
            others[column..].iter().step_by(rows.arity()).all(|&value| matches!(store.term(value), Term::Int(_)))
        };
        let words = texts.iter().all(|text| text.trim_start().starts_with(char::is_alphabetic));
        pairs.all(|(text, column)| names(text, &column.name) || usual(text))
            || (words && (0..rows.arity()).any(integers))
            || (texts.len() > 1 && texts[1..].iter().all(|text| text.is_empty()))
    };
    suspect && !others.iter().any(|value| first.contains(value))
}
