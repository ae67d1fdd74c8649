//! What can be wrong in a table: each problem's message, with its cure.

use super::chunks::Failure;
use std::ops::Range;
use tercet_model::Diagnostic;

/// How much of a long line is quoted on each side of the fault.
const CONTEXT_BYTES: usize = 200;

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("this line is not UTF-8 text")]
    NotUtf8,
    #[error("this row has {found} {}, and `{relation}` needs {needed}", if *.found == 1 { "cell" } else { "cells" })]
    Width { relation: String, found: usize, needed: usize, separator: Option<Separators> },
    #[error("this row seems to have {} between its cells, not {}", .0.found, .0.expected)]
    Separator(Separators),
    #[error("column `{column}` needs {needed}, and this is not one")]
    NotOfType { column: String, needed: &'static str },
    #[error("column `{column}` needs {needed}, and this cell is empty")]
    Empty { column: String, needed: &'static str },
    #[error("this number does not fit in the 64 bits of column `{column}`")]
    OutOfRange { column: String },
    #[error("this is not a value of column `{column}`: {needed} should come here")]
    Record { column: String, needed: String },
    #[error("this quote is never closed")]
    OpenQuote,
    #[error("text follows a cell's closing quote")]
    AfterQuote,
    #[error("this number is in quotes, though the table's first row is not")]
    QuotedInTsv,
    #[error("there is a carriage return inside this row")]
    CarriageReturn,
    #[error("this line could be a comment or a row")]
    CommentOrRow,
    #[error("this row looks like a title or a header")]
    Header { declared: bool },
    #[error("this is not a plain fact")]
    NotPlain,
    #[error("this fact has another name or arity than the first")]
    OtherRelation,
}

/// What stands between a row's cells, and what should.
#[derive(Debug)]
pub struct Separators {
    pub found: &'static str,
    pub expected: String,
}

pub fn header_cure(declared: bool) -> &'static str {
    if declared {
        "if this line is a header, add `headers=true` to the `.input` directive"
    } else {
        "if this line is a title or a header, remove it or put `# ` in front of it"
    }
}

impl Problem {
    pub fn at(self, bytes: Range<usize>) -> Flaw {
        Flaw(Box::new((self, bytes)))
    }

    fn cure(&self) -> String {
        match self {
            Problem::NotUtf8 => "save the file as UTF-8",
            Problem::Width { separator: Some(separators), .. } | Problem::Separator(separators) => {
                let Separators { found, expected } = separators;
                return format!("put {expected} between the cells, in place of {found}");
            }
            Problem::Width { .. } => "give every row one cell for each column",
            Problem::NotOfType { needed: "text", .. } => "put it in quotes, or declare the column `number`",
            Problem::NotOfType { .. } | Problem::OutOfRange { .. } => {
                "mend the value, or declare the column `symbol` to keep it as text"
            }
            Problem::Empty { .. } => "fill in the value or remove the row",
            Problem::Record { .. } => "write a record as `[1, nil]` and a variant as `$Name(1, 2)`",
            Problem::OpenQuote | Problem::AfterQuote => "write a quote inside a quoted cell twice: `\"say \"\"a\"\"\"`",
            Problem::QuotedInTsv => "quote every cell of a tab-separated table, or none",
            Problem::CarriageReturn => "give all lines of the file the same ending",
            Problem::CommentOrRow => {
                "for a comment, put a space after the first character; for a row, quote the cell in a `.csv` file"
            }
            Problem::Header { declared } => {
                return format!("{}; if it is data, move it below another row", header_cure(*declared));
            }
            Problem::NotPlain | Problem::OtherRelation => {
                "a table holds one relation's facts, over numbers, names and quoted text without escapes; \
                 give any other file after the rules, with no `-i`"
            }
        }
        .to_owned()
    }
}

/// A problem, and the bytes of its chunk that have it.
#[derive(Debug)]
pub struct Flaw(Box<(Problem, Range<usize>)>);

impl Flaw {
    /// The message for a flaw in `chunk`, which starts at line `line` of `file`.
    pub fn place(self, file: &str, chunk: &[u8], line: usize) -> Failure {
        let (problem, bytes) = *self.0;
        let at = bytes.start.min(chunk.len());
        let number = line + memchr::memchr_iter(b'\n', &chunk[..at]).count();
        let start = memchr::memrchr(b'\n', &chunk[..at]).map_or(0, |before| before + 1);
        let end = memchr::memchr(b'\n', &chunk[at..]).map_or(chunk.len(), |length| at + length);
        let end = end.min(at + CONTEXT_BYTES);
        let starts_character = |&at: &usize| !(0x80..0xc0).contains(&chunk[at]);
        let marked_end = (bytes.end.clamp(at, end)..end).find(starts_character).unwrap_or(end);
        let shown = |bytes: Range<usize>| String::from_utf8_lossy(&chunk[bytes]);
        let (before, marked) = (shown(start.max(at.saturating_sub(CONTEXT_BYTES))..at), shown(at..marked_end));
        let text = format!("{before}{marked}{}", shown(marked_end..end).trim_end_matches('\r'));
        let like_header = matches!(
            problem,
            Problem::Width { separator: None, .. } | Problem::NotOfType { .. } | Problem::Record { .. }
        );
        let error = Diagnostic::fault(&problem).help(problem.cure());
        Failure::Flawed(
            error.at_data(file, number, &text, before.len()..before.len() + marked.len()),
            like_header.then_some(number),
        )
    }
}
