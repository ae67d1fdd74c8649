//! The part of a program that needs resolution: clauses in their written order, and directives.

mod operators;
mod reserved;
mod tree;

pub use operators::{Associativity, Fixity, Operator, OperatorError, Operators};
pub use reserved::{is_reserved, reserved};
pub use tree::{Node, NodeId, Part, Tree};

use crate::{Rows, Span, Value};

/// The name of the empty list.
pub const NIL: &str = "[]";
/// The functor of a list cell.
pub const CONS: &str = ".";

/// A predicate's name and arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Indicator {
    pub name: Value,
    pub arity: usize,
}

/// What a table keeps of one argument among the answers that agree in all [`Mode::Key`] arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Key,
    Min,
    Max,
    First,
    Last,
    /// The join of all values, by the predicate of this name and three arguments.
    Lattice(Value),
    /// The values that no other beats, in the partial order of this name and two arguments.
    Order(Value),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tabling {
    /// A call takes its answers from the table of a more general one, if there is one.
    pub subsumptive: bool,
    /// One mode for each argument, or none if all answers are kept.
    pub modes: Vec<Mode>,
}

#[derive(Clone, Debug)]
pub enum Item {
    /// A rule `Head :- Body`, or a fact with variables.
    Clause(Tree),
    /// Consecutive ground facts of the predicate with this name, and the place of the first.
    Facts(Value, Rows, Span),
    Table(Indicator, Tabling, Span),
    Dynamic(Indicator, Span),
    /// Loading a file adds to this predicate's clauses instead of replacing them.
    Multifile(Indicator),
    /// A goal to run once all clauses are loaded.
    Goal(Tree),
}

/// Clauses and directives for query-driven evaluation.
#[derive(Clone, Debug, Default)]
pub struct Clauses {
    /// The items are the program as written, and [`Program::rules`](crate::Program::rules) restates a part of them.
    pub primary: bool,
    pub items: Vec<Item>,
    /// The operators in force after the last item.
    pub operators: Operators,
    /// For each relation, how many of its first facts restate items. Those after them come after all items.
    pub restated_facts: Vec<usize>,
}

impl Clauses {
    pub fn has_goals(&self) -> bool {
        self.items.iter().any(|item| matches!(item, Item::Goal(_)))
    }
}

/// How a term is to be written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// Atoms are quoted where reading them back needs that.
    pub quoted: bool,
    pub ignore_operators: bool,
    /// `'$VAR'(N)` is written as a variable.
    pub number_variables: bool,
    /// Floats get all the digits that reading them back needs, not fifteen.
    pub exact: bool,
}
