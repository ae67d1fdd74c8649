//! Cuts delimited text into rows and cells.

use super::flaw::{Flaw, Problem};
use crate::layout::Delimited;
use memchr::{memchr, memchr2, memchr3, memrchr2};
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

/// Where the line around `at` ends, after its line end if it has one.
pub fn line_end(bytes: &[u8], at: usize) -> usize {
    memchr2(b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |length| after_break(bytes, at + length))
}

/// The place after the line end that starts at `at`.
#[inline]
fn after_break(bytes: &[u8], at: usize) -> usize {
    at + 1 + usize::from(bytes[at..].starts_with(b"\r\n"))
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
fn balanced(line: &[u8], least: usize) -> Option<usize> {
    let mut depth = 0;
    for (at, &byte) in line.iter().enumerate() {
        if at >= least && depth <= 0 {
            return Some(at);
        } else if byte == b'\n' {
            return None;
        }
        depth += i64::from(byte == b'[') - i64::from(byte == b']');
    }
    (depth <= 0).then_some(line.len())
}

impl Delimited {
    /// The first place, from `least` on, where a row of `bytes` ends with a line feed.
    pub fn cut(&self, bytes: &[u8], least: usize) -> Option<usize> {
        // No quote before `outside` is still open, and the last line that starts outside quotes does so at `row`.
        let (mut outside, mut row, mut end) = (0, 0, None);
        loop {
            let from = least.max(outside);
            let line_feed = match end.filter(|&end| end >= from) {
                Some(end) => end,
                None => *end.insert(from + memchr(b'\n', bytes.get(from..)?)?),
            };
            let quote = if self.quoted { memchr(b'"', &bytes[outside..line_feed]) } else { None };
            let Some(quote) = quote.map(|length| outside + length) else { return Some(line_feed + 1) };
            let lone_return = if self.is_declared() { b'\n' } else { b'\r' };
            row = memrchr2(b'\n', lone_return, &bytes[outside..quote]).map_or(row, |at| outside + at + 1);
            outside = 1 + if self.opens_cell(&bytes[row..quote]) { closing_quote(bytes, quote + 1)? } else { quote };
        }
    }

    /// Whether a quote opens a cell if its row has `before` in front of it.
    fn opens_cell(&self, before: &[u8]) -> bool {
        let before = before.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(before);
        if !self.is_declared() && has_comment_mark(before) {
            return false;
        }
        let padding = before.iter().rev().take_while(|&&byte| self.is_padding(byte)).count();
        let ends_cell = |length: usize| before[..before.len() - length].ends_with(self.delimiter.as_bytes());
        padding == before.len() || (self.is_spaced() && padding > 0) || (0..=padding).any(ends_cell)
    }

    #[inline]
    fn is_padding(&self, byte: u8) -> bool {
        (byte == b' ' && self.trims()) || (byte == b'\t' && self.is_spaced())
    }

    /// The next delimiter or line end, or the end. Only Soufflé takes a carriage return alone as text.
    #[inline]
    fn cell_end(&self, bytes: &[u8], mut at: usize) -> usize {
        if self.is_spaced() {
            return at + bytes[at..].iter().take_while(|byte| !b" \t\r\n".contains(byte)).count();
        }
        let delimiter = self.delimiter.as_bytes();
        let lone_return = if self.is_declared() { b'\n' } else { b'\r' };
        while let Some(length) = memchr3(delimiter[0], b'\n', lone_return, &bytes[at..]) {
            at += length;
            if delimiter.len() == 1 || bytes[at] != delimiter[0] || bytes[at..].starts_with(delimiter) {
                return at;
            }
            at += 1;
        }
        bytes.len()
    }

    /// The cell whose quote is at `at`, and where it ends.
    fn quoted_cell<'a>(&self, text: &'a str, at: usize) -> Result<(Cell<'a>, usize), Flaw> {
        let bytes = text.as_bytes();
        let close = closing_quote(bytes, at + 1).ok_or_else(|| Problem::OpenQuote.at(at..at + 1))?;
        let end = self.cell_end(bytes, close + 1);
        if bytes[close + 1..end].trim_ascii().is_empty() {
            Ok((Cell { text: &text[at + 1..close], start: at + 1, quoted: true }, end))
        } else if self.has_tabs() && !self.is_declared() && self.cell_end(bytes, at) == end {
            // Many writers of TSV quote nothing, so this is text: `"Heroes" by Bowie`.
            Ok((Cell { text: &text[at..end], start: at, quoted: false }, end))
        } else {
            Err(Problem::AfterQuote.at(close + 1..end))
        }
    }

    /// Replaces `cells` with those of the row at `at`, and returns where the next row starts.
    pub fn split<'a>(&self, text: &'a str, mut at: usize, cells: &mut Vec<Cell<'a>>) -> Result<usize, Flaw> {
        let (bytes, trims, spaced) = (text.as_bytes(), self.trims(), self.is_spaced());
        // Soufflé does not cut a record at its own commas.
        let mut minds_brackets = !self.quoted && self.delimiter.as_bytes().contains(&b',');
        cells.clear();
        loop {
            while trims && bytes.get(at).is_some_and(|&byte| self.is_padding(byte)) {
                at += 1;
            }
            let mut end;
            if self.quoted && bytes.get(at) == Some(&b'"') {
                let cell;
                (cell, end) = self.quoted_cell(text, at)?;
                cells.push(cell);
            } else {
                end = self.cell_end(bytes, at);
                if minds_brackets && bytes[at..end].contains(&b'[') {
                    match balanced(&bytes[at..], end - at) {
                        Some(length) => end = self.cell_end(bytes, at + length),
                        None => minds_brackets = false,
                    }
                }
                let mut cell = &text[at..end];
                if bytes.get(end).is_none_or(|&byte| byte == b'\n') {
                    cell = cell.trim_end_matches('\r');
                }
                let cell = if trims { cell.trim_end_matches(' ') } else { cell };
                if !(spaced && cell.is_empty()) {
                    cells.push(Cell { text: cell, start: at, quoted: false });
                }
            }
            match bytes.get(end) {
                None => return Ok(end),
                Some(b'\n' | b'\r') => return Ok(after_break(bytes, end)),
                Some(_) => at = end + self.delimiter.len(),
            }
        }
    }
}
