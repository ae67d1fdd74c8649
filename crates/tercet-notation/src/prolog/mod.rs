//! How Prolog writes values, and the classes of characters that its names are made of.

mod writer;

use std::sync::LazyLock;
use tercet_model::clause::{Operators, Style, Tree};
use tercet_model::{Notation, Store, Term, Value};
use writer::Writer;

pub struct Prolog;

impl Notation for Prolog {
    fn write_term(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        static OPERATORS: LazyLock<Operators> = LazyLock::new(Operators::standard);
        write_argument(value, &OPERATORS, store, out);
    }

    fn write_name(&self, name: &str, out: &mut Vec<u8>) {
        writer::write_atom(name, true, out);
    }

    fn read_cell<'a>(&self, text: &'a str) -> Term<'a> {
        let size = text.strip_prefix('-').unwrap_or(text);
        let decimal = matches!(size.as_bytes(), [b'0', b'.', ..] | [b'1'..=b'9', ..]);
        let has_fraction = size.split_once('.').is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()));
        match (decimal && has_fraction).then(|| text.parse::<f64>()) {
            Some(Ok(number)) if number.is_finite() => Term::Float(number),
            _ => Term::Symbol(text),
        }
    }

    fn has_floats(&self) -> bool {
        true
    }

    fn read_quoted<'a>(&self, text: &'a str, quote: u8) -> Option<Term<'a>> {
        (quote == b'\'' && !text.contains(['\\', '\''])).then_some(Term::Symbol(text))
    }
}

pub fn write_term(tree: &Tree, style: Style, operators: &Operators, store: &Store, out: &mut Vec<u8>) {
    Writer { tree, store, operators, style }.write(1200, out);
}

/// Appends `value` as it stands in a fact of a program with these operators.
#[inline]
pub fn write_argument(value: Value, operators: &Operators, store: &Store, out: &mut Vec<u8>) {
    match store.term(value) {
        Term::Int(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
        Term::Symbol(name) => writer::write_atom(name, true, out),
        _ => {
            let mut tree = Tree::default();
            tree.add_value(value, store);
            let style = Style { quoted: true, number_variables: true, exact: true, ignore_operators: false };
            Writer { tree: &tree, store, operators, style }.write(writer::ARGUMENT, out);
        }
    }
}

pub fn is_symbol(c: char) -> bool {
    "+-*/\\^<>=~:.?@#&$".contains(c)
}

pub fn is_alphanumeric(c: char) -> bool {
    c == '_' || c.is_alphanumeric()
}

pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() && !c.is_uppercase()
}
