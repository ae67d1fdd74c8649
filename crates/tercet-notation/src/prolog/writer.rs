//! Writes terms, laid out as XSB lays them out.

use super::{is_alphanumeric, is_symbol, starts_name};
use std::io::Write;
use tercet_model::Store;
use tercet_model::clause::{CONS, Fixity, NIL, Node, NodeId, Operators, Style, Tree};

/// The priority at which an argument is written.
pub const ARGUMENT: u32 = 999;

enum Step<'a> {
    Term(NodeId, u32),
    /// What follows an element of a list.
    Tail(NodeId),
    Name(&'a str),
    Text(&'static str),
}

pub struct Writer<'a> {
    pub tree: &'a Tree,
    pub store: &'a Store,
    pub operators: &'a Operators,
    pub style: Style,
}

impl<'a> Writer<'a> {
    /// Appends the tree's root, in parentheses if its priority is above `priority`.
    pub fn write(&self, priority: u32, out: &mut Vec<u8>) {
        let mut steps = Vec::new();
        self.term(self.tree.root, priority, &mut steps, out);
        while let Some(step) = steps.pop() {
            match step {
                Step::Term(id, priority) => self.term(id, priority, &mut steps, out),
                Step::Name(name) => write_atom(name, self.style.quoted, out),
                Step::Text(text) => out.extend_from_slice(text.as_bytes()),
                Step::Tail(id) => match self.tree.parts(id, self.store) {
                    Some((NIL, [])) => out.push(b']'),
                    Some((CONS, &[head, tail])) => {
                        steps.extend([Step::Tail(tail), Step::Term(head, ARGUMENT), Step::Text(",")]);
                    }
                    _ => steps.extend([Step::Text("]"), Step::Term(id, ARGUMENT), Step::Text("|")]),
                },
            }
        }
    }

    fn term(&self, id: NodeId, priority: u32, steps: &mut Vec<Step<'a>>, out: &mut Vec<u8>) {
        match self.tree.node(id) {
            Node::Var(number) => {
                out.extend_from_slice(b"_h");
                out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            }
            Node::Int(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
            Node::Float(number) => write_float(number, self.style.exact, out),
            Node::Atom(value) => match self.store.text(value) {
                Some(name) if priority < 1200 && !self.style.ignore_operators && self.operators.is_operator(name) => {
                    steps.extend([Step::Text(")"), Step::Name(name), Step::Text("(")]);
                }
                Some(name) => write_atom(name, self.style.quoted, out),
                None => out.extend_from_slice(self.store.describe(value).as_bytes()),
            },
            Node::Compound { name, .. } => {
                let (name, arguments) = (self.store.text(name).unwrap_or(""), self.tree.arguments(id));
                if !self.special(name, arguments, priority, steps, out) {
                    write_atom(name, self.style.quoted, out);
                    steps.push(Step::Text(")"));
                    for (place, &argument) in arguments.iter().enumerate().rev() {
                        steps.extend([Step::Term(argument, ARGUMENT), Step::Text(if place == 0 { "(" } else { "," })]);
                    }
                }
            }
        }
    }

    /// Writes a compound term that has a notation of its own, and says whether it has one.
    fn special(
        &self,
        name: &'a str,
        args: &[NodeId],
        limit: u32,
        steps: &mut Vec<Step<'a>>,
        out: &mut Vec<u8>,
    ) -> bool {
        let operator = match (name, args) {
            (CONS, &[head, tail]) => {
                steps.extend([Step::Tail(tail), Step::Term(head, ARGUMENT), Step::Text("[")]);
                return true;
            }
            ("$VAR", &[number]) if self.style.number_variables => {
                let Node::Int(number @ 0..) = self.tree.node(number) else { return false };
                out.push(b'A' + (number % 26) as u8);
                if number >= 26 {
                    out.extend_from_slice(itoa::Buffer::new().format(number / 26).as_bytes());
                }
                return true;
            }
            _ if self.style.ignore_operators => None,
            ("{}", &[inner]) => {
                steps.extend([Step::Text("}"), Step::Term(inner, ARGUMENT), Step::Text("{")]);
                return true;
            }
            (_, [_]) => self.operators.get(name, Fixity::Prefix).or_else(|| self.operators.get(name, Fixity::Postfix)),
            (_, [_, _]) => self.operators.get(name, Fixity::Infix),
            _ => None,
        };
        let Some(operator) = operator else { return false };
        if operator.priority > limit {
            out.push(b'(');
            steps.push(Step::Text(")"));
        }
        let (left, right) = (Step::Term(args[0], operator.left()), Step::Term(args[args.len() - 1], operator.right()));
        let space = || Step::Text(" ");
        match (operator.fixity, name) {
            (Fixity::Infix, ",") => steps.extend([right, Step::Text(","), left]),
            (Fixity::Infix, ";") => steps.extend([right, Step::Text(";"), left]),
            (Fixity::Infix, _) => steps.extend([right, space(), Step::Name(name), space(), left]),
            (Fixity::Postfix, _) => steps.extend([Step::Name(name), space(), left]),
            (Fixity::Prefix, "-") if self.starts_with_number(args[0]) => {
                steps.extend([Step::Text(")"), Step::Term(args[0], 1200), Step::Text("- (")]);
            }
            (Fixity::Prefix, _) => steps.extend([right, space(), Step::Name(name)]),
        }
        true
    }

    /// Whether a minus sign before this term could be read as part of a number.
    fn starts_with_number(&self, mut id: NodeId) -> bool {
        while let Some((name, arguments @ [left, ..])) = self.tree.parts(id, self.store) {
            let fixity = if arguments.len() == 1 { Fixity::Postfix } else { Fixity::Infix };
            if self.operators.get(name, fixity).is_none() {
                return false;
            }
            id = *left;
        }
        matches!(self.tree.node(id), Node::Int(_) | Node::Float(_))
    }
}

pub fn write_atom(name: &str, quoted: bool, out: &mut Vec<u8>) {
    let word = || name.starts_with(starts_name) && name.chars().all(is_alphanumeric);
    let symbols = || !matches!(name, "" | ".") && !name.contains("/*") && name.chars().all(is_symbol);
    if !quoted || word() || matches!(name, NIL | "!") || symbols() {
        return out.extend_from_slice(name.as_bytes());
    }
    out.push(b'\'');
    for &byte in name.as_bytes() {
        match byte {
            b'\'' | b'\\' => out.extend([byte, byte]),
            b'\n' => out.extend(b"\\n"),
            b'\t' => out.extend(b"\\t"),
            ..b' ' | 0x7f => drop(write!(out, "\\x{byte:x}\\")),
            _ => out.push(byte),
        }
    }
    out.push(b'\'');
}

fn write_float(number: f64, exact: bool, out: &mut Vec<u8>) {
    let scientific = if exact { format!("{number:e}") } else { format!("{number:.14e}") };
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return out.extend_from_slice(scientific.to_lowercase().as_bytes());
    };
    let with_point = |text: &str| match text.parse::<f64>().unwrap_or(number).to_string() {
        digits if digits.contains('.') => digits,
        digits => digits + ".0",
    };
    let _ = match exponent.parse::<i32>().unwrap_or(0) {
        -4..15 => write!(out, "{}", with_point(&scientific)),
        exponent if mantissa.contains('.') && exact => write!(out, "{mantissa}e{exponent:+03}"),
        exponent => write!(out, "{}e{exponent:+03}", with_point(mantissa)),
    };
}
