//! One rule, with its names resolved and its aggregates and ranges taken out of the expressions that held them.

use super::ast::Aggregator;
use super::functor::Functor;
use super::numeral::Numeral;
use super::types::{Branch, Sort};
use std::fmt;
use tercet_model::ops::TextOp;
use tercet_model::{Comparison, Diagnostic, RelationId, Span, Var};

/// What type inference gives a type to. All uses of a variable share one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot(pub usize);

pub struct Node<'a> {
    pub shape: Shape<'a>,
    pub slot: Slot,
    pub span: Span,
}

pub enum Shape<'a> {
    /// With what messages call it.
    Variable(Var, Origin<'a>),
    Wildcard,
    Number(&'a Numeral),
    Text(&'a str),
    Nil,
    Record(Vec<Node<'a>>),
    Branch(&'a Branch, Vec<Node<'a>>),
    Cast(Box<Node<'a>>, &'a Sort),
    Call(Functor, Vec<Node<'a>>),
}

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Written(&'a str),
    /// It holds the result of this aggregator or functor.
    Result(&'static str),
}

pub struct Atom<'a> {
    pub relation: RelationId,
    pub arguments: Vec<Node<'a>>,
    pub span: Span,
}

pub enum Goal<'a> {
    Positive(Atom<'a>),
    Negative(Atom<'a>),
    /// An equality that may bind one of its sides.
    Bind([Node<'a>; 2]),
    Compare(Comparison, [Node<'a>; 2]),
    /// `match` or `contains`, and whether it is to hold.
    Test(TextOp, [Node<'a>; 2], bool),
    False,
    Range(Var, Node<'a>, Vec<Node<'a>>),
    Aggregate(Box<Aggregate<'a>>),
}

pub struct Aggregate<'a> {
    pub aggregator: Aggregator,
    pub var: Var,
    pub result: Node<'a>,
    pub target: Option<Node<'a>>,
    pub body: Vec<Goal<'a>>,
    /// The variables that tell its matches apart.
    pub key: Vec<Var>,
    /// The variables of the rule around it that it can see.
    pub shared: Vec<Var>,
}

pub struct Tree<'a> {
    pub head: Atom<'a>,
    pub body: Vec<Goal<'a>>,
    /// The head is also a premise, as in a subsumption, and `_` in it matches anything.
    pub head_is_premise: bool,
    pub variables: Vec<String>,
    pub slots: usize,
    pub warnings: Vec<Diagnostic>,
}

/// Names the expression in a message.
impl fmt::Display for Node<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.shape {
            Shape::Variable(_, Origin::Written(name)) => write!(out, "`{name}`"),
            Shape::Variable(_, Origin::Result(name)) | Shape::Call(Functor { name, .. }, _) => {
                write!(out, "the result of `{name}`")
            }
            Shape::Wildcard => write!(out, "`_`"),
            Shape::Number(numeral) => write!(out, "`{numeral}`"),
            Shape::Text(text) => write!(out, "`{text:?}`"),
            Shape::Nil => write!(out, "`nil`"),
            Shape::Record(_) => write!(out, "`[...]`"),
            Shape::Branch(branch, _) => write!(out, "`${}`", branch.signature.name),
            Shape::Cast(..) => write!(out, "the result of `as`"),
        }
    }
}
