//! How Soufflé writes values.

use std::io::Write;
use tercet_model::{Notation, Store, Term, Value};

/// What follows a backslash in a string, and the byte that the two stand for.
pub const ESCAPES: [(u8, u8); 9] =
    [(b'"', b'"'), (b'\\', b'\\'), (b'a', 7), (b'b', 8), (b't', 9), (b'n', 10), (b'v', 11), (b'f', 12), (b'r', 13)];

pub struct Souffle;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// As a program would have it.
    Source,
    /// As Soufflé's output files have it.
    Cell,
    /// The same under `rfc4180`, where text is quoted.
    QuotedCell,
}

impl Notation for Souffle {
    fn write_term(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        write(value, Style::Source, store, out);
    }

    fn write_cell(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        write(value, Style::Cell, store, out);
    }

    fn write_quoted_cell(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        write(value, Style::QuotedCell, store, out);
    }

    fn read_quoted<'a>(&self, text: &'a str, quote: u8) -> Option<Term<'a>> {
        (quote == b'"' && !text.contains(['\\', '\n'])).then_some(Term::Symbol(text))
    }

    fn empty_parentheses(&self) -> bool {
        true
    }
}

/// A list may be as long as memory allows, so the unfinished terms are kept on the heap.
fn write(mut value: Value, style: Style, store: &Store, out: &mut Vec<u8>) {
    let mut open: Vec<(&[Value], u8)> = Vec::new();
    loop {
        match store.term(value) {
            Term::Int(number) => out.extend(itoa::Buffer::new().format(number).as_bytes()),
            Term::Unsigned(number) => out.extend(itoa::Buffer::new().format(number).as_bytes()),
            Term::Float(number) => write_float(number, style, out),
            Term::Symbol(text) | Term::String(text) if style == Style::Cell => out.extend(text.as_bytes()),
            Term::Symbol(text) | Term::String(text) => write_string(text, out),
            Term::Nil | Term::Least | Term::Greatest => out.extend(store.describe(value).as_bytes()),
            Term::Compound(functor, fields) => {
                let [start, end] = if functor == Value::TUPLE { *b"[]" } else { *b"()" };
                if functor != Value::TUPLE {
                    out.push(b'$');
                    out.extend(store.text(functor).unwrap_or_default().as_bytes());
                }
                if let [first, rest @ ..] = fields {
                    out.push(start);
                    open.push((rest, end));
                    value = *first;
                    continue;
                }
                if functor == Value::TUPLE || style == Style::Source {
                    out.extend([start, end]);
                }
            }
        }
        while let Some((_, end)) = open.pop_if(|(rest, _)| rest.is_empty()) {
            out.push(end);
        }
        let Some(&next) = open.last_mut().and_then(|(rest, _)| rest.split_off_first()) else { return };
        out.extend(if style == Style::Source { &b","[..] } else { b", " });
        value = next;
    }
}

fn write_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for byte in text.bytes() {
        match ESCAPES.iter().find(|&&(_, meaning)| meaning == byte) {
            Some(&(letter, _)) => out.extend([b'\\', letter]),
            None => out.push(byte),
        }
    }
    out.push(b'"');
}

/// A cell has 17 significant digits, as C's `%.17g` gives them. A program has the fewest that read back the same.
fn write_float(number: f64, style: Style, out: &mut Vec<u8>) {
    let trimmed = |digits: &str| match digits.contains('.') {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => digits.to_owned(),
    };
    let scientific = format!("{number:.16e}");
    let parts = scientific.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)));
    let _ = match parts {
        None if number.is_nan() => write!(out, "{}nan", if number.is_sign_negative() { "-" } else { "" }),
        None => write!(out, "{number}"),
        Some(_) if style == Style::Source => write!(out, "{number}{}", if number.fract() == 0.0 { ".0" } else { "" }),
        Some((_, power @ -4..17)) => write!(out, "{}", trimmed(&format!("{number:.*}", (16 - power) as usize))),
        Some((digits, power)) => write!(out, "{}e{power:+03}", trimmed(digits)),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    fn both(value: Value, store: &Store) -> [String; 2] {
        [Style::Source, Style::Cell].map(|style| {
            let mut out = Vec::new();
            write(value, style, store, &mut out);
            String::from_utf8(out).unwrap()
        })
    }

    #[test]
    fn floats_in_cells_have_seventeen_digits() {
        let mut store = Store::default();
        for (number, expected) in [
            (0.1, ["0.1", "0.10000000000000001"]),
            (-0.0, ["-0.0", "-0"]),
            (1500.0, ["1500.0", "1500"]),
            (1e16, ["10000000000000000.0", "10000000000000000"]),
            (1e17, ["100000000000000000.0", "1e+17"]),
            (0.00003125, ["0.00003125", "3.1250000000000001e-05"]),
            (f64::NEG_INFINITY, ["-inf", "-inf"]),
        ] {
            assert_eq!(both(store.intern(Term::Float(number)), &store), expected);
        }
    }

    #[test]
    fn compound_values_nest_to_any_depth() {
        let mut store = Store::default();
        let (leaf, text) = (store.symbol("Leaf"), store.symbol("a\"b"));
        let branch = store.intern(Term::Compound(leaf, &[]));
        let mut list = store.intern(Term::Compound(Value::TUPLE, &[text, branch, Value::NIL]));
        assert_eq!(both(list, &store), [r#"["a\"b",$Leaf(),nil]"#, r#"[a"b, $Leaf, nil]"#]);
        let mut quoted = Vec::new();
        Souffle.write_quoted_cell(list, &store, &mut quoted);
        assert_eq!(quoted, br#"["a\"b", $Leaf, nil]"#);
        for _ in 0..200_000 {
            list = store.intern(Term::Compound(Value::TUPLE, &[list]));
        }
        assert_eq!(both(list, &store)[1].len(), 400_017);
    }
}
