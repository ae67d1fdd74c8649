//! Atoms as text. Places and lengths count characters.

use super::Entry;
use crate::heap::{Cell, View};
use crate::machine::{Flow, Machine, Signal};
use tercet_model::clause::{Style, Tree};
use tercet_model::ops::Number;

pub const ALL: &[Entry] = &[
    ("atom_length", 2, |m, a| {
        let length = m.text(a[0])?.chars().count();
        if !m.is_var(a[1]) {
            m.natural(a[1])?;
        }
        Ok(m.heap.unify(a[1], Cell::count(length)))
    }),
    ("atom_codes", 2, |m, a| convert(m, a, Unit::Code, Reading::Atom)),
    ("atom_chars", 2, |m, a| convert(m, a, Unit::Character, Reading::Atom)),
    ("number_codes", 2, |m, a| convert(m, a, Unit::Code, Reading::Number)),
    ("number_chars", 2, |m, a| convert(m, a, Unit::Character, Reading::Number)),
    ("name", 2, |m, a| convert(m, a, Unit::Code, Reading::Either)),
    ("char_code", 2, |m, a| {
        let (known, unit, other) =
            if m.is_var(a[0]) { (a[1], Unit::Character, a[0]) } else { (a[0], Unit::Code, a[1]) };
        let character = m.character(known)?;
        let converted = m.unit(character, unit);
        Ok(m.heap.unify(other, converted))
    }),
    ("atom_number", 2, |m, a| {
        let text = m.text(a[usize::from(m.is_var(a[0]))])?;
        if m.is_var(a[0]) {
            return m.unify_atom(a[0], &text);
        }
        Ok(m.parse_number(&text).is_some_and(|number| m.heap.unify(a[1], number)))
    }),
    ("upcase_atom", 2, |m, a| m.text(a[0]).and_then(|text| m.unify_atom(a[1], &text.to_uppercase()))),
    ("downcase_atom", 2, |m, a| m.text(a[0]).and_then(|text| m.unify_atom(a[1], &text.to_lowercase()))),
    ("$join", 3, |m, a| {
        let parts = m.list(a[0])?.into_iter().map(|part| m.text(part)).collect::<Flow<Vec<_>>>()?;
        let joined = parts.join(&m.text(a[1])?);
        m.unify_atom(a[2], &joined)
    }),
    ("$split", 3, |m, a| {
        let (text, separator) = (m.text(a[0])?, m.text(a[1])?);
        let parts: Vec<Cell> = text.split(&separator).map(|part| m.heap.atom(part)).collect();
        m.unify_list(a[2], &parts)
    }),
    ("$substring", 4, |m, a| {
        let part: String = m.text(a[0])?.chars().skip(m.natural(a[1])?).take(m.natural(a[2])?).collect();
        m.unify_atom(a[3], &part)
    }),
    ("$occurrences", 3, |m, a| {
        let (text, part) = (m.text(a[0])?, m.text(a[1])?);
        let starts = text.char_indices().map(|(at, _)| at).chain([text.len()]).enumerate();
        let places = starts.filter(|&(_, at)| text[at..].starts_with(&part)).map(|(place, _)| Cell::count(place));
        m.unify_list(a[2], &places.collect::<Vec<_>>())
    }),
    ("$class", 2, |m, a| {
        let character = m.character(a[0])?;
        let class = match character {
            '0'..='9' => "digit",
            _ if character.is_uppercase() => "upper",
            _ if character.is_alphabetic() => "lower",
            _ if character.is_whitespace() => "space",
            _ if character.is_ascii_punctuation() => "punct",
            _ => "other",
        };
        m.unify_atom(a[1], class)
    }),
    ("atom_to_term", 3, |m, a| {
        let text = m.text(a[0])? + " .";
        match m.host.read_term(&mut text.as_str(), &m.operators, m.heap.store) {
            Ok(tree) => m.unify_read(tree, a[1], a[2]),
            Err(message) => Err(m.syntax_error(&message)),
        }
    }),
];

#[derive(Clone, Copy)]
pub enum Unit {
    Code,
    Character,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Atom,
    Number,
    Either,
}

/// Between a constant and the list of its characters.
fn convert(m: &mut Machine<'_>, a: &[Cell], unit: Unit, reading: Reading) -> Flow<bool> {
    if !m.is_var(a[0]) {
        let text = m.text(a[0])?;
        let units = m.units(&text, unit);
        return Ok(m.heap.unify(a[1], units));
    }
    let text = m.characters(a[1])?;
    match (reading != Reading::Atom).then(|| m.parse_number(&text)).flatten() {
        Some(number) => Ok(m.heap.unify(a[0], number)),
        None if reading == Reading::Number => Err(m.syntax_error(&format!("`{text}` is not a number"))),
        None => m.unify_atom(a[0], &text),
    }
}

impl Machine<'_> {
    /// Appends a term as it is written in this style.
    pub(super) fn write_into(&mut self, term: Cell, style: Style, out: &mut Vec<u8>) -> Flow<()> {
        self.heap.to_tree(term, false, &mut self.tree)?;
        self.host.write_term(&self.tree, style, &self.operators, self.heap.store, out);
        Ok(())
    }

    pub fn written(&mut self, term: Cell, style: Style) -> Flow<String> {
        let mut bytes = Vec::new();
        self.write_into(term, style, &mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// The spelling of a constant.
    pub(super) fn text(&mut self, term: Cell) -> Flow<String> {
        match self.heap.view(term) {
            View::Number(_) => self.written(term, Style { exact: true, ..Style::default() }),
            _ => self.name(term),
        }
    }

    /// The character that a code or an atom of one character stands for.
    pub(super) fn character(&mut self, term: Cell) -> Flow<char> {
        let character = match (self.heap.view(term), self.heap.spelling(term)) {
            (View::Number(Number::Int(code)), _) => u32::try_from(code).ok().and_then(char::from_u32),
            (_, Some((name, 0))) => name.parse().ok(),
            _ => None,
        };
        character.ok_or_else(|| self.type_error("character", term))
    }

    pub(super) fn characters(&mut self, list: Cell) -> Flow<String> {
        self.list(list)?.into_iter().map(|element| self.character(element)).collect()
    }

    /// The text of a list of characters or of a constant.
    pub(super) fn any_text(&mut self, term: Cell) -> Flow<String> {
        let term = self.heap.deref(term);
        if term == self.heap.nil || self.heap.principal(term) == self.heap.cons {
            self.characters(term)
        } else {
            self.text(term)
        }
    }

    pub(super) fn unit(&mut self, character: char, unit: Unit) -> Cell {
        match unit {
            Unit::Code => Cell::count(character as usize),
            Unit::Character => self.heap.atom(character.encode_utf8(&mut [0; 4])),
        }
    }

    pub(super) fn units(&mut self, text: &str, unit: Unit) -> Cell {
        let units: Vec<Cell> = text.chars().map(|character| self.unit(character, unit)).collect();
        self.heap.list(&units)
    }

    fn parse_number(&mut self, text: &str) -> Option<Cell> {
        let text = text.trim_start();
        if let Ok(number) = text.parse() {
            return Some(self.heap.number(Number::Int(number)));
        }
        let size = text.strip_prefix(['+', '-']).unwrap_or(text);
        if !size.starts_with(|c: char| c.is_ascii_digit()) || size.contains(|c: char| c.is_whitespace() || c == '%') {
            return None;
        }
        let clause = format!("{} .", text.strip_prefix('+').unwrap_or(text));
        let tree = self.host.read_term(&mut clause.as_str(), &self.operators, self.heap.store).ok()??;
        let term = self.heap.build(&tree)[tree.root.index()];
        matches!(self.heap.view(term), View::Number(_)).then_some(term)
    }

    pub(super) fn syntax_error(&mut self, message: &str) -> Box<Signal> {
        self.error("syntax_error", &[message], None, Some(&format!("syntax error: {message}")))
    }

    /// Unifies what was read with `term`, and the list of `Name = Variable` for its variables with `names`.
    pub(super) fn unify_read(&mut self, tree: Option<Tree>, term: Cell, names: Cell) -> Flow<bool> {
        let Some(tree) = tree else { return Ok(self.unify_atom(term, "end_of_file")? && self.unify_list(names, &[])?) };
        let read = self.heap.build(&tree)[tree.root.index()];
        let mut bindings = Vec::new();
        for (name, variable) in tree.variables.iter().zip(self.heap.variables(read)).filter(|(name, _)| *name != "_") {
            let name = self.heap.atom(name);
            bindings.push(self.heap.term("=", &[name, variable]));
        }
        Ok(self.heap.unify(term, read) && self.unify_list(names, &bindings)?)
    }
}
