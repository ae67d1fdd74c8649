//! How the model's values, operations and places are written in Rust.

use crate::code::{Code, Names, quoted, slice};
use std::collections::BTreeMap;
use tercet_model::{FileId, Fold, Generator, Op, RelationId, Sources, Span, Store, Term, Value};

/// Gives names to what generated code mentions, and remembers what it must therefore declare.
pub(crate) struct Spelling<'a> {
    pub store: &'a Store,
    pub sources: &'a Sources,
    /// The rule files that places are in, in the order of their numbers.
    pub files: Vec<FileId>,
    terms: BTreeMap<Value, String>,
    names: Names,
}

impl<'a> Spelling<'a> {
    pub fn new(store: &'a Store, sources: &'a Sources) -> Spelling<'a> {
        Spelling { store, sources, files: Vec::new(), terms: BTreeMap::new(), names: Names::default() }
    }

    pub fn value(&mut self, value: Value) -> String {
        match (value, value.as_small()) {
            (_, Some(number)) => format!("int({number})"),
            (Value::LEAST, _) => "Value::LEAST".to_owned(),
            (Value::GREATEST, _) => "Value::GREATEST".to_owned(),
            (Value::NIL, _) => "Value::NIL".to_owned(),
            (Value::TUPLE, _) => "Value::TUPLE".to_owned(),
            _ => {
                let name = || self.names.upper(&self.store.describe(value), "term");
                format!("term::{}", self.terms.entry(value).or_insert_with(name))
            }
        }
    }

    pub fn term(&mut self, value: Value) -> String {
        match self.store.term(value) {
            Term::Float(number) if !number.is_finite() => format!("Float(f64::from_bits({:#x}))", number.to_bits()),
            Term::Symbol(text) => format!("Symbol({})", quoted(text)),
            Term::String(text) => format!("Term::String({})", quoted(text)),
            Term::Compound(functor, arguments) => {
                format!("Compound({}, {})", self.value(functor), slice(arguments.iter().map(|&a| self.value(a))))
            }
            term @ (Term::Int(_) | Term::Float(_)) => format!("{term:?}"),
            term => format!("Term::{term:?}"),
        }
    }

    /// Declares the terms that have been mentioned.
    pub fn declare_terms(&self, code: &mut Code) {
        if self.terms.is_empty() {
            return;
        }
        code.gap();
        code.open("mod term {");
        code.line("use super::*;");
        for (&value, name) in &self.terms {
            code.comment(&self.store.describe(value));
            code.line(format_args!("pub const {name}: Value = stored({});", value.index().unwrap_or(0)));
        }
        code.close("}");
    }

    pub fn place(&mut self, span: Span) -> String {
        let file = self.files.iter().position(|&file| file == span.file).unwrap_or_else(|| {
            self.files.push(span.file);
            self.files.len() - 1
        });
        format!("Place {{ file: {file}, start: {}, end: {} }}", span.start, span.end)
    }
}

/// The constants that stand for relations, in one or more modules.
#[derive(Clone, Default)]
pub(crate) struct RelationNames(BTreeMap<RelationId, String>);

impl RelationNames {
    /// Declares a module with a constant for each of `relations`.
    pub fn declare<'a>(
        &mut self,
        module: &str,
        relations: impl Iterator<Item = (RelationId, &'a str)>,
        code: &mut Code,
    ) {
        let mut names = Names::default();
        code.open(format_args!("mod {module} {{"));
        code.line("use super::*;");
        for (id, name) in relations {
            let name = names.upper(name, "relation");
            code.line(format_args!("pub const {name}: RelationId = RelationId({});", id.0));
            self.0.insert(id, format!("{module}::{name}"));
        }
        code.close("}");
    }

    pub fn of(&self, id: RelationId) -> String {
        self.0.get(&id).cloned().unwrap_or_else(|| format!("RelationId({})", id.0))
    }
}

pub(crate) fn operation(op: Op) -> String {
    match op {
        Op::Arithmetic(operation, domain) => format!("Op::Arithmetic(Arithmetic::{operation:?}, Domain::{domain:?})"),
        Op::CompareNumbers(comparison) => format!("Op::CompareNumbers(Comparison::{comparison:?})"),
        Op::Text(operation) => format!("Op::Text(TextOp::{operation:?})"),
        Op::Convert(conversion) => format!("Op::Convert(Conversion::{})", of_scalar(conversion)),
        Op::Complement | Op::Counter | Op::Position | Op::Select => format!("Op::{op:?}"),
    }
}

pub(crate) fn generator(generator: Generator) -> String {
    format!("Generator::{}", of_scalar(generator))
}

/// A variant of an enum whose only fields are scalars.
fn of_scalar(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").replace('(', "(Scalar::")
}

pub(crate) fn fold(fold: Fold) -> String {
    match fold {
        Fold::Sum(op) => format!("Fold::Sum({})", operation(op)),
        _ => format!("Fold::{fold:?}"),
    }
}
