//! The relations of a run or of a model.

use crate::Relation;
use crate::load::split_arity;

/// Relations by name. Where a name has several arities, write `name/2`. The terms that clingo's `#show` adds are a
/// relation named `#show`.
#[derive(Clone, Debug)]
pub struct Results(pub(crate) Vec<Relation>);

impl Results {
    /// The relation of this name, if there is exactly one.
    pub fn get(&self, name: &str) -> Option<&Relation> {
        let (name, arity) = split_arity(name);
        let fits = |it: &&Relation| it.name() == name && arity.is_none_or(|arity| it.columns().len() == arity);
        let mut fitting = self.0.iter().filter(fits);
        fitting.next().filter(|_| fitting.next().is_none())
    }

    /// How many relations there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no relation.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Every relation, in the order in which they were asked for.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Relation> {
        self.0.iter()
    }
}

impl<'a> IntoIterator for &'a Results {
    type Item = &'a Relation;
    type IntoIter = std::slice::Iter<'a, Relation>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

/// As [`Results::get`], but like a map it panics if there is no such relation.
impl std::ops::Index<&str> for Results {
    type Output = Relation;

    #[track_caller]
    fn index(&self, name: &str) -> &Relation {
        self.get(name).unwrap_or_else(|| panic!("`{name}` names no single relation among {:?}", self.0))
    }
}

/// A stable model, or the consequences of the models so far.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Model {
    /// Its part of each output.
    pub relations: Results,
    /// Its costs, highest priority first.
    pub costs: Vec<i64>,
    /// Its costs were known to be the least when it was found.
    pub optimal: bool,
}

/// How a search for models ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Searched {
    /// How many it gave.
    pub models: u64,
    /// There is no further one.
    pub exhausted: bool,
    /// No model is cheaper than the last.
    pub optimum: bool,
}
