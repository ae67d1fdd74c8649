//! What can be wrong in a table: each problem's message, with its cure.

use super::chunks::Failure;
use std::ops::Range;
use tercet_model::{Decoder, Diagnostic, Kind, bounds};

/// How much of a long line is quoted on each side of the fault.
const CONTEXT_BYTES: usize = 200;

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("{}", Decoder::FAULT)]
    NotUtf8,
    #[error("this row has {}, and `{relation}` needs {needed}", cells(*.found))]
    Width { relation: String, found: usize, needed: usize, separator: Option<Separators>, declared: bool },
    #[error("this row has {}, and the table's first row has {needed}", cells(*.found))]
    Ragged { found: usize, needed: usize },
    #[error("this table could have {} or {} between its cells", .0.expected, .0.found)]
    TwoSeparators(Separators),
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
    #[error("this cell has a carriage return in it, which is kept")]
    CarriageReturn,
    #[error("this line could be a comment or a row")]
    CommentOrRow,
    #[error("this line is skipped as a comment, but would fit as a row")]
    MaybeRow,
    #[error("this quote joins several lines with tabs in them into one cell")]
    JoinedRows,
    #[error("this cell has a control character at an end, which is kept")]
    Control,
    #[error("this row could be a header or data")]
    Header { declared: bool },
    #[error("this row looks like a title, but no header follows it")]
    Title,
    #[error("this row is read as data, but could be a header")]
    MaybeHeader,
    #[error("this row is read as data, but looks like a header")]
    LateHeader,
    #[error("this row is read as data, but has no number where the rows below have one")]
    Units,
    #[error("this cell has white space at an end, which is kept")]
    Padded,
    #[error("this cell is read as text, not as an integer")]
    Mangled,
    #[cfg(feature = "json")]
    #[error("{0}")]
    Json(String),
    #[cfg(any(feature = "json", feature = "parquet"))]
    #[error("column `{column}` has no value here")]
    Null { column: String },
    #[error("{}", bounds::ARITY.passed().message())]
    TooWide,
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

fn cells(count: usize) -> String {
    format!("{count} {}", if count == 1 { "cell" } else { "cells" })
}

pub fn header_cure(declared: bool) -> &'static str {
    if declared {
        "if this line is a header, add `headers=true` to the `.input` directive"
    } else {
        "if this line is a header, give --header; if it is data, give --no-header; if it is a title, put `# ` before it"
    }
}

impl Problem {
    pub fn at(self, bytes: Range<usize>) -> Flaw {
        Flaw(Box::new((self, bytes)))
    }

    pub fn cure(&self) -> String {
        match self {
            Problem::NotUtf8 => Decoder::CURE,
            Problem::Width { separator: Some(Separators { found, expected }), declared: true, .. } => {
                return format!("put {expected} between the cells, in place of {found}, or give `.input` a `delimiter`");
            }
            Problem::Width { separator: Some(Separators { found, expected }), .. }
            | Problem::Separator(Separators { found, expected }) => {
                return format!("put {expected} between the cells, in place of {found}, or give --delimiter");
            }
            Problem::Width { found, needed, declared: false, .. } if found > needed => {
                "give every row one cell for each column, or pick some with --columns"
            }
            Problem::Width { .. } | Problem::Ragged { .. } => "give every row one cell for each column",
            Problem::TwoSeparators(_) => "say which with --delimiter",
            Problem::NotOfType { needed: "text", .. } => "put it in quotes, or declare the column `number`",
            Problem::NotOfType { .. } | Problem::OutOfRange { .. } => {
                "mend the value, or declare the column `symbol` to keep it as text"
            }
            Problem::Empty { .. } => "fill in the value or remove the row",
            Problem::Record { .. } => "write a record as `[1, nil]` and a variant as `$Name(1, 2)`",
            Problem::OpenQuote | Problem::AfterQuote => "write a quote inside a quoted cell twice: `\"say \"\"a\"\"\"`",
            Problem::QuotedInTsv => "remove the quotes, or end the file's name in `.tsv`, where they are dropped",
            Problem::CarriageReturn => "give all lines of the file the same ending",
            Problem::CommentOrRow => {
                "for a comment, put a space after the first character; for a row, put the cell in quotes"
            }
            Problem::MaybeRow => "if it is a row, put its first cell in quotes",
            Problem::JoinedRows => "if quotes are text in this file, end its name in `.facts`",
            Problem::Control => "remove it; a file that is padded or was cut short can end like this",
            Problem::Header { declared: true } => {
                return format!("{}; if it is data, move it below another row", header_cure(true));
            }
            Problem::Header { declared: false } | Problem::MaybeHeader => "give --header to skip it, or --no-header to keep it",
            Problem::Title => "put `# ` before a title, give --header if the row below it is one, or --no-header if this is data",
            Problem::LateHeader => "put `# ` before the lines above it and give --header, or give --no-header if it is data",
            Problem::TooWide => bounds::ARITY.cure,
            Problem::Units => "if it gives units or more names, put `# ` before it",
            Problem::Padded => "remove it, or put the cell in quotes if it is meant",
            Problem::Mangled => "if it is meant as one, save it as plain digits",
            #[cfg(feature = "json")]
            Problem::Json(_) => {
                "write one object or array of strings and numbers on each line; `jq -c '.[]'` makes that of a JSON array"
            }
            #[cfg(any(feature = "json", feature = "parquet"))]
            Problem::Null { .. } => "fill in the value or remove the row",
            Problem::NotPlain | Problem::OtherRelation => {
                "a table holds only facts of one relation, and on standard input only plain ones; \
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
    /// The error for a flaw in `chunk`, which starts at line `line` of `file`.
    pub fn place(self, file: &str, chunk: &[u8], line: usize) -> Failure {
        let like_header = matches!(
            self.0.0,
            Problem::Width { separator: None, .. } | Problem::NotOfType { .. } | Problem::Record { .. }
        );
        let (error, number) = self.message(Kind::Fault, file, chunk, line);
        Failure::Flawed(error, like_header.then_some(number))
    }

    pub fn warning(self, file: &str, chunk: &[u8], line: usize) -> Diagnostic {
        self.message(Kind::Warning, file, chunk, line).0
    }

    pub fn is_open_quote(&self) -> bool {
        matches!(self.0.0, Problem::OpenQuote)
    }

    fn message(self, kind: Kind, file: &str, chunk: &[u8], line: usize) -> (Diagnostic, usize) {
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
        let message = Diagnostic::new(kind, &problem).help(problem.cure());
        (message.at_data(file, number, &text, before.len()..before.len() + marked.len()), number)
    }
}
