//! A program as it is written.

use super::functor::Functor;
use super::numeral::Numeral;
use std::fmt;
use std::rc::Rc;
use tercet_model::ops::TextOp;
use tercet_model::{Comparison, Span};

/// A name, which may be qualified with dots.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

pub enum Item {
    Type(TypeDeclaration),
    Relation(RelationDeclaration),
    Clause(Clause),
    Directive(Directive),
    Component(Component),
    Instance(Name, Application),
    Override(Name),
    /// A key, and its value.
    Pragma(Name, Option<Name>),
}

/// A column of a relation, or a field of a record or branch.
#[derive(Clone)]
pub struct Field {
    pub name: Name,
    pub sort: Name,
}

pub struct TypeDeclaration {
    pub name: Name,
    pub definition: Definition,
    /// It is written in the syntax from before subtypes.
    pub legacy: bool,
}

pub enum Definition {
    Subtype(Name),
    /// With one member, another name for that type.
    Union(Vec<Name>),
    Record(Vec<Field>),
    Branches(Vec<(Name, Vec<Field>)>),
}

pub struct RelationDeclaration {
    pub name: Name,
    pub columns: Vec<Field>,
    pub equivalence: bool,
    pub inline: bool,
    pub overridable: bool,
    pub keys: Vec<Vec<Name>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Input,
    Output,
    PrintSize,
    LimitSize,
}

pub struct Directive {
    pub purpose: Purpose,
    pub relation: Name,
    /// Keys and their values.
    pub parameters: Vec<(Name, Name)>,
}

/// A component's name with its parameters or arguments.
pub struct Application {
    pub name: Name,
    pub arguments: Vec<Name>,
}

pub struct Component {
    pub head: Application,
    pub bases: Vec<Application>,
    pub items: Vec<Item>,
    /// How long its text is, after preprocessing.
    pub tokens: usize,
}

pub struct Clause {
    pub heads: Vec<Atom>,
    /// In a subsumption, the atom that dominates the head.
    pub dominant: Option<Box<Formula>>,
    pub body: Option<Box<Formula>>,
    pub span: Span,
}

pub struct Atom {
    pub name: Name,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

pub enum Formula {
    Atom(Atom),
    Compare(Comparison, [Expr; 2]),
    /// `match` or `contains`.
    Test(TextOp, [Expr; 2]),
    Truth(bool),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

pub struct Expr {
    pub form: Form,
    pub span: Span,
    /// The longest chain of expressions inside it, which the parser bounds.
    pub height: u32,
}

pub enum Form {
    Variable(Rc<str>),
    Wildcard,
    Number(Numeral),
    Text(Rc<str>),
    Nil,
    Record(Vec<Expr>),
    Branch(Box<Name>, Vec<Expr>),
    Cast(Box<Expr>, Box<Name>),
    Call(Functor, Vec<Expr>),
    Aggregate(Box<Aggregate>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregator {
    Count,
    Sum,
    Min,
    Max,
    Mean,
}

impl Aggregator {
    pub const ALL: [Aggregator; 5] =
        [Aggregator::Count, Aggregator::Sum, Aggregator::Min, Aggregator::Max, Aggregator::Mean];

    pub fn name(self) -> &'static str {
        ["count", "sum", "min", "max", "mean"][self as usize]
    }
}

pub struct Aggregate {
    pub aggregator: Aggregator,
    pub target: Option<Expr>,
    pub body: Formula,
    pub span: Span,
}

/// Whether a walk enters the aggregates that it meets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Outside,
    Everywhere,
}

impl Expr {
    /// The expressions directly inside this one. An aggregate has none.
    pub fn arguments(&self) -> &[Expr] {
        match &self.form {
            Form::Record(arguments) | Form::Branch(_, arguments) | Form::Call(_, arguments) => arguments,
            Form::Cast(value, _) => std::slice::from_ref(value),
            _ => &[],
        }
    }

    pub fn variable(&self) -> Option<&str> {
        if let Form::Variable(name) = &self.form { Some(name) } else { None }
    }

    pub fn walk<'a>(&'a self, reach: Reach, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        match &self.form {
            Form::Aggregate(aggregate) if reach == Reach::Everywhere => aggregate.walk(reach, visit),
            _ => self.arguments().iter().for_each(|argument| argument.walk(reach, visit)),
        }
    }
}

impl Formula {
    pub fn walk<'a>(&'a self, reach: Reach, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Formula::Atom(atom) => atom.arguments.iter().for_each(|argument| argument.walk(reach, visit)),
            Formula::Compare(_, sides) | Formula::Test(_, sides) => {
                sides.iter().for_each(|side| side.walk(reach, visit))
            }
            Formula::Truth(_) => {}
            Formula::Not(inner) => inner.walk(reach, visit),
            Formula::All(parts) | Formula::Any(parts) => parts.iter().for_each(|part| part.walk(reach, visit)),
        }
    }
}

impl Aggregate {
    pub fn walk<'a>(&'a self, reach: Reach, visit: &mut dyn FnMut(&'a Expr)) {
        self.target.iter().for_each(|target| target.walk(reach, visit));
        self.body.walk(reach, visit);
    }
}
