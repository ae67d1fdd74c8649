//! Values of the formats that tell numbers from text themselves.

use super::cell::{canonical_integer, number};
use super::flaw::Problem;
use tercet_model::{Column, Notation, Term, Type};

#[derive(Clone, Copy, Debug)]
pub enum Field<'a> {
    /// As it is spelled.
    Number(&'a str),
    Text(&'a str),
}

impl<'a> Field<'a> {
    /// What it stands for in a column without a type. Text stays text, whatever it spells.
    pub fn untyped(self, notation: &dyn Notation) -> Term<'a> {
        let (Field::Number(text) | Field::Text(text)) = self;
        let as_number = || {
            let is_float = notation.has_floats() && text.contains(['.', 'e', 'E', 'i', 'N']);
            canonical_integer(text).map(Term::Int).or_else(|| text.parse().ok().filter(|_| is_float).map(Term::Float))
        };
        matches!(self, Field::Number(_)).then(as_number).flatten().unwrap_or_else(|| match notation.read_cell(text) {
            term @ (Term::Symbol(_) | Term::String(_)) => term,
            _ => Term::Symbol(text),
        })
    }

    /// What it stands for in `column`, or `None` if it is made of several terms.
    pub(super) fn read(self, column: &Column, notation: &dyn Notation) -> Result<Option<Term<'a>>, Problem> {
        let (Field::Number(text) | Field::Text(text)) = self;
        Ok(match column.kind {
            Type::Any => Some(self.untyped(notation)),
            Type::Symbol => Some(Term::Symbol(text)),
            Type::Number | Type::Unsigned | Type::Float => Some(number(text, column.kind, &column.name)?),
            Type::Record(_) | Type::Variant(_) => None,
        })
    }
}
