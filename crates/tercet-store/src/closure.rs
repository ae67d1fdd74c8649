//! How a closure is made from other relations.

use tercet_model::RelationId;

/// A relation read with its columns rearranged: column `i` of the view is column `columns[i]` of the relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct View {
    pub relation: RelationId,
    pub columns: Vec<usize>,
}

/// The tuples of `step` lead from the values in its `from` columns to those in its `to` columns.
#[derive(Clone, Debug)]
pub struct Step {
    pub relation: RelationId,
    /// The columns of the closure that `from` and `to` stand for.
    pub moving: Vec<usize>,
    pub from: Vec<usize>,
    pub to: Vec<usize>,
}

#[derive(Clone, Debug)]
pub enum Closing {
    /// The base is a graph with edges from the first column to the second. Other columns are labels.
    Transitive(usize, usize),
    /// The base's tuples, moved by any number of steps.
    Along(Step),
}

#[derive(Clone, Debug)]
pub struct Closure {
    pub relation: RelationId,
    pub base: View,
    pub closing: Closing,
}

impl Closure {
    pub fn reads(&self) -> impl Iterator<Item = RelationId> + use<> {
        let step = if let Closing::Along(step) = &self.closing { Some(step.relation) } else { None };
        [self.base.relation].into_iter().chain(step)
    }
}
