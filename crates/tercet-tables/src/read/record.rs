//! Records and variants in a cell: `[1, nil]`, `$Box(2, 3)`. Open terms are kept on a stack of our own, because a
//! list nests as deep as it is long.

use super::cell::number;
use super::flaw::Problem;
use tercet_model::{Column, Constructor, Store, Term, Type, Value};

/// A problem, and where in the cell it is.
type Misread = (Problem, usize);

/// A term whose closing bracket is yet to come.
struct Open<'t> {
    constructor: &'t Constructor,
    closer: char,
    /// Where its fields start among the values read so far.
    start: usize,
}

struct Reader<'a> {
    cell: &'a str,
    rest: &'a str,
    column: &'a str,
}

pub fn read(cell: &str, column: &Column, types: &[Vec<Constructor>], store: &mut Store) -> Result<Value, Misread> {
    let mut reader = Reader { cell, rest: cell, column: &column.name };
    let (mut open, mut values) = (Vec::<Open<'_>>::new(), Vec::new());
    let mut kind = column.kind;
    loop {
        match kind {
            Type::Record(_) if reader.take("nil") => values.push(Value::NIL),
            Type::Record(id) => {
                let constructor = types[id.0 as usize].first().filter(|_| reader.take("["));
                let constructor = constructor.ok_or_else(|| reader.needs("`[` or `nil`"))?;
                open.push(Open { constructor, closer: ']', start: values.len() });
            }
            Type::Variant(id) => {
                let constructor = reader.constructor(&types[id.0 as usize], store)?;
                if reader.take("(") {
                    open.push(Open { constructor, closer: ')', start: values.len() });
                } else if constructor.fields.is_empty() {
                    values.push(store.intern(Term::Compound(constructor.functor, &[])));
                } else {
                    return Err(reader.needs("`(`"));
                }
            }
            _ => values.push(reader.scalar(kind, open.last().map_or(']', |term| term.closer), store)?),
        }
        kind = loop {
            let Some(term) = open.last() else {
                reader.rest = reader.rest.trim_start();
                return if reader.rest.is_empty() { Ok(values[0]) } else { Err(reader.needs("the end of the cell")) };
            };
            let fields = &values[term.start..];
            if let Some(&next) = term.constructor.fields.get(fields.len()) {
                if !fields.is_empty() && !reader.take(",") {
                    return Err(reader.needs("`,`"));
                }
                break next;
            }
            if !reader.take(term.closer.encode_utf8(&mut [0; 4])) {
                return Err(reader.needs(&format!("`{}`", term.closer)));
            }
            let value = store.intern(Term::Compound(term.constructor.functor, fields));
            values.truncate(term.start);
            values.push(value);
            open.pop();
        };
    }
}

/// The character that `letter` stands for after a backslash.
fn unescaped(letter: char) -> char {
    "abtnvfr".find(letter).map_or(letter, |place| char::from(7 + place as u8))
}

/// The text of the literal `"..."` at the start of `source`, and the literal's length.
pub fn text(source: &str) -> Option<(String, usize)> {
    let mut reader = Reader { cell: source, rest: source.strip_prefix('"')?, column: "" };
    Some((reader.quoted().ok()?, reader.at()))
}

/// The length of the record or variant at the start of `source`, which ends before a `,` or a `)`.
pub fn length(source: &str) -> Option<usize> {
    let (mut at, mut depth) = (0, 0_usize);
    loop {
        match source.as_bytes().get(at)? {
            b'"' => at += text(&source[at..])?.1 - 1,
            b'[' | b'(' => depth += 1,
            b',' | b')' if depth == 0 => return Some(at),
            b']' | b')' => depth = depth.checked_sub(1)?,
            _ => {}
        }
        at += 1;
    }
}

impl Reader<'_> {
    fn at(&self) -> usize {
        self.cell.len() - self.rest.len()
    }

    fn needs(&self, needed: &str) -> Misread {
        (Problem::Record { column: self.column.to_owned(), needed: needed.to_owned() }, self.at())
    }

    /// Passes over spaces, and over `token` if that comes next.
    fn take(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn constructor<'t>(&mut self, choices: &'t [Constructor], store: &Store) -> Result<&'t Constructor, Misread> {
        let name_of = |choice: &Constructor| store.text(choice.functor).unwrap_or_default();
        if self.take("$") {
            let after = self.rest.trim_start_matches(|c: char| c.is_alphanumeric() || "_?.".contains(c));
            let name = &self.rest[..self.rest.len() - after.len()];
            if let Some(choice) = choices.iter().find(|choice| name_of(choice) == name) {
                self.rest = after;
                return Ok(choice);
            }
        }
        let names: Vec<_> = choices.iter().map(|choice| format!("`${}`", name_of(choice))).collect();
        Err(self.needs(&names.join(" or ")))
    }

    fn scalar(&mut self, kind: Type, closer: char, store: &mut Store) -> Result<Value, Misread> {
        let is_text = matches!(kind, Type::Symbol | Type::Any);
        if self.take("\"") {
            return if is_text { Ok(store.symbol(&self.quoted()?)) } else { Err(self.needs("a number")) };
        }
        let (text, rest) = self.rest.split_at(self.rest.find([',', closer]).unwrap_or(self.rest.len()));
        let term = if is_text { Ok(Term::Symbol(text)) } else { number(text, kind, self.column) };
        let value = store.intern(term.map_err(|problem| (problem, self.at()))?);
        self.rest = rest;
        Ok(value)
    }

    /// The text up to the closing quote. A backslash starts an escape, as in a program.
    fn quoted(&mut self) -> Result<String, Misread> {
        let (mut text, mut characters) = (String::new(), self.rest.chars());
        while let Some(character) = characters.next() {
            match character {
                '"' => {
                    self.rest = characters.as_str();
                    return Ok(text);
                }
                '\\' => text.extend(characters.next().map(unescaped)),
                _ => text.push(character),
            }
        }
        self.rest = "";
        Err(self.needs("a closing quote"))
    }
}
