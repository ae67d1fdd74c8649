//! How clingo writes values, and what table cells stand for.

use tercet_model::ops::COMPLEMENT;
use tercet_model::{Notation, Store, Term, Value};

pub struct Clingo;

impl Notation for Clingo {
    fn write_term(&self, mut value: Value, store: &Store, out: &mut Vec<u8>) {
        // Rules can build terms of any depth, so the open ones are kept here: what is left of each, and its end.
        let mut open: Vec<(&[Value], &[u8])> = Vec::new();
        loop {
            match store.term(value) {
                Term::Least => out.extend_from_slice(b"#inf"),
                Term::Greatest => out.extend_from_slice(b"#sup"),
                Term::Int(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
                Term::Unsigned(_) | Term::Float(_) | Term::Nil => out.extend(store.describe(value).bytes()),
                Term::String(text) => write_string(text, out),
                Term::Symbol(name) => {
                    if write_functor(name, out) {
                        out.extend_from_slice(b"()");
                    }
                }
                Term::Compound(functor, arguments) => {
                    let tuple = write_functor(store.text(functor).unwrap_or_default(), out);
                    out.push(b'(');
                    if let Some((&first, rest)) = arguments.split_first() {
                        open.push((rest, if tuple && rest.is_empty() { b",)" } else { b")" }));
                        value = first;
                        continue;
                    }
                    out.push(b')');
                }
            }
            loop {
                let Some((rest, end)) = open.pop() else { return };
                let Some((&next, rest)) = rest.split_first() else {
                    out.extend_from_slice(end);
                    continue;
                };
                out.push(b',');
                open.push((rest, end));
                value = next;
                break;
            }
        }
    }

    fn write_cell(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        match store.term(value) {
            Term::String(text) => out.extend_from_slice(text.as_bytes()),
            _ => self.write_term(value, store, out),
        }
    }

    fn read_cell<'a>(&self, text: &'a str) -> Term<'a> {
        if is_identifier(text) { Term::Symbol(text) } else { Term::String(text) }
    }

    fn read_quoted<'a>(&self, text: &'a str, quote: u8) -> Option<Term<'a>> {
        (quote == b'"' && !text.contains(['\\', '\n'])).then_some(Term::String(text))
    }
}

/// Whether `text` can be written as a symbolic constant.
fn is_identifier(text: &str) -> bool {
    let name = text.trim_start_matches(['_', '\'']);
    name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\''))
        && text != "not"
}

/// Says whether it is the functor of a tuple.
fn write_functor(name: &str, out: &mut Vec<u8>) -> bool {
    let positive = name.strip_prefix(COMPLEMENT);
    out.extend(positive.map(|_| b'-'));
    let name = positive.unwrap_or(name);
    out.extend_from_slice(name.as_bytes());
    name.is_empty()
}

fn write_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for byte in text.bytes() {
        match byte {
            b'\n' => out.extend_from_slice(b"\\n"),
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
