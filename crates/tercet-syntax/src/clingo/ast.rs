//! Statements as they are written.

use tercet_model::search::{Function, Sign};
use tercet_model::{Comparison, Op, Span, Value};

#[derive(Clone, Debug)]
pub enum Term {
    Value(Value),
    /// A variable by its name, which is a symbol.
    Variable(Value, Span),
    Anonymous(Span),
    /// A function term; a tuple has the functor [`Value::TUPLE`].
    Function(Value, Vec<Term>),
    Apply(Op, Vec<Term>, Span),
    /// The two ends.
    Interval(Vec<Term>),
    Pool(Vec<Term>),
}

impl Term {
    pub fn parts(&self) -> &[Term] {
        match self {
            Term::Function(_, parts) | Term::Apply(_, parts, _) | Term::Interval(parts) | Term::Pool(parts) => parts,
            Term::Value(_) | Term::Variable(..) | Term::Anonymous(_) => &[],
        }
    }

    pub fn any(&self, test: &mut impl FnMut(&Term) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.any(test))
    }
}

/// A predicate's name and whether it is classically negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub symbol: Value,
    pub negated: bool,
}

#[derive(Clone, Debug)]
pub enum Formula {
    Truth(bool),
    /// An atom with each list of arguments in its pool.
    Atom(Name, Vec<Vec<Term>>),
    /// Terms, and the comparison between each and the next.
    Chain(Vec<Term>, Vec<Comparison>),
}

#[derive(Clone, Debug)]
pub struct Literal {
    pub sign: Sign,
    pub formula: Formula,
    pub span: Span,
}

impl Literal {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let lists = match &self.formula {
            Formula::Truth(_) => &[],
            Formula::Atom(_, lists) => lists.as_slice(),
            Formula::Chain(terms, _) => std::slice::from_ref(terms),
        };
        lists.iter().flatten()
    }

    pub fn is_atom(&self) -> bool {
        self.sign == Sign::Positive && matches!(self.formula, Formula::Atom(..))
    }

    pub fn negated(&self) -> Literal {
        Literal { sign: if self.sign == Sign::Negated { Sign::DoublyNegated } else { Sign::Negated }, ..self.clone() }
    }
}

/// `tuple : literal : condition`, of which each kind of statement leaves out some.
#[derive(Clone, Debug, Default)]
pub struct Element {
    pub tuple: Vec<Term>,
    pub literal: Option<Literal>,
    pub condition: Vec<Literal>,
}

#[derive(Clone, Debug)]
pub struct Conditional {
    pub literal: Literal,
    pub condition: Vec<Literal>,
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub sign: Sign,
    /// Without one it counts literals.
    pub function: Option<Function>,
    pub elements: Vec<Element>,
    /// Each has the outcome on its left.
    pub guards: Vec<(Comparison, Term)>,
}

#[derive(Clone, Debug)]
pub enum Premise {
    Literal(Literal),
    Conditional(Conditional),
    Aggregate(Aggregate),
}

#[derive(Clone, Debug)]
pub enum Head {
    Literal(Literal),
    Disjunction(Vec<Conditional>),
    Aggregate(Aggregate),
    /// The weight, the priority, and the rest of the tuple as one term.
    Cost(Vec<Term>),
    Show(Term),
    External(Literal, Term),
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Head,
    pub body: Vec<Premise>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub name: Name,
    pub arity: usize,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Value,
    pub term: Term,
    pub overrides: bool,
    pub span: Span,
}

/// A program with its includes.
#[derive(Debug, Default)]
pub struct Unit {
    pub rules: Vec<Rule>,
    pub constants: Vec<Definition>,
    /// The predicates to show, if the program selects any.
    pub shown: Option<Vec<(Signature, Span)>>,
    pub defined: Vec<(Signature, Span)>,
}
