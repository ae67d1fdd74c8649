//! The part of a program that needs search.
//!
//! Together with [`Program::rules`](crate::Program::rules), these statements have the stable models of Ferraris's
//! semantics. An instance in which an operation has no result is dropped. A variable is local to the element, condition
//! or consequence that binds it, and occurs nowhere else.

mod binding;

pub use binding::Bound;

use crate::{Atom, Comparison, Expr, Literal, RelationId, Span, Value, Var};

/// Statements for ground-and-solve evaluation.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub statements: Vec<Statement>,
    /// A relation (weight, priority, key). At each priority, highest first, the weights in a model are minimised.
    pub costs: Option<RelationId>,
    /// A relation of one column, whose values are shown as they are.
    pub shown_terms: Option<RelationId>,
    /// The program selects nothing to show, so relations that are added to it are shown too.
    pub shows_all: bool,
    /// Symbols that stand for other values in rules and facts, and those values.
    pub constants: Vec<(Value, Value)>,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub head: Head,
    pub body: Conjunction,
    /// Each needs only variables that `body` and the aggregates before it bind.
    pub aggregates: Vec<SetAggregate>,
    pub implications: Vec<Implication>,
    /// The user's name for each variable; empty for one that a front end made.
    pub variables: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Head {
    /// One of the atoms holds. With none, the statement is a constraint.
    Disjunction(Vec<Disjunct>),
    /// The atom may hold.
    Choice(Atom),
    /// The atom is an input of the ground program. Unless rules define it, it has the truth value that the expression
    /// names: the symbol `true`, `false`, `free` or `release`.
    External(Atom, Expr),
}

/// An atom of a disjunction, for each instance of the condition that holds.
#[derive(Clone, Debug)]
pub struct Disjunct {
    pub atom: Atom,
    pub condition: Conjunction,
}

#[derive(Clone, Debug, Default)]
pub struct Conjunction {
    /// None of these is a [`Literal::Aggregate`].
    pub literals: Vec<Literal>,
    /// Atoms that must hold, but need no derivation first. They bind no variable.
    pub doubly_negated: Vec<Atom>,
}

/// How many times `not` stands before a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sign {
    Positive,
    Negated,
    DoublyNegated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    /// Adds the weights that are integers.
    Sum,
    /// Adds the weights that are positive integers.
    SumPositive,
    Min,
    Max,
}

/// A function of the set of tuples whose conditions hold, compared with bounds. A tuple's first value is its weight.
#[derive(Clone, Debug)]
pub struct SetAggregate {
    pub sign: Sign,
    pub function: Function,
    pub elements: Vec<Element>,
    /// Each has the outcome on its left.
    pub guards: Vec<(Comparison, Expr)>,
    /// A variable that nothing else binds, and that equals the outcome.
    pub result: Option<Var>,
    /// The variables of the elements that are bound outside.
    pub outer: Vec<Var>,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub tuple: Vec<Expr>,
    pub condition: Conjunction,
}

/// For each instance of the condition that holds, some instance of one of the consequences holds.
#[derive(Clone, Debug)]
pub struct Implication {
    pub condition: Conjunction,
    pub consequences: Vec<Conjunction>,
    /// Its variables that are bound outside.
    pub outer: Vec<Var>,
}

impl Conjunction {
    pub fn is_empty(&self) -> bool {
        self.literals.is_empty() && self.doubly_negated.is_empty()
    }

    pub fn each_var(&self, visit: &mut impl FnMut(Var)) {
        self.literals.iter().for_each(|literal| literal.each_var(visit));
        self.doubly_negated.iter().flat_map(|atom| &atom.arguments).for_each(|argument| argument.each_var(visit));
    }

    pub fn atoms(&self) -> impl Iterator<Item = (Sign, &Atom)> {
        let plain = self.literals.iter().filter_map(|literal| match literal {
            Literal::Positive(atom) => Some((Sign::Positive, atom)),
            Literal::Negative(atom) => Some((Sign::Negated, atom)),
            _ => None,
        });
        plain.chain(self.doubly_negated.iter().map(|atom| (Sign::DoublyNegated, atom)))
    }
}

impl Head {
    pub fn atom(atom: Atom) -> Head {
        Head::Disjunction(vec![Disjunct { atom, condition: Conjunction::default() }])
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        let single = match self {
            Head::Choice(atom) | Head::External(atom, _) => Some(atom),
            Head::Disjunction(_) => None,
        };
        self.disjuncts().iter().map(|disjunct| &disjunct.atom).chain(single)
    }

    pub fn disjuncts(&self) -> &[Disjunct] {
        match self {
            Head::Disjunction(disjuncts) => disjuncts,
            Head::Choice(_) | Head::External(..) => &[],
        }
    }
}

impl Statement {
    pub fn new(head: Head, body: Conjunction, variables: Vec<String>, span: Span) -> Statement {
        Statement { head, body, aggregates: Vec::new(), implications: Vec::new(), variables, span }
    }

    /// The head's atom, if this is an ordinary rule: one atom, derived from atoms and tests alone.
    pub fn as_normal(&self) -> Option<&Atom> {
        let plain = self.aggregates.is_empty() && self.implications.is_empty() && self.body.doubly_negated.is_empty();
        match self.head.disjuncts() {
            [only] if plain && only.condition.is_empty() => Some(&only.atom),
            _ => None,
        }
    }

    /// The body and every condition and consequence.
    pub fn conjunctions(&self) -> impl Iterator<Item = &Conjunction> {
        let elements = self.aggregates.iter().flat_map(|aggregate| &aggregate.elements);
        let implied = self.implications.iter().flat_map(|it| it.consequences.iter().chain([&it.condition]));
        let conditions = self.head.disjuncts().iter().map(|disjunct| &disjunct.condition);
        [&self.body].into_iter().chain(elements.map(|element| &element.condition)).chain(implied).chain(conditions)
    }
}
