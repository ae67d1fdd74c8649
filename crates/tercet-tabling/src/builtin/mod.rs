//! The built-ins that succeed at most once. Those with more solutions are in the library, on top of these.

mod arithmetic;
mod format;
mod operation;
mod stream;
mod system;
mod term;
mod text;

pub use arithmetic::{FunctionId, Functions};
pub use operation::Operation;
pub use stream::Streams;
pub use term::{Bag, add_to_bag, close_bag, open_bag};

use crate::heap::{Cell, Tag, View};
use crate::machine::{Flow, Machine};
use tercet_model::ops::Number;

pub type Builtin = fn(&mut Machine<'_>, &[Cell]) -> Flow<bool>;

/// A built-in's name, arity and code.
type Entry = (&'static str, usize, Builtin);

pub fn all() -> impl Iterator<Item = &'static Entry> {
    [term::ALL, text::ALL, stream::ALL, format::ALL, system::ALL, operation::ALL].into_iter().flatten()
}

/// Arguments of the kinds that built-ins need, or the error that ISO prescribes.
impl Machine<'_> {
    fn is_var(&self, term: Cell) -> bool {
        self.heap.deref(term).is(Tag::Ref)
    }

    fn integer(&mut self, term: Cell) -> Flow<i64> {
        match self.heap.view(term) {
            View::Number(Number::Int(number)) => Ok(number),
            _ => Err(self.type_error("integer", term)),
        }
    }

    fn natural(&mut self, term: Cell) -> Flow<usize> {
        usize::try_from(self.integer(term)?).map_err(|_| self.domain_error("not_less_than_zero", term))
    }

    fn name(&mut self, term: Cell) -> Flow<String> {
        match self.heap.spelling(term) {
            Some((name, 0)) => Ok(name.to_owned()),
            _ => Err(self.type_error("atom", term)),
        }
    }

    /// The dereferenced elements of a proper list.
    pub fn list(&mut self, list: Cell) -> Flow<Vec<Cell>> {
        let mut elements = Vec::new();
        match self.heap.each_element(list, |element| elements.push(element)) {
            end if end == self.heap.nil => Ok(elements),
            end => Err(self.type_error("list", if end.is(Tag::Ref) { end } else { list })),
        }
    }

    fn unify_list(&mut self, term: Cell, elements: &[Cell]) -> Flow<bool> {
        let list = self.heap.list(elements);
        Ok(self.heap.unify(term, list))
    }

    fn unify_atom(&mut self, term: Cell, name: &str) -> Flow<bool> {
        let atom = self.heap.atom(name);
        Ok(self.heap.unify(term, atom))
    }

    fn unify_number(&mut self, term: Cell, number: Number) -> Flow<bool> {
        let number = self.heap.number(number);
        Ok(self.heap.unify(term, number))
    }
}
