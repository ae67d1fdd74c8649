//! The first rows of a table, from which the layout of the rest is told.

use super::chunks::CHUNK_BYTES;
use super::facts::looks_like_fact;
use super::flaw::{Flaw, Problem};
use super::header::are_names;
use super::source::Source;
use super::split::{Cell, has_comment_mark, line_end};
use crate::layout::Delimited;
use std::ops::Range;
use tercet_model::Diagnostic;

/// How many rows are looked at.
const ROWS: usize = 32;

/// A copy of the start of a source's pending text.
pub struct Head {
    pub text: String,
    file: String,
    /// The line on which the text starts.
    line: usize,
}

/// A row that is neither blank nor a comment.
pub struct Row<'a> {
    pub bytes: Range<usize>,
    pub cells: Vec<Cell<'a>>,
}

impl Row<'_> {
    /// How many cells it has, without the blank ones at its end.
    pub fn extent(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_blank()).map_or(0, |last| last + 1)
    }

    pub fn texts(&self) -> Vec<&str> {
        self.cells.iter().map(|cell| cell.text.trim()).collect()
    }
}

/// The most usual [`Row::extent`], and how many rows have it.
pub fn usual_extent<'a>(rows: impl Iterator<Item = &'a Row<'a>>) -> (usize, usize) {
    let extents: Vec<_> = rows.map(Row::extent).collect();
    let counted = extents.iter().map(|&extent| (extents.iter().filter(|&&other| other == extent).count(), extent));
    counted.max().map_or((0, 0), |(count, extent)| (extent, count))
}

impl Head {
    pub fn take(source: &mut Source, layout: &Delimited) -> Result<Head, Diagnostic> {
        let (mut end, mut rows) = (0, 0);
        // Under another delimiter a row may have many lines, so the first chunk is taken whole.
        while rows < ROWS || end < CHUNK_BYTES {
            let rest = &source.pending[end..];
            match layout.cut(rest, if rows < ROWS { 0 } else { CHUNK_BYTES - end }) {
                Some(length) => {
                    let is_filled = |byte: &u8| !byte.is_ascii_whitespace() && !b",;".contains(byte);
                    rows += usize::from(!has_comment_mark(rest) && rest[..length].iter().any(is_filled));
                    end += length;
                }
                None if source.finished => {
                    end = source.pending.len();
                    break;
                }
                None => source.fill(source.pending.len().max(2 * CHUNK_BYTES) as u64)?,
            }
        }
        let bytes = &source.pending[..end];
        match str::from_utf8(bytes) {
            Ok(text) => Ok(Head { text: text.to_owned(), file: source.name.clone(), line: source.line }),
            Err(error) => {
                let flaw = Problem::NotUtf8.at(error.valid_up_to()..error.valid_up_to() + 1);
                Err(flaw.place(&source.name, bytes, source.line).into())
            }
        }
    }

    /// The first rows under `layout`. After one that cannot be split, they go on at the next line.
    pub fn rows(&self, layout: &Delimited) -> Vec<Result<Row<'_>, Flaw>> {
        let (mut rows, mut at, bytes) = (Vec::new(), 0, self.text.as_bytes());
        while at < bytes.len() && rows.len() < ROWS {
            let (start, mut cells) = (at, Vec::new());
            at = line_end(bytes, start);
            if !layout.is_declared() && has_comment_mark(&bytes[start..]) {
                continue;
            }
            match layout.split(&self.text, start, &mut cells) {
                Ok(end) if cells.iter().all(Cell::is_blank) => at = end,
                Ok(end) => {
                    at = end;
                    rows.push(Ok(Row { bytes: start..end, cells }));
                }
                // The head may end inside a cell.
                Err(flaw) if flaw.is_open_quote() && !rows.is_empty() => break,
                Err(flaw) => rows.push(Err(flaw)),
            }
        }
        rows
    }

    /// The comment just above `row`, as a row of names of the same width: `# from,to`.
    pub fn comment_above(&self, row: &Row<'_>, layout: &Delimited) -> Option<Row<'_>> {
        let above = self.text[..row.bytes.start].trim_end();
        let start = above.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let names = Some(&above[start..]).filter(|line| has_comment_mark(line.as_bytes()))?;
        let (first, mut cells) = (above.len() - names.trim_start_matches(['#', '%', ' ']).len(), Vec::new());
        let end = layout.split(&self.text, first, &mut cells).ok().filter(|&end| end <= row.bytes.start)?;
        Some(Row { bytes: start..end, cells }).filter(|it| it.extent() == row.extent() && are_names(&it.texts()))
    }

    /// The first line that is neither blank nor a comment, with its line end.
    pub fn first_line(&self) -> Range<usize> {
        let (mut line, bytes) = (0..0, self.text.as_bytes());
        while line.end < bytes.len()
            && (self.text[line.clone()].trim().is_empty() || has_comment_mark(&bytes[line.clone()]))
        {
            line = line.end..line_end(bytes, line.end);
        }
        line
    }

    pub fn line_of(&self, row: &Row<'_>) -> usize {
        self.line + memchr::memchr_iter(b'\n', &self.text.as_bytes()[..row.bytes.start]).count()
    }

    pub fn flawed(&self, flaw: Flaw) -> Diagnostic {
        flaw.place(&self.file, self.text.as_bytes(), self.line).into()
    }

    pub fn error(&self, problem: Problem, row: &Row<'_>) -> Diagnostic {
        self.flawed(problem.at(row.bytes.clone()))
    }

    pub fn warning(&self, problem: Problem, row: &Row<'_>) -> Diagnostic {
        problem.at(row.bytes.clone()).warning(&self.file, self.text.as_bytes(), self.line)
    }
}

/// What the first line of a table may announce.
#[derive(Debug, PartialEq, Eq)]
pub enum Announced<'a> {
    Facts,
    JsonLines,
    /// As spreadsheets take it: `sep=;`.
    Separator(&'a str),
}

pub fn announced(line: &str) -> Option<Announced<'_>> {
    let line = line.trim_end_matches(['\r', '\n']);
    let encloses = |start, end| line.starts_with(start) && line.trim_end().ends_with(end) && !line.contains('\t');
    match line.strip_prefix("sep=") {
        Some(separator) if separator.len() == 1 => Some(Announced::Separator(separator)),
        _ if looks_like_fact(line) || line.starts_with("/* ") => Some(Announced::Facts),
        _ => (encloses("{\"", '}') || encloses("{ \"", '}')).then_some(Announced::JsonLines),
    }
}

/// Whether a table that starts with `line` would not be read as rows of cells.
pub fn starts_another_format(line: &str) -> bool {
    announced(line).is_some()
}

/// Whether a first row of these cells marks a table of Soufflé's kind as one with quoting.
pub fn is_all_quoted<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().count() > 1 && cells.all(|cell| cell.len() > 1 && cell.starts_with('"') && cell.ends_with('"'))
}
