//! The parser for plain facts, `edge(1,a,"b").`, which builds no syntax tree.
//!
//! It takes only what means the same wherever it is allowed, and leaves all else to a dialect's parser.

use super::cell::{Deferred, Parsed, Run, canonical_integer, number, scalar, short_integer};
use super::chunks::Parser;
use super::flaw::{Flaw, Problem};
use super::record;
use super::split::line_end;
use memchr::{memchr3, memmem};
use std::borrow::Cow;
use tercet_model::{Column, Notation, Store, Term, Type, bounds};

pub struct PlainFacts<'t> {
    pub notation: &'t dyn Notation,
    /// The types to hold arguments to. Those beyond them are untyped.
    pub columns: &'t [Column],
}

/// Whether a line that a table starts with is a fact, and not a row.
pub fn looks_like_fact(line: &str) -> bool {
    let after_name = &line[word_end(line.as_bytes(), 0)..];
    let before_comment = |mark| line.split(mark).next().unwrap_or_default().trim_end().ends_with(").");
    line.starts_with(|first: char| first.is_ascii_alphabetic())
        && after_name.starts_with('(')
        && (before_comment("%") || before_comment("//") || line.trim_end().ends_with(")."))
        && !line.trim_end().contains('\t')
}

fn word_end(bytes: &[u8], at: usize) -> usize {
    at + bytes[at..].iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count()
}

fn not_plain(at: usize) -> Flaw {
    Problem::NotPlain.at(at..at + 1)
}

/// Passes over white space and comments.
#[inline(always)]
fn skip_blank(bytes: &[u8], mut at: usize) -> Result<usize, Flaw> {
    loop {
        at = match bytes[at..] {
            [b' ' | b'\t' | b'\r' | b'\n', ..] => at + 1,
            // One dialect reads this to the end of the line, and another up to `*%`.
            [b'%', b'*', ..] if !bytes[at + 2..line_end(bytes, at)].trim_ascii_end().ends_with(b"*%") => {
                return Err(not_plain(at));
            }
            [b'%', ..] | [b'/', b'/', ..] => line_end(bytes, at),
            [b'/', b'*', ..] => at + 4 + memmem::find(&bytes[at + 2..], b"*/").ok_or_else(|| not_plain(at))?,
            _ => return Ok(at),
        };
    }
}

/// The text of the argument at `at` and where it ends, if it is a record, a variant or text with escapes in a column
/// of that type. Only Soufflé has types, so these are spelled in its way.
#[cold]
fn typed_argument(text: &str, at: usize, kind: Type) -> Option<(Cow<'_, str>, usize)> {
    match kind {
        Type::Symbol => record::text(&text[at..]).map(|(text, length)| (Cow::Owned(text), at + length)),
        Type::Record(_) | Type::Variant(_) => {
            record::length(&text[at..]).map(|length| (Cow::Borrowed(&text[at..at + length]), at + length))
        }
        _ => None,
    }
}

impl PlainFacts<'_> {
    /// The argument at `at`, and where it ends.
    fn argument<'a>(&self, text: &'a str, at: usize, column: Option<&Column>) -> Result<(Term<'a>, usize), Flaw> {
        let bytes = text.as_bytes();
        let (kind, name) = column.map_or((Type::Any, ""), |column| (column.kind, &column.name));
        let numeric = matches!(kind, Type::Number | Type::Unsigned | Type::Float);
        let end = match bytes.get(at) {
            Some(&quote @ (b'"' | b'\'')) => {
                let end = memchr3(quote, b'\\', b'\n', &bytes[at + 1..]).map(|length| at + 1 + length);
                end.filter(|&end| bytes[end] == quote).ok_or_else(|| not_plain(at))? + 1
            }
            _ if numeric => {
                at + bytes[at..].iter().take_while(|b| b.is_ascii_alphanumeric() || b"+-._".contains(b)).count()
            }
            Some(b'-') => word_end(bytes, at + 1),
            _ => text.len() - text[at..].trim_start_matches(|c: char| c.is_alphanumeric() || c == '_').len(),
        };
        let token = &text[at..end];
        let term = match token.as_bytes() {
            [] => None,
            _ if matches!(kind, Type::Record(_) | Type::Variant(_)) => None,
            _ if numeric => Some(number(token, kind, name).map_err(|problem| problem.at(at..end))?),
            [quote @ (b'"' | b'\''), ..] => self.notation.read_quoted(&token[1..token.len() - 1], *quote),
            b"nil" | b"not" if column.is_none() => None,
            _ if token.starts_with(char::is_lowercase) => Some(Term::Symbol(token)),
            [b'-' | b'0'..=b'9', ..] if kind == Type::Symbol => {
                return Err(Problem::NotOfType { column: name.to_owned(), needed: "text" }.at(at..end));
            }
            _ => canonical_integer(token).map(Term::Int),
        };
        Ok((term.ok_or_else(|| not_plain(at))?, end))
    }

    /// Reads the arguments after the `(` before `at`, and returns the place after their `)`.
    #[inline]
    fn arguments<'a>(
        &self,
        text: &'a str,
        mut at: usize,
        store: &Store,
        parsed: &mut Parsed<'a>,
    ) -> Result<usize, Flaw> {
        let bytes = text.as_bytes();
        if bytes.get(at) == Some(&b')') {
            return Ok(at + 1);
        }
        let mut columns = self.columns.iter();
        loop {
            let column = columns.next();
            let takes_integers = column.is_none_or(|c| matches!(c.kind, Type::Any | Type::Number | Type::Unsigned));
            at += usize::from(bytes.get(at) == Some(&b' '));
            match short_integer(bytes, at) {
                Some((value, end)) if takes_integers && matches!(bytes.get(end), Some(b',' | b')')) => {
                    parsed.values.push(value);
                    at = end;
                }
                _ => {
                    let start = skip_blank(bytes, at)?;
                    let end = match self.argument(text, start, column) {
                        Ok((term, end)) => {
                            parsed.push(term, store);
                            end
                        }
                        Err(flaw) => {
                            let (text, end) = column.and_then(|it| typed_argument(text, start, it.kind)).ok_or(flaw)?;
                            let column = self.columns.len() - columns.len() - 1;
                            parsed.defer(Deferred { text, column, bytes: start..end, read: scalar });
                            end
                        }
                    };
                    at = skip_blank(bytes, end)?;
                }
            }
            match bytes.get(at) {
                Some(b',') => at += 1,
                Some(b')') => return Ok(at + 1),
                _ => return Err(not_plain(at)),
            }
        }
    }
}

impl Parser for PlainFacts<'_> {
    /// A line that ends with a full stop ends a fact, or else lies in a comment. If that comment goes on, the chunk
    /// fails as not plain.
    fn cut(&self, bytes: &[u8], least: usize) -> Option<usize> {
        let mut start = least;
        memchr::memchr_iter(b'\n', bytes.get(least..)?).map(|at| least + at + 1).find(|&end| {
            let line = &bytes[std::mem::replace(&mut start, end)..end];
            line.trim_ascii_end().ends_with(b".")
        })
    }

    fn parse<'a>(&self, text: &'a str, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw> {
        let bytes = text.as_bytes();
        parsed.values.reserve(bytes.len() / 6);
        let mut start = skip_blank(bytes, 0)?;
        let mut name = "";
        while let Some(first) = bytes.get(start) {
            let mut at = start + name.len();
            let same_name = bytes.get(at) == Some(&b'(') && name.bytes().zip(&bytes[start..]).all(|(a, &b)| a == b);
            if !same_name {
                at = word_end(bytes, start);
                name = &text[start..at];
            }
            let filled = parsed.values.len();
            match bytes[at..] {
                [b'(', ..] if first.is_ascii_alphabetic() => at = self.arguments(text, at + 1, store, parsed)?,
                [b'.'] | [b'.', b' ' | b'\r' | b'\n', ..] if first.is_ascii_lowercase() && name != "end_of_file" => {}
                _ => return Err(not_plain(at)),
            }
            at = skip_blank(bytes, at)?;
            if bytes.get(at) != Some(&b'.') {
                return Err(not_plain(at));
            }
            let arity = parsed.values.len() - filled;
            if arity > bounds::ARITY.most {
                return Err(Problem::TooWide.at(start..at));
            }
            match parsed.runs.last_mut() {
                Some(run) if same_name && run.arity == arity => run.facts += 1,
                _ => parsed.runs.push(Run { name, arity, facts: 1, start }),
            }
            start = skip_blank(bytes, at + 1)?;
        }
        Ok(())
    }
}
