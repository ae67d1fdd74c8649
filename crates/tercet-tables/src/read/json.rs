//! JSON Lines: an object or an array on each line. The keys of the first object name the table's columns.

use super::Reader;
use super::cell::{Deferred, Parsed, ReadScalar, is_mangled_integer};
use super::chunks::Parser;
use super::columns::Selection;
use super::field::Field;
use super::flaw::{Flaw, Problem};
use super::head::Head;
use super::split::{BYTE_ORDER_MARK, has_comment_mark, line_end};
use crate::Schema;
use crate::layout::{Delimited, Origin};
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use tercet_model::{Diagnostic, Rows, Store, Term};

/// A value as it is spelled, and its key if it stands in an object.
type Member<'a> = (Option<&'a str>, &'a str);

struct Members<'m, 'a>(&'m mut Vec<Member<'a>>);

impl<'a> Visitor<'a> for Members<'_, 'a> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<(), A::Error> {
        while let Some((key, value)) = object.next_entry::<&RawValue, &RawValue>()? {
            self.0.push((Some(key.get()), value.get()));
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Result<(), A::Error> {
        while let Some(value) = array.next_element::<&RawValue>()? {
            self.0.push((None, value.get()));
        }
        Ok(())
    }
}

/// Where `part` lies in `text`.
fn bytes_of(part: &str, text: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

fn flaw(message: impl ToString, part: &str, text: &str) -> Flaw {
    Problem::Json(message.to_string()).at(bytes_of(part, text))
}

fn invalid(error: &serde_json::Error, part: &str, text: &str) -> Flaw {
    let (message, at) = (error.to_string(), bytes_of(part, text).start + error.column().saturating_sub(1));
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    Problem::Json(format!("this line is not a row of JSON: {cause}")).at(at..at + 1)
}

/// Replaces `members` with those of `line`, which lies in `text`.
fn split<'a>(line: &'a str, text: &str, members: &mut Vec<Member<'a>>) -> Result<(), Flaw> {
    members.clear();
    let mut json = serde_json::Deserializer::from_str(line);
    json.deserialize_any(Members(members)).and_then(|()| json.end()).map_err(|error| invalid(&error, line, text))
}

/// The text that a JSON string in `text` stands for.
fn unquoted<'a>(string: &'a str, text: &str) -> Result<Cow<'a, str>, Flaw> {
    if !string.contains('\\') {
        return Ok(Cow::Borrowed(&string[1..string.len() - 1]));
    }
    serde_json::from_str(string).map(Cow::Owned).map_err(|error| invalid(&error, string, text))
}

/// The lines of `text` that are neither blank nor comments.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut end = 0;
    let next = move || {
        let start = end;
        end = line_end(text.as_bytes(), start);
        (start < end).then(|| text[start..end].trim_start_matches(BYTE_ORDER_MARK).trim_ascii())
    };
    std::iter::from_fn(next).filter(|line| !line.is_empty() && !has_comment_mark(line.as_bytes()))
}

struct JsonLines<'t> {
    schema: Schema<'t>,
    selection: &'t Selection,
    /// The keys of the first row, if it is an object.
    keys: Option<&'t [&'t str]>,
    width: usize,
}

impl JsonLines<'_> {
    /// The value among `members` for the table's column `place`.
    fn member<'a>(&self, members: &[Member<'a>], place: usize, line: &str, text: &str) -> Result<&'a str, Flaw> {
        let Some(keys) = self.keys else { return Ok(members[place].1) };
        let mut found = None;
        for &(key, value) in members {
            let key = key.unwrap_or("\"\"");
            if unquoted(key, text)? == keys[place] && found.replace(value).is_some() {
                return Err(flaw(format_args!("this row has the key {key} twice"), value, text));
            }
        }
        found.ok_or_else(|| flaw(format_args!("this row lacks the key \"{}\"", keys[place]), line, text))
    }

    fn push<'a>(
        &self,
        value: &'a str,
        column: usize,
        text: &str,
        store: &Store,
        parsed: &mut Parsed<'a>,
    ) -> Result<(), Flaw> {
        const READ_TEXT: ReadScalar = |text, column, notation| Field::Text(text).read(column, notation);
        let (bytes, declared) = (bytes_of(value, text), &self.selection.columns[column]);
        let field = match value.as_bytes()[0] {
            b'n' => return Err(Problem::Null { column: declared.name.clone() }.at(bytes)),
            b'{' | b'[' => return Err(flaw("this is not a string or a number", value, text)),
            b't' | b'f' => Field::Text(value),
            b'"' => match unquoted(value, text)? {
                Cow::Borrowed(string) => Field::Text(string),
                text => {
                    parsed.defer(Deferred { text, column, bytes, read: READ_TEXT });
                    return Ok(());
                }
            },
            _ => Field::Number(value),
        };
        let (Field::Number(spelling) | Field::Text(spelling)) = field;
        match field.read(declared, self.schema.notation).map_err(|problem| problem.at(bytes.clone()))? {
            Some(term) => {
                if matches!((field, term), (Field::Number(_), Term::String(_))) && is_mangled_integer(value) {
                    parsed.doubt(Problem::Mangled, bytes);
                }
                parsed.push(term, store);
            }
            None => parsed.defer(Deferred { text: Cow::Borrowed(spelling), column, bytes, read: READ_TEXT }),
        }
        Ok(())
    }
}

impl Parser for JsonLines<'_> {
    fn cut(&self, bytes: &[u8], least: usize) -> Option<usize> {
        memchr::memchr(b'\n', bytes.get(least..)?).map(|length| least + length + 1)
    }

    fn parse<'a>(&self, text: &'a str, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw> {
        let mut members = Vec::new();
        for line in lines(text) {
            split(line, text, &mut members)?;
            if line.starts_with('{') != self.keys.is_some() {
                return Err(flaw("this table mixes objects and arrays", line, text));
            }
            let (found, needed) = (members.len(), self.width);
            if found != needed && (self.keys.is_none() || (found > needed && !self.selection.is_picked)) {
                return Err(Problem::Ragged { found, needed }.at(bytes_of(line, text)));
            }
            parsed.holds = true;
            for (column, &place) in self.selection.places.iter().enumerate() {
                self.push(self.member(&members, place, line, text)?, column, text, store, parsed)?;
            }
        }
        Ok(())
    }
}

impl Reader<'_> {
    pub(super) fn json_lines(&mut self) -> Result<Rows, Diagnostic> {
        let by_lines =
            Delimited { delimiter: "\t".into(), quoted: false, headers: false, columns: None, origin: Origin::Content };
        let head = Head::take(&mut self.source, &by_lines)?;
        let (text, mut members) = (head.text.as_str(), Vec::new());
        let Some(first) = lines(text).next() else { return Ok(Rows::new(self.schema.columns.map_or(0, <[_]>::len))) };
        split(first, text, &mut members).map_err(|flaw| head.flawed(flaw))?;
        let keys = members.iter().filter_map(|(key, _)| Some(unquoted((*key)?, text))).collect::<Result<Vec<_>, _>>();
        let keys = keys.map_err(|flaw| head.flawed(flaw))?;
        let keys: Vec<&str> = keys.iter().map(|key| &**key).collect();
        let (keys, width) = (first.starts_with('{').then_some(&keys[..]), members.len());
        let selection = self.select(keys, width)?;
        if !selection.is_picked && selection.places.len() != width {
            let (relation, needed) = (self.schema.name.to_owned(), selection.places.len());
            let problem = match members.iter().find(|(_, value)| value.starts_with(['{', '['])) {
                Some(_) if keys.is_none() => Problem::Json("this is one array of rows, not a row".to_owned()),
                _ => Problem::Width { relation, found: width, needed, separator: None, declared: false },
            };
            return Err(head.flawed(problem.at(bytes_of(first, text))));
        }
        let parser = JsonLines { schema: self.schema, selection: &selection, keys, width };
        Ok(self.gather(&parser, &selection.columns)?.into_rows())
    }
}
