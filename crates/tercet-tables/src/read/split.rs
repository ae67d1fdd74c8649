//! Cuts delimited text into rows and cells.

use super::flaw::{Flaw, Problem};
use crate::layout::Delimited;
use memchr::{memchr, memchr2};
use std::ops::Range;

pub const BYTE_ORDER_MARK: &str = "\u{feff}";

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    /// Without the quotes around it, if any. Quotes inside those are still doubled.
    pub text: &'a str,
    pub start: usize,
    pub quoted: bool,
}

impl Cell<'_> {
    pub fn bytes(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn is_blank(&self) -> bool {
        !self.quoted && self.text.trim_ascii_start().is_empty()
    }
}

/// Where the line around `at` ends, after its line feed if it has one.
pub fn line_end(bytes: &[u8], at: usize) -> usize {
    memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |length| at + length + 1)
}

/// Whether a line starts like a comment. It may still be a row.
pub fn has_comment_mark(line: &[u8]) -> bool {
    matches!(line, [b'#' | b'%', ..])
}

/// The closing quote of a cell whose text starts at `at`.
fn closing_quote(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The length of the start of `line` in which every square bracket is closed, given that it is at least `least`.
fn balanced(line: &[u8], least: usize) -> usize {
    let mut depth = 0;
    for (at, &byte) in line.iter().enumerate() {
        if at >= least && depth <= 0 {
            return at;
        }
        depth += i64::from(byte == b'[') - i64::from(byte == b']');
    }
    if depth == 0 { line.len() } else { least }
}

impl Delimited {
    /// The first place, from `least` on, where a row of `bytes` ends.
    pub fn cut(&self, bytes: &[u8], least: usize) -> Option<usize> {
        let mut outside = 0;
        loop {
            let from = least.max(outside);
            let end = from + memchr(b'\n', bytes.get(from..)?)?;
            if !self.quoted {
                return Some(end + 1);
            }
            while outside <= end {
                let Some(length) = memchr(b'"', &bytes[outside..end]) else { return Some(end + 1) };
                let quote = outside + length;
                let last = if self.opens_cell(bytes, quote) { closing_quote(bytes, quote + 1)? } else { quote };
                outside = last + 1;
            }
        }
    }

    fn opens_cell(&self, bytes: &[u8], quote: usize) -> bool {
        let line = &bytes[memchr::memrchr(b'\n', &bytes[..quote]).map_or(0, |at| at + 1)..quote];
        let mut before = line.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(line);
        if !self.declared {
            if has_comment_mark(before) {
                return false;
            }
            before = before.trim_ascii_end();
        }
        before.is_empty() || before.ends_with(self.delimiter.as_bytes())
    }

    /// The next delimiter or line feed, or the end.
    #[inline]
    fn cell_end(&self, bytes: &[u8], mut at: usize) -> usize {
        let delimiter = self.delimiter.as_bytes();
        while let Some(length) = memchr2(delimiter[0], b'\n', &bytes[at..]) {
            at += length;
            if delimiter.len() == 1 || bytes[at] == b'\n' || bytes[at..].starts_with(delimiter) {
                return at;
            }
            at += 1;
        }
        bytes.len()
    }

    /// Replaces `cells` with those of the row at `at`, and returns where the next row starts.
    pub fn split<'a>(&self, text: &'a str, mut at: usize, cells: &mut Vec<Cell<'a>>) -> Result<usize, Flaw> {
        let bytes = text.as_bytes();
        let trims = self.quoted && !self.declared;
        // Soufflé does not cut a record at its own commas.
        let minds_brackets = !self.quoted && self.delimiter.as_bytes().contains(&b',');
        cells.clear();
        loop {
            while trims && bytes.get(at) == Some(&b' ') {
                at += 1;
            }
            let mut end;
            if self.quoted && bytes.get(at) == Some(&b'"') {
                let close = closing_quote(bytes, at + 1).ok_or_else(|| Problem::OpenQuote.at(at..at + 1))?;
                end = self.cell_end(bytes, close + 1);
                if !bytes[close + 1..end].trim_ascii().is_empty() {
                    return Err(Problem::AfterQuote.at(close + 1..end));
                }
                cells.push(Cell { text: &text[at + 1..close], start: at + 1, quoted: true });
            } else {
                end = self.cell_end(bytes, at);
                if minds_brackets && bytes[at..end].contains(&b'[') {
                    let line = &bytes[at..memchr(b'\n', &bytes[end..]).map_or(bytes.len(), |length| end + length)];
                    end = self.cell_end(bytes, at + balanced(line, end - at));
                }
                let mut cell = &text[at..end];
                if bytes.get(end).is_none_or(|&byte| byte == b'\n') {
                    cell = cell.trim_end_matches('\r');
                }
                let cell = if trims { cell.trim_end_matches(' ') } else { cell };
                cells.push(Cell { text: cell, start: at, quoted: false });
            }
            match bytes.get(end) {
                None => return Ok(end),
                Some(b'\n') => return Ok(end + 1),
                Some(_) => at = end + self.delimiter.len(),
            }
        }
    }
}
