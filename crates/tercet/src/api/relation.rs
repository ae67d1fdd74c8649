//! A relation that a run has made.

use super::intern::Interner;
use super::value::Vocabulary;
use crate::{Fact, Value};
use smallvec::SmallVec;
use std::fmt;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use tercet_bottomup::Tuples;
use tercet_model::{Access, Column, Value as Word};
use tercet_store::Index;

/// A set of tuples. A closure is kept as it was computed, so its size, a look-up and the rows of one prefix cost no
/// more for a trillion pairs than for a few. Clones share the tuples.
///
/// The answers of a Prolog predicate that is not tabled keep their order, and their repeats.
///
/// ```
/// use tercet::{Dialect, Program, Value};
///
/// let program = Program::from_text("p(X,Y) :- e(X,Y).  p(X,Y) :- p(X,Z), e(Z,Y).", Dialect::Clingo)?;
/// let results = program.run().facts("e", (0..100_000).map(|n| (n, n + 1)))?.evaluate()?;
/// let p = &results["p"];
/// assert_eq!(p.len(), 5_000_050_000);
/// assert!(p.contains((7, 100_000)) && !p.contains((7, 7)));
/// let last = p.starting_with([99_999]).next().unwrap();
/// assert_eq!(last.get(1), Some(Value::Int(100_000)));
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Clone)]
pub struct Relation(pub(super) Arc<Contents>);

pub(super) struct Contents {
    name: String,
    pub columns: Vec<Column>,
    pub vocabulary: Arc<Vocabulary>,
    pub threads: Option<NonZeroUsize>,
    /// The tuples in their own order, if they came as a list.
    pub listed: Option<tercet_model::Rows>,
    tuples: OnceLock<Tuples>,
    undefined: Option<Relation>,
}

/// Tuples as an engine hands them over.
pub(crate) enum Held {
    Indexed(Box<Tuples>),
    Listed { rows: tercet_model::Rows, undefined: Option<tercet_model::Rows> },
}

impl Relation {
    pub(crate) fn new(
        declared: &tercet_model::Relation,
        held: Held,
        vocabulary: &Arc<Vocabulary>,
        threads: Option<NonZeroUsize>,
    ) -> Relation {
        let of_rows = |rows| Relation::new(declared, Held::Listed { rows, undefined: None }, vocabulary, threads);
        let (tuples, listed, undefined) = match held {
            Held::Indexed(tuples) => (OnceLock::from(*tuples), None, None),
            Held::Listed { rows, undefined } => (OnceLock::new(), Some(rows), undefined.map(of_rows)),
        };
        let (name, columns, vocabulary) = (declared.name.clone(), declared.columns.clone(), vocabulary.clone());
        Relation(Arc::new(Contents { name, columns, vocabulary, threads, listed, tuples, undefined }))
    }

    /// Its name in the rules.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The names of its columns: those of its declaration, or `column1`, `column2` and so on.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.columns.iter().map(|column| column.name.as_str())
    }

    /// How many tuples it has.
    pub fn len(&self) -> u64 {
        self.0.listed.as_ref().map_or_else(|| self.tuples().len(), |rows| rows.len() as u64)
    }

    /// Whether it has no tuples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it has this tuple.
    pub fn contains(&self, tuple: impl Fact) -> bool {
        self.words(&tuple).is_some_and(|words| self.tuples().contains(&words))
    }

    /// Its tuples. The order is unspecified, but the same for the same input.
    pub fn rows(&self) -> Rows<'_> {
        match &self.0.listed {
            Some(rows) => self.walk(Walk::Listed(rows, 0..rows.len())),
            None => self.walk_index(Numbers::All(0..self.tuples().index().0.rows() as u32), None),
        }
    }

    /// The distinct tuples whose first columns are `prefix`.
    pub fn starting_with(&self, prefix: impl Fact) -> Rows<'_> {
        let arity = self.0.columns.len();
        match self.words(&prefix) {
            Some(words) if words.len() < arity => {
                let (rows, fixed) = self.tuples().starting_with(&words);
                self.walk_index(Numbers::Some(rows.into_iter()), fixed)
            }
            words => self.walk(Walk::One(words.filter(|words| self.tuples().contains(words)))),
        }
    }

    /// The tuples that are neither true nor false under Prolog's well-founded negation, if there are any. They are
    /// not part of this relation.
    pub fn undefined(&self) -> Option<&Relation> {
        self.0.undefined.as_ref()
    }

    pub(super) fn tuples(&self) -> &Tuples {
        self.0.tuples.get_or_init(|| Tuples::of_rows(self.0.listed.as_ref().unwrap_or(&Default::default())))
    }

    /// `None` if a value is in no tuple.
    fn words(&self, tuple: &dyn Fact) -> Option<Words> {
        let Vocabulary { store, dialect, types } = &*self.0.vocabulary;
        let mut interner = Interner { access: Access::Shared(store), dialect: *dialect, types };
        let mut words = Some(Words::new());
        tuple.each_value(&mut |value| {
            let column = words.as_ref().and_then(|words| self.0.columns.get(words.len()));
            match (&mut words, column.and_then(|column| interner.word(value, column.kind).ok())) {
                (Some(words), Some(word)) => words.push(word),
                _ => words = None,
            }
        });
        words
    }

    fn walk<'a>(&'a self, walk: Walk<'a>) -> Rows<'a> {
        Rows { relation: &self.0, walk }
    }

    fn walk_index(&self, numbers: Numbers, fixed: Option<Word>) -> Rows<'_> {
        let (index, set_column) = self.tuples().index();
        self.walk(Walk::Indexed { index, set_column, numbers, fixed, key: &[], last: Vec::new() })
    }
}

impl fmt::Debug for Relation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{} ({} tuples)", self.name(), self.0.columns.len(), self.len())
    }
}

impl<'a> IntoIterator for &'a Relation {
    type Item = Row<'a>;
    type IntoIter = Rows<'a>;

    fn into_iter(self) -> Rows<'a> {
        self.rows()
    }
}

type Words = SmallVec<[Word; 4]>;

/// An iterator over tuples of a [`Relation`].
pub struct Rows<'a> {
    relation: &'a Contents,
    walk: Walk<'a>,
}

impl fmt::Debug for Rows<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Rows").field(&self.relation.name).finish()
    }
}

enum Walk<'a> {
    One(Option<Words>),
    Listed(&'a tercet_model::Rows, Range<usize>),
    /// `last` holds what is left of the set of `key`, reversed.
    Indexed {
        index: &'a Index,
        set_column: usize,
        numbers: Numbers,
        /// The one value of each set that is wanted.
        fixed: Option<Word>,
        key: &'a [Word],
        last: Vec<Word>,
    },
}

enum Numbers {
    All(Range<u32>),
    Some(std::vec::IntoIter<u32>),
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        let words = match &mut self.walk {
            Walk::One(words) => words.take()?,
            Walk::Listed(rows, places) => Words::from_slice(rows.row(places.next()?)),
            Walk::Indexed { index, set_column, numbers, fixed, key, last } => {
                while last.is_empty() {
                    let set;
                    (*key, set) = index.row(match numbers {
                        Numbers::All(numbers) => numbers.next()?,
                        Numbers::Some(numbers) => numbers.next()?,
                    });
                    match *fixed {
                        Some(value) => last.push(value),
                        None => set.append_to(last),
                    }
                    last.reverse();
                }
                let (before, after) = key.split_at(*set_column);
                before.iter().copied().chain(last.pop()).chain(after.iter().copied()).collect()
            }
        };
        Some(Row::new(&self.relation.vocabulary, &words[..self.relation.columns.len()]))
    }
}

/// One tuple of a [`Relation`]. It displays as its values, with commas between them.
#[derive(Clone)]
pub struct Row<'a> {
    pub(super) vocabulary: &'a Vocabulary,
    pub(super) words: Words,
}

impl<'a> Row<'a> {
    pub(super) fn new(vocabulary: &'a Vocabulary, words: &[Word]) -> Row<'a> {
        Row { vocabulary, words: Words::from_slice(words) }
    }

    /// The value in a column, counted from 0.
    pub fn get(&self, column: usize) -> Option<Value<'a>> {
        self.words.get(column).map(|&word| self.vocabulary.value(word))
    }

    /// Its values, in order.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value<'a>> {
        self.words.iter().map(|&word| self.vocabulary.value(word))
    }
}

impl Fact for Row<'_> {
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        self.values().for_each(visit);
    }
}

impl fmt::Display for Row<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values()
            .enumerate()
            .try_for_each(|(place, value)| write!(out, "{}{value}", if place > 0 { "," } else { "" }))
    }
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.values()).finish()
    }
}
